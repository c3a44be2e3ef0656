shape: [4, 128]
mus: [0.2, 0.4, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1]
sweeps: 100000
dual_sweeps: 3000
replicas: 20
