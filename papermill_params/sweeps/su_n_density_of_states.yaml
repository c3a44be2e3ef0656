# Section 3.2, Figure 1: the LLR slopes and ln rho of SU(2) and SU(3). See curves.csv.
notebook: point
seed: 1
parameters:
  model: SUNGauge
  shape: [10, 10, 10, 10]
  beta: 0.0
  method: llr
  bounds: [-0.02, 0.92]
  intervals: 24
  replicas: 4
  robbins_monro_steps: 30
grid:
  colors: [2, 3]
