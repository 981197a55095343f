# From an FMU to a test signal, with no matrix typed.
#
#     sh examples/fmu/build.sh
#     cargo run --release -- run examples/fmu/hanging_mass.yaml
version: 1

states: [{name: position, unit: m}, {name: velocity, unit: m/s}]
inputs: [{name: force, unit: N}]

prior:
  plant: {type: fmu, path: hanging_mass.fmu}
  parameters:
    mass: {value: 1, percent: 20}
    stiffness: {value: 40, percent: 20}
    damping: [0.5, 1.1]

goal: {radius: 0.01}
disturbance: {type: energy, bound: 1.0e-8}
experiment: {steps: 100, sample_time: 0.05}

# Stands in for the real rig.
plant:
  type: fmu
  path: hanging_mass.fmu
  parameters: {mass: 1.1, stiffness: 37, damping: 0.9}
