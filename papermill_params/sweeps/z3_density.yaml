# A first sweep: the density of the Z3 theory on a small lattice.
notebook: point
seed: 1
parameters: {model: Z3Spin, shape: [8, 8, 8], tau: 0.17, kappa: 0.01, sweeps: 2000}
grid:
  mu: {start: 0, stop: 2, num: 5}
  method: [reweight, dual]
