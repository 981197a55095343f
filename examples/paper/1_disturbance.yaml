# The paper's first study: energy against the disturbance bound, at its D0 = 1e4 and at 1e6.
version: 1

# The paper's chain: forward Euler at 0.5 s.
plant:
  type: mass_spring_damper
  masses: [1, 2]
  springs: [1, 1.5]
  dampers: [0.5, 1.1]
  discretisation: euler
prior: {around_plant: boundary, weight: 1.0e+4}
goal: {weight: 1}
disturbance: {type: energy, bound: 1}
experiment: {steps: 100, sample_time: 0.5}
input:
  frequencies: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
                0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95]
bounds: {type: scenario, beta: 1.0e-10}

sweep:
  command: design
  grid:
    disturbance.bound: [1.0e-4, 1.0e-3, 1.0e-2, 1.0e-1, 1]
    prior.weight: [1.0e+4, 1.0e+6]
    method.type: [spectral, finite_time]
