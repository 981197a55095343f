# The paper's second study: targeted against naive exploration, over the prior's weight D0.
version: 1

# The paper's chain: forward Euler at 0.5 s. This friction makes the bound from the plant γ_w = 1.
plant:
  type: mass_spring_damper
  masses: [1, 2]
  springs: [1, 1.5]
  dampers: [0.5, 1.1]
  friction: 0.17888543819998318
  discretisation: euler
prior: {around_plant: boundary, weight: 1.0e+4}
goal: {weight: 1}
disturbance: {type: from_plant}
experiment: {steps: 100, sample_time: 0.5}
input:
  frequencies: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
                0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95]
bounds: {type: scenario, beta: 1.0e-10}
simulation: {disturbance: none, baselines: true}    # friction is the only disturbance

sweep:
  grid:
    prior.weight: [1.0e+4, 5.0e+4, 1.0e+5, 5.0e+5, 1.0e+6, 5.0e+6, 1.0e+7, 5.0e+7]
    method.type: [spectral, finite_time]
  plots:
    - {x: prior.weight, y: [estimate.radius, baselines.naive.radius]}
    - {x: prior.weight, y: [design.energy]}
