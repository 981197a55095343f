# A rig whose every state is measured: a gentle pilot signal. It needs no model.
version: 1

input: {type: prbs, amplitude: 5, hold: 6}

states:
  - {name: heater, unit: °C, operating_point: 45}
  - {name: sensor, unit: °C, operating_point: 40}
inputs:
  - {name: power, unit: "%", operating_point: 50}

disturbance: {type: pointwise, bound: 0.003}    # °C at each step, sensor noise included
experiment: {steps: 300, sample_time: 5}

# Stands in for the real rig, so that `tarex run` can make a log. Delete it once you have one.
plant:
  type: linear
  continuous: true
  A: [[-0.03, 0.01], [0.02, -0.025]]
  B: [0.012, 0]
