size: 24
mus: [0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0]
decades: 70
precision: 0.02
sweeps: 50000
replicas: 12
sweeps_per_step: 20
dual_sweeps: 1500
last_at_defaults: true
