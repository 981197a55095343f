# A heater with one noisy thermometer, and a model that is known to 20%.
version: 1

model: {type: output_error}
outputs: [{name: temperature, unit: °C, operating_point: 45}]
inputs: [{name: power, unit: "%", operating_point: 50}]

# y(k) = -a1·y(k-1) + b1·u(k-3): a time constant of 100 to 160 s, and 10 s of dead time.
prior:
  a: [1, [-0.969, -0.951]]
  b: [{value: 0.024, percent: 20}]
  nk: 3

# Noise, drift and all that the model cannot follow, as an rms at the sensor.
disturbance: {type: output, rms: 0.2}

# The frequency response to ±5%, where a controller will need it.
goal: {band_hz: [3.0e-4, 5.0e-3], response: 0.05}

experiment: {steps: 600, sample_time: 5}
limits: {input: 40, output: 15}
data: {offset: true}

# Stands in for the real rig. Only the simulation reads it.
plant: {type: transfer_function, continuous: true, numerator: [0.62], denominator: [140, 1], delay: 2}
