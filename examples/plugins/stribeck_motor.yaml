# A plant from a Rust plugin. First: cargo build --release -p stribeck_motor
version: 1

plant:
  type: plugin
  path: ../../target/release/stribeck_motor
  name: stribeck_motor
  params:
    inertia: 0.02
    viscous_friction: 0.01
    torque_constant: 0.1
    resistance: 1
    inductance: 0.1
    coulomb_torque: 0.0001
    static_torque: 0.0002
    stribeck_speed: 0.5
states: [{name: speed, unit: rad/s}, {name: current, unit: A}]
inputs: [{name: voltage, unit: V}]

prior: {around_plant: random, radius: 0.005}
goal: {radius: 0.0005}
disturbance: {type: from_plant}
experiment: {steps: 100, sample_time: 0.05}
feedback: {type: robust}
controller: {Q: 1, R: 0.1}
