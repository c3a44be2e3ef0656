# Section 3.3: ln Q of the charged scalar against the volume, by LLR and by the dual form.
notebook: point
seed: 1
parameters: {model: ChargedScalar, eta: 9.0, lam: 1.0, mu: 0.8}
grid:
  shape: [4x4x4x4, 6x6x6x6, 8x8x8x8]
  method: [llr, dual_phase]
