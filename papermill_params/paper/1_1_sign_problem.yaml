sweeps: 20000
repeats: 100
inverse_temperatures: [2, 5, 10, 15, 20, 25, 30, 35, 40, 50]
