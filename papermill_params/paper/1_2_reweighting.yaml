lengths: [8, 16, 24, 32, 48, 64, 80, 96, 112, 128]
sweeps: 400000
dual_sweeps: 10000
