size: 8
replicas: 20
sweeps_per_step: 30
sizes: [4, 6, 8, 10]
mus: [0.5, 0.7, 0.9, 1.1, 1.3]
scan_sizes: [4, 6, 8]
scan_sweeps_per_step: 8
dual_sweeps: 1500
field_sweeps: 10000
