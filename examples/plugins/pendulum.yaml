# A plant from a C plugin. First compile pendulum_c/pendulum.c, as its first lines say.
version: 1

plant: {type: plugin, path: pendulum_c/pendulum, params: {length: 1, damping: 2}}
states: [{name: angle, unit: rad}, {name: speed, unit: rad/s}]
inputs: [{name: torque, unit: rad/s²}]

prior: {around_plant: random, radius: 0.01}
goal: {radius: 0.005}
# The sine's departure from a straight line counts as disturbance, so the angle is kept small.
disturbance: {type: energy, bound: 5.0e-7}
limits: {state: [0.06, 0.5]}
experiment: {steps: 100, sample_time: 0.1}
