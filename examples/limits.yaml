# A signal that keeps an actuator's range and slew rate, and a stroke, for every plant of the prior.
version: 1

plant: {type: mass_spring_damper, masses: [1, 2], springs: [1, 1.5], dampers: [0.5, 1.1], friction: 0.001}
prior: {around_plant: boundary, radius: 0.003}
goal: {radius: 0.001}
disturbance: {type: energy, bound: 1.0e-4}
experiment: {steps: 120, sample_time: 0.5}

states: [{name: p1, unit: mm}, {name: v1, unit: mm/s}, {name: p2, unit: mm}, {name: v2, unit: mm/s}]
inputs: [{name: force, unit: mN}]

limits:
  input: 22
  input_rate: 25            # from one step to the next
  state: [25, 25, 30, 25]
  start_at_zero: true
  end_at_zero: true

simulation: {disturbance: adversarial}
