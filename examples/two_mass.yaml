# Two masses on springs and dampers, with Coulomb friction. A force pushes the second mass.
#
#     cargo run --release -- run examples/two_mass.yaml
version: 1

# The machine. Only the simulation reads this; it is integrated in continuous time.
plant:
  type: mass_spring_damper
  masses: [1, 2]
  springs: [1, 1.5]
  dampers: [0.5, 1.1]
  friction: 0.001

# The rough model, with masses and springs that are a little off.
prior:
  continuous: true
  A:
    - [0, 1, 0, 0]
    - [-2.505, -1.603, 1.503, 1.102]
    - [0, 0, 0, 1]
    - [0.748, 0.549, -0.748, -0.549]
  B: [0, 0, 0, 0.498]
  radius: 0.005       # how far the sampled [A B] can be from the truth

goal: {radius: 0.0005}     # ten times tighter

# Sums |w|^2 over the experiment. Friction takes a part, and a random disturbance the rest.
disturbance: {type: energy, bound: 1.0e-4}

experiment: {steps: 100, sample_time: 0.5}

states:
  - {name: p1, unit: mm}
  - {name: v1, unit: mm/s}
  - {name: p2, unit: mm}
  - {name: v2, unit: mm/s}
inputs:
  - {name: force, unit: mN}

simulation: {baselines: true}    # compare with two naive signals of the same energy
