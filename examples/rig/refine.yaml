# Steps 3 and 4 of docs/tutorial.md: the proved signal, designed from what the pilot taught.
version: 1

prior: {from: ../../tarex-out/pilot-identify/result.json}
goal: {band_hz: [3.0e-4, 5.0e-3], response: 0.05}
limits: {input: 40, output: 20, end_at_zero: true}

model: {type: output_error}
data: {offset: true}
experiment: {steps: 600}
disturbance: {type: output, rms: 0.15}

# Stands in for the real rig, so that `tarex run` can make a log. Delete it once you have one.
# Its time constants are 140 s and 30 s.
plant: {type: transfer_function, numerator: [0.003234], denominator: [1, -1.811, 0.81639], delay: 1}
