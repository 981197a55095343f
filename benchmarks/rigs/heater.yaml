# A heater and its temperature: tclab_sine.csv
version: 1
outputs: [T1]
inputs: [Q1]
data: {offset: true}
model: {type: output_error, na: 2, nb: 1, nk: 4}
disturbance: {type: output, rms: 0.19}
experiment: {steps: 901, sample_time: 1}
goal: {band_hz: [1.0e-4, 3.0e-3]}
limits: {input: 50}
objective: accuracy
