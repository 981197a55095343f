# The velocity of a positioning drive with Coulomb friction: emps.csv
version: 1
outputs: [v_est]
inputs: [u_tot]
data: {time: time_exp, offset: true}
model: {type: output_error, na: 1, nb: 1, nk: 1}
disturbance: {type: output, rms: 0.14}
experiment: {steps: 4968, sample_time: 0.005}
goal: {band_hz: [0.06, 1.8]}
limits: {input: 4.2}
objective: accuracy
