# Steps 1 and 2 of docs/guides/feedback.md: a ball that floats under a magnet, held by a hand-tuned PID.
version: 1

model: {type: output_error}
outputs: [{name: position, unit: mm}]
inputs: [{name: coil, unit: V}]
feedback: {type: pid, kp: 3, ki: 15, kd: 0.05, tf: 0.002}

input: {type: prbs, amplitude: 0.2, hold: 5}
experiment: {steps: 1000, sample_time: 0.002}
disturbance: {type: output, rms: 0.003}
data: {offset: true}

# Stands in for the real rig. Its poles are at ±40 rad/s.
plant: {type: transfer_function, continuous: true, numerator: [2000], denominator: [1, 0, -1600]}
