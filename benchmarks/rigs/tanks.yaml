# Two cascaded tanks that overflow: tanks.csv, which has no time column
version: 1
outputs: [yEst]
inputs: [uEst]
data: {offset: true}
model: {type: output_error, na: 2, nb: 1, nk: 1}
disturbance: {type: output, rms: 0.65}
experiment: {steps: 1024, sample_time: 4}
goal: {band_hz: [7.0e-5, 2.0e-3]}
limits: {input: 3}
objective: accuracy
