# Section 2.2: two flavours of scalars condense at large mu; one alone could not.
notebook: point
seed: 1
parameters:
  model: GaugeHiggs
  shape: [4, 4, 4, 8]
  beta: 1.2
  eta: 7.0
  lam: 1.0
  eta_bar: 7.0
  lam_bar: 1.0
  method: dual
grid:
  mu: {start: 0, stop: 4, num: 9}
