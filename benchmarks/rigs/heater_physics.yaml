# The heater as a heat capacity with a loss, read through a lag. At 100% it gets 3.2 W.
version: 1
model: {type: output_error}
outputs: [T1]
inputs: [Q1]
prior:
  continuous: true
  parameters: {loss: [0.02, 0.08], capacity: [3, 12], lag: [5, 40]}
  A: [[-loss/capacity, 0], [1/lag, -1/lag]]
  B: [0.032/capacity, 0]
  C: [0, 1]
goal: {parameters: {loss: 0.05, capacity: 0.05}}
disturbance: {type: output, rms: 0.2}
data: {offset: true}
experiment: {steps: 901, sample_time: 1}
