# A first test of a rig that has no model yet. This one is a heater with a noisy thermometer.
# `tarex design` writes the signal for the real rig; `tarex run` also plays it on `plant`.
version: 1

model: {type: output_error}     # the orders and the delay come from the data
outputs: [{name: temperature, unit: °C, operating_point: 45}]
inputs: [{name: power, unit: "%", operating_point: 50}]
data: {offset: true}

# A binary signal around the operating point. Hold each level for about half of the slowest time
# constant, and let the test last for twenty of those.
input: {type: prbs, amplitude: 10, hold: 12}
experiment: {steps: 600, sample_time: 5}

# A bound on the rms of noise, drift and nonlinearity together. Every guarantee rests on it.
disturbance: {type: output, rms: 0.15}
goal: {band_hz: [3.0e-4, 5.0e-3]}     # the frequencies that matter

# Stands in for the rig, with time constants of 140 s and 30 s. Delete it once you have a log.
plant: {type: transfer_function, numerator: [0.003234], denominator: [1, -1.811, 0.81639], delay: 1}
