sweeps: 20000
replicas: 12
steps: 60
