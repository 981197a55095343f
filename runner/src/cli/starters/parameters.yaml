# A test that finds physical parameters through noisy sensors: here, of a mass on a spring.
# `tarex design` writes the signal for the real rig; `tarex run` also plays it on `plant`.
version: 1

model: {type: output_error}
outputs: [{name: position, unit: m}]
inputs: [{name: force, unit: N}]
data: {offset: true}

# dx/dt = A x + B u and y = C x. The intervals are true of the rig only if these equations are.
prior:
  continuous: true
  parameters: {m: [0.8, 1.2], k: [3.2, 4.8], d: [0.16, 0.24]}
  A: [[0, 1], [-k/m, -d/m]]
  B: [0, 1/m]
  C: [[1, 0]]

goal: {parameters: {m: 0.03, k: 0.03, d: 0.05}}     # to 3%, 3% and 5%
disturbance: {type: output, rms: 0.01}              # noise, drift and nonlinearity together
experiment: {steps: 400, sample_time: 0.2}

# Stands in for the rig, with m = 1.1, k = 3.8 and d = 0.21. Delete it once you have a log.
plant: {type: transfer_function, continuous: true, numerator: [1], denominator: [1.1, 0.21, 3.8]}
