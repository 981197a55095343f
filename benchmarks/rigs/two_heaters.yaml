# Two heaters that warm each other, each with a thermometer: tclab_mimo.csv
version: 1
outputs: [Temperature 1, Temperature 2]
inputs: [Heater 1, Heater 2]
data: {offset: true}
model: {type: output_error, na: 1, nb: 1}
disturbance: {type: output, times_residual: 1.2}
goal: {band_hz: [1.0e-4, 1.0e-3]}
