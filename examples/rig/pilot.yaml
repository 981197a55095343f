# Steps 1 and 2 of docs/tutorial.md: a gentle pilot signal, and a first model from its log.
version: 1

model: {type: output_error}     # the orders and the delay come from the data
outputs: [{name: temperature, unit: °C, operating_point: 45}]
inputs: [{name: power, unit: "%", operating_point: 50}]
data: {offset: true}

input: {type: prbs, amplitude: 10, hold: 12}
experiment: {steps: 600, sample_time: 5}

disturbance: {type: output, rms: 0.15}     # °C: noise, drift and nonlinearity together
goal: {band_hz: [3.0e-4, 5.0e-3]}

# Stands in for the real rig, so that `tarex run` can make a log. Delete it once you have one.
# Its time constants are 140 s and 30 s.
plant: {type: transfer_function, numerator: [0.003234], denominator: [1, -1.811, 0.81639], delay: 1}
