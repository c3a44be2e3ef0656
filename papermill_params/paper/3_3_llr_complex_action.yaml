size: 8
replicas: 20
sweeps_per_step: 20
sizes: [4, 6, 8, 10]
precision: 0.01
mus: [0.5, 0.7, 0.9, 1.0, 1.1, 1.2, 1.3]
scan_sizes: [4, 6, 8]
scan_sweeps_per_step: 6
dual_sweeps: 1500
field_sweeps: 10000
