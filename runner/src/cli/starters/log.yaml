# A rig that you have a log of. `tarex identify CONFIG LOG` gives its model, and `tune` PID gains.
version: 1

model: {type: output_error}     # by default a process model: up to three poles and a dead time

# Your log's columns, by name or by position.
data: {inputs: [power], outputs: [temperature], offset: true}

# Every guarantee rests on this bound on noise, drift and nonlinearity together. A multiple of the
# residual is only an assumption, and holds within a frequency band that is chosen from the data.
# If you know the bound over all frequencies, write `rms: 0.15`, in the output's unit.
disturbance: {type: output, times_residual: 1.2}

# More that you may want:
# goal: {band_hz: [3.0e-4, 5.0e-3], response: 0.25}     # the frequencies that matter, to 25%
# controller: {type: pi, max_sensitivity: 1.4}          # a more cautious loop, with no derivative
# experiment: {sample_time: 5}                          # if the log has no time column
