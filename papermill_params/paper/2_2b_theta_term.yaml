sizes: [4, 8, 16, 32]
angles: 31
growing_sizes: [4, 6, 8, 12, 16, 24, 32, 48]
sweeps: 20000
