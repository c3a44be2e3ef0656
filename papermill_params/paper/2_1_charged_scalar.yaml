shape: [8, 8, 8, 40]
mus: [0.0, 0.3, 0.6, 0.9, 1.05, 1.12, 1.14, 1.16, 1.18, 1.2, 1.22, 1.25]
scan_sweeps: 1200
mass_sweeps: 5000
onset_sweeps: 15000
onset_error: 0.001
time_extents: [2, 4, 6, 8, 10, 12]
comparison_sweeps: 100000
