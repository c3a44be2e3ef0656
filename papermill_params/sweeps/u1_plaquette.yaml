# Section 2.2: the U(1) plaquette across the transition, from links and from closed surfaces.
notebook: point
seed: 1
parameters: {model: U1Gauge, shape: [6, 6, 6, 6], sweeps: 10000}
grid:
  beta: [0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.1, 1.3, 1.6]
  method: [sample, dual]
