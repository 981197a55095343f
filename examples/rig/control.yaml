# docs/guides/tuning.md: the gentlest test that is enough for a PI, designed from what the pilot taught.
version: 1

prior: {from: ../../tarex-out/pilot-tune/result.json}
goal: {control: 0.8}
controller: {type: pi, max_sensitivity: 1.6}
objective: peak
limits: {input: 20, output: 10}     # the default is the pilot's range

data: {offset: true}
experiment: {steps: 600}
disturbance: {type: output, rms: 0.15}

# Stands in for the real rig, so that `tarex run` can make a log and try the gains.
plant: {type: transfer_function, numerator: [0.003234], denominator: [1, -1.811, 0.81639], delay: 1}
