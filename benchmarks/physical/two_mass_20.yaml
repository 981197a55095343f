# The paper's two masses; each parameter is known to 20%.
version: 1
prior:
  continuous: true
  parameters: {m1: [0.8, 1.2], m2: [1.6, 2.4], k1: [0.8, 1.2], k2: [1.2, 1.8], d1: [0.4, 0.6], d2: [0.88, 1.32]}
  A:
    - [0, 1, 0, 0]
    - [-(k1 + k2)/m1, -(d1 + d2)/m1, k2/m1, d2/m1]
    - [0, 0, 0, 1]
    - [k2/m2, d2/m2, -k2/m2, -d2/m2]
  B: [0, 0, 0, 1/m2]
bounds: {type: scenario}
goal: {radius: 5.0e-4}
disturbance: {type: energy, bound: 1.0e-4}
experiment: {steps: 100, sample_time: 0.5}
