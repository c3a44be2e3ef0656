size: 4
betas: [0.4, 0.6, 0.8, 1.0, 1.2, 1.4]
cold_shape: [4, 4, 4, 8]
mus: [0.0, 0.3, 0.6, 0.9, 1.35, 1.5]
time_extents: [4, 8, 16, 32, 48]
sweeps: 4000
