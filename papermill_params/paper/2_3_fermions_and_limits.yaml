size: 16
sweeps: 6000
tiny_sweeps: 100000
determinant_sweeps: 2000
