# A tarex config. `tarex run` rehearses it; `tarex design` writes the signal for the real machine.
# It is for a rig whose every state is measured. For a few noisy sensors: `init --kind pilot`.
version: 1

# Your rough model, x(k+1) = A x(k) + B u(k) + w(k). Add `continuous: true` for dx/dt = A x + B u.
prior:
  A: [[0.9, 0.1], [0.0, 0.7]]
  B: [[0.0], [0.5]]
  radius: 0.01        # the true, sampled [A B] is at most this far away (Frobenius norm)

# The accuracy that you need, in the same norm.
goal: {radius: 0.001}

# The sum of |w(k)|^2 over the experiment is at most this. Sensor noise counts too.
# `type: pointwise` bounds |w(k)| at each step instead.
disturbance: {type: energy, bound: 1.0e-4}

experiment: {steps: 100, sample_time: 0.1}

# The machine that `run` simulates. No design ever sees it.
plant:
  type: linear
  A: [[0.904, 0.098], [0.002, 0.697]]
  B: [[0.001], [0.503]]

# More that you may want:
# states: [{name: level, unit: cm}, {name: flow, unit: l/min}]
# inputs: [{name: pump, unit: V, operating_point: 3}]
# limits: {input: 8, end_at_zero: true}     # deviations; also input_rate (per step) and state
# feedback: {type: robust}                  # for an unstable plant
# bounds: {type: scenario}                  # a probabilistic guarantee, for a wide prior
# controller: {Q: 1, R: 0.1}                # a robust controller from the identified set
# data: {time: time, states: [level, flow], inputs: [pump], offset: true}   # columns for `identify`
