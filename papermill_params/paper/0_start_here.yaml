shape: [4, 256]
mus: [0.15, 0.3, 0.45, 0.6, 0.75, 0.9, 1.0]
sweeps: 100000
dual_sweeps: 3000
replicas: 20
