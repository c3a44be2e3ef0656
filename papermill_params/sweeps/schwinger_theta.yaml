# Section 2.3: the massless Schwinger model against the vacuum angle, in loops and dimers.
notebook: point
seed: 1
parameters: {model: Schwinger, shape: [8, 8], beta: 2.0, method: dual, sweeps: 20000}
grid:
  theta: {start: -6, stop: 6, num: 13}
