//! Size limits on configs and studies. Those on the mathematics are in `tarex_core::capacity`.

/// The bytes of a config or of a matrix file.
pub const CONFIG_BYTES: u64 = 4 << 20;
/// The bytes of a result that is read as a prior.
pub const RESULT_BYTES: u64 = 64 << 20;
/// How deep YAML may nest.
pub const YAML_DEPTH: usize = 32;
/// The values of a config once its aliases are expanded; long strings count as several.
pub const YAML_VALUES: usize = 500_000;
/// The trials of a sweep.
pub const TRIALS: usize = 100_000;
/// The rounds of a run.
pub const ROUNDS: usize = 20;
