# Section 1.2: Q falls exponentially with the volume; the dual form does not mind.
notebook: point
seed: 1
parameters: {model: Z3Spin, tau: 0.17, kappa: 0.01, mu: 2.0, sweeps: 20000}
grid:
  shape: [4x4x4, 6x6x6, 8x8x8, 10x10x10, 12x12x12, 14x14x14, 16x16x16]
  method: [reweight, dual, dual_phase]
