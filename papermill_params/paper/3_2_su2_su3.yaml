size: 10
bounds: [-0.02, 0.92]
intervals: 40
replicas: 20
newton_steps: 12
robbins_monro_steps: 18
precision: 0.005
sweeps: 600
