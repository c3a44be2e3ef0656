# Section 3.4, Figure 2: the overlap factor Q(mu) of the Z3 theory, three ways.
notebook: point
seed: 1
parameters: {model: Z3Spin, shape: [24, 24, 24], tau: 0.17, kappa: 0.01}
grid:
  mu: {start: 0, stop: 2, num: 9}
  method: [reweight, dual_phase, llr]
