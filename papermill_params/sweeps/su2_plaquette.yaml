# Sections 3.1 and 3.2: the SU(2) plaquette from the density of states and from the heat bath.
notebook: point
seed: 1
parameters: {model: SUNGauge, shape: [4, 4, 4, 4], colors: 2}
grid:
  beta: {start: 1.5, stop: 3.0, num: 7}
  method: [sample, llr]
