# docs/guides/parameters.md: a mass on a spring with one noisy sensor, and a test that finds m, k and d.
version: 1

model: {type: output_error}
outputs: [{name: position, unit: m}]
inputs: [{name: force, unit: N}]
prior:
  continuous: true
  parameters: {m: [0.8, 1.2], k: [3.2, 4.8], d: [0.16, 0.24]}
  A: [[0, 1], [-k/m, -d/m]]
  B: [0, 1/m]
  C: [[1, 0]]
goal: {parameters: {m: 0.03, k: 0.03, d: 0.05}}

experiment: {steps: 400, sample_time: 0.2}
disturbance: {type: output, rms: 0.01}
data: {offset: true}

# Stands in for the real rig, with m = 1.1, k = 3.8 and d = 0.21.
plant: {type: transfer_function, continuous: true, numerator: [1], denominator: [1.1, 0.21, 3.8]}
