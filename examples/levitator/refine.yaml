# Step 3 of docs/guides/feedback.md: the proved test, under the controller that the pilot allowed.
version: 1

prior: {from: ../../tarex-out/levitator-first/result.json}
feedback: {from: ../../tarex-out/levitator-first/result.json}
controller: {type: pid, max_sensitivity: 2}
goal: {band_hz: [2.4, 24], response: 0.03}
limits: {input: 10, output: 1}

experiment: {steps: 1000}
disturbance: {type: output, rms: 0.003}

# Stands in for the real rig.
plant: {type: transfer_function, continuous: true, numerator: [2000], denominator: [1, 0, -1600]}
