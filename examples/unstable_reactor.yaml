# The unstable batch reactor of Walsh and Ye: explore it under feedback, then control it.
version: 1

plant:
  type: linear
  continuous: true
  A:
    - [1.38, -0.2077, 6.715, -5.676]
    - [-0.5814, -4.29, 0, 0.675]
    - [1.067, 4.273, -6.654, 5.893]
    - [0.048, 4.273, 1.343, -2.104]
  B: [[0, 0], [5.679, 0], [1.136, -3.146], [1.136, 0]]

prior: {around_plant: random, radius: 0.02}    # a study: the runner places the prior
goal: {radius: 0.001}
disturbance: {type: energy, bound: 1.0e-4}
experiment: {steps: 100, sample_time: 0.1}

feedback: {type: robust}     # a gain that stabilises the whole prior
controller: {Q: 1, R: 1}     # the final controller, for the identified set
