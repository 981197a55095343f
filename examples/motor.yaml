# A DC motor whose five parameters are known to 20%.
#
#     cargo run --release -- run examples/motor.yaml
version: 1

states: [{name: speed, unit: rad/s}, {name: current, unit: A}]
inputs: [{name: voltage, unit: V}]

prior:
  parameters:
    J: {value: 0.01, percent: 20}     # inertia
    b: {value: 0.1, percent: 20}      # viscous friction
    K: [0.008, 0.012]                 # motor constant
    R: [0.8, 1.2]
    L: [0.4, 0.6]
  continuous: true
  A: [[-b/J, K/J], [-K/L, -R/L]]
  B: [0, 1/L]

goal: {radius: 1.0e-3}                       # the error in the sampled [A B]
disturbance: {type: energy, bound: 1.0e-6}   # the sum of |w|^2 over the experiment
experiment: {steps: 100, sample_time: 0.05}

# Stands in for the real motor: J = 0.011, b = 0.09, K = 0.0099, R = 1.1, L = 0.55.
plant:
  type: linear
  continuous: true
  A: [[-8.181818181818182, 0.9], [-0.018, -2]]
  B: [0, 1.8181818181818181]
