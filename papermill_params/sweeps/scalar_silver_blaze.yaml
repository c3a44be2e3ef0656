# Section 2.1: the density of the charged scalar stays at zero up to a threshold in mu.
notebook: point
seed: 1
parameters: {model: ChargedScalar, eta: 9.0, lam: 1.0, method: dual, sweeps: 20000}
grid:
  mu: {start: 0.9, stop: 1.3, num: 9}
  shape: [4x4x4x4, 6x6x6x6, 8x8x8x8]
