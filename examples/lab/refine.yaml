# The proved signal, designed from what `tarex identify` made of the log of pilot.yaml.
version: 1

prior: {from: ../../tarex-out/pilot-identify/result.json}
goal: {radius: 0.003}
limits: {input: 20, state: [8, 6], end_at_zero: true}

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
