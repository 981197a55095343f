# Bounds from a Rust plugin. First: cargo build --release -p small_gain
version: 1

bounds: {type: plugin, path: ../../target/release/small_gain}

plant: {type: linear, A: [[0.49, 0.49], [0, 0.49]], B: [0, 0.49]}
prior: {around_plant: boundary, radius: 0.01}
goal: {radius: 0.001}
disturbance: {type: energy, bound: 1.0e-4}
experiment: {steps: 100, sample_time: 1}
