# A lamp that heats a steel plate: daisy_heating.dat, which has no header
version: 1
outputs: [temperature]
inputs: [voltage]
data: {time: 1, inputs: [2], outputs: [3], offset: true}
model: {type: output_error, na: 1, nb: 1, nk: 1}
disturbance: {type: output, rms: 5.9}
experiment: {steps: 801, sample_time: 2}
goal: {band_hz: [2.0e-4, 6.0e-3]}
limits: {input: 3}
objective: accuracy
