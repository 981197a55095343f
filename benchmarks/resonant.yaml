# A second-order output-error model, for the growth of a design's time with its steps.
model: {type: output_error}
prior:
  a: [1, [-1.62, -1.58], [0.69, 0.71]]
  b: [{value: 0.06, percent: 20}, {value: 0.04, percent: 20}]
  nk: 1
disturbance: {type: output, rms: 0.05}
goal: {band_hz: [0.05, 1], response: 0.05}
experiment: {steps: 1000, sample_time: 0.1}
