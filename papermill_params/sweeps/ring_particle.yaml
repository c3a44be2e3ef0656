# Section 1.1: the particle on a ring, whose winding paths carry phases.
notebook: point
seed: 1
parameters: {model: RingParticle, slices: 16, temperature: 0.2, circumference: 3.0, sweeps: 100000}
grid:
  mu: {start: 0, stop: 2, num: 11}
  method: [reweight, dual, exact]
