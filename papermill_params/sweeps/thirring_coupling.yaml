# Section 2.3: fermion bags in the Thirring model, across its transition.
notebook: point
seed: 1
parameters: {model: Thirring, method: dual, sweeps: 2000}
grid:
  coupling: {start: 0.1, stop: 0.5, num: 9}
  shape: [4x4x4, 6x6x6]
