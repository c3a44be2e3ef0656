# Section 2.2: two-dimensional U(1) gauge theory with a topological term.
notebook: point
seed: 1
parameters: {model: U1Gauge, shape: [12, 12], beta: 3.0, sweeps: 20000}
grid:
  theta: {start: -6, stop: 6, num: 13}
  method: [reweight, dual, exact]
