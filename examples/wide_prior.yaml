# A prior that is too wide to prove anything for. The first round narrows it; the second is proved.
version: 1

plant: {type: mass_spring_damper, masses: [1, 2], springs: [1, 1.5], dampers: [0.5, 1.1], friction: 0.001}
prior: {around_plant: random, radius: 0.1}
goal: {radius: 0.0005}
disturbance: {type: from_plant}     # what the friction can do, at most
experiment: {steps: 100, sample_time: 0.5, rounds: 3}
