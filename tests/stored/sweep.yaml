notebook: squares.ipynb
seed: 3
parameters: {shape: [4, 8]}
grid: {x: [0.5, 2]}
