# Section 2.2: scalar electrodynamics in two dimensions against the vacuum angle.
notebook: point
seed: 1
parameters: {model: GaugeHiggs, shape: [10, 10], beta: 10.0, eta: 4.25, lam: 1.0, method: dual}
grid:
  theta: {start: -6, stop: 6, num: 13}
