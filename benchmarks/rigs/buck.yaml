# A buck converter: buck.csv
version: 1
outputs: ["y"]
inputs: [input]
data: {time: sampling_time, offset: true}
model: {type: output_error, na: 2, nb: 1, nk: 1}
disturbance: {type: output, rms: 0.36}
experiment: {steps: 1001, sample_time: 1.0e-5}
goal: {band_hz: [45, 1300]}
limits: {input: 0.165}
objective: accuracy
