scatter_replicas: 400
chain_sweeps_per_step: 1000
race_sweeps_per_step: 30
u1_size: 8
u1_bounds: [0.565, 0.70]
u1_intervals: 18
u1_replicas: 10
u1_sweeps_per_step: 30
spinodals: [0.622, 0.645]
