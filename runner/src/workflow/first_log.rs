//! The configs for someone who has only a log: that of its fit, and that of a better test.

use serde::Deserialize;
use serde_json::{Value, json};
use tarex_core::control::round_to_digits;
use tarex_logs::{Column, Options, Source};

use super::check::{Checked, check};
use super::error::Result;
use super::result::{Outcome, finite};
use crate::config::{Channel, Config, Pilot, compute_fingerprint};

/// The bound on the output error, as a multiple of the best fit's residual.
const TIMES_RESIDUAL: f64 = 1.2;
/// A loop needs the response from this far below its crossover to this far above.
const CROSSOVER_BAND_FACTORS: [f64; 2] = [0.1, 2.0];
/// With a high-pass on the error, the goal spans these multiples of the error band's ends. The
/// upper end is at most the phase crossover.
const ERROR_BAND_FACTORS: [f64; 2] = [0.25, 0.8];
/// A longer test would take minutes to design, and guarantee no more.
const MAX_STEPS: usize = 10_000;
/// No model limits the outputs under a pilot, so it uses only this fraction of each input's range.
const PILOT_RANGE_FRACTION: f64 = 0.5;
/// A pilot's levels are short enough for it to have so many.
const MIN_LEVEL_COUNT: usize = 30;

/// The keys of `data` that describe one log, and not the next.
const SINGLE_LOG_KEYS: [&str; 6] =
    ["window", "input_before", "at_rest", "load_steps", "setpoint", "validation"];

/// The config that fits these columns of a `log` with nothing else known: an output-error model
/// with open orders and an offset, and a bound of 1.2 times the residual. Units come from the
/// headings.
pub fn config_for_log(log: &Source, inputs: &[Column], outputs: &[Column]) -> Result<Config> {
    // The fit names a log that cannot be read, with the config's own options.
    let headings = log.headings(&[outputs, inputs].concat(), &Options::default());
    let mut headings = headings.unwrap_or_default().into_iter();
    let mut channels = |columns: &[Column], letter: char| -> Vec<Value> {
        let channel = |(at, column): (usize, &Column)| {
            let name = column.name().map_or(format!("{letter}{}", at + 1), String::from);
            match headings.next().flatten().filter(|it| it.text != name).and_then(|it| it.unit) {
                Some(unit) => json!({"name": name, "unit": unit}),
                None => json!({"name": name}),
            }
        };
        columns.iter().enumerate().map(channel).collect()
    };
    Ok(Config::from_value(json!({
        "version": 1,
        "model": {"type": "output_error"},
        "outputs": channels(outputs, 'y'),
        "inputs": channels(inputs, 'u'),
        "data": {"outputs": outputs, "inputs": inputs, "offset": true},
        "disturbance": {"type": "output", "times_residual": TIMES_RESIDUAL},
    }))?)
}

/// A test that goes on from a first log.
pub(crate) struct NextTest {
    pub config: Value,
    /// Whether the log leaves too much open to design from, so that it promises nothing.
    pub is_pilot: bool,
    /// The inputs, each with the level that the signal is to be added to.
    pub inputs: Vec<Channel>,
}

impl NextTest {
    /// The most accurate test within the length and the range of the logs that the config `used`
    /// gave this `outcome` for. What that config states is kept. The test's own config reads the
    /// outcome from `result_file`.
    ///
    /// There is none without a set, for a rig that may need a loop around it, or if a limit cannot
    /// be kept.
    pub fn after(used: &Value, outcome: &Outcome, result_file: &str) -> Option<Self> {
        let found = outcome.findings.output_error()?;
        let (estimate, files) = (found.estimate.as_ref()?, outcome.findings.data.as_ref()?.files);
        let sample_time = estimate.sample_time?;
        if estimate.outputs.iter().any(|it| it.set.is_none() || !it.assumed_stable) {
            return None;
        }
        // The test is checked on the result as `design` will read it from `result_file`.
        let result = serde_json::to_value(outcome).ok()?;
        let pilot = Pilot::deserialize(&result).ok().filter(Pilot::has_ranges)?;
        let mut inputs = outcome.findings.inputs.clone();
        for (input, point) in inputs.iter_mut().zip(pilot.get_operating_points(&[])) {
            input.operating_point = point;
        }
        let steps = (estimate.outputs.first()?.rows / files.max(1)).min(MAX_STEPS);
        let mut common = used.clone();
        common["inputs"] = inputs.iter().map(without_defaults).collect();
        fill(&mut common["experiment"]["steps"], steps);

        if let Some(data) = common["data"].as_object_mut() {
            data.retain(|key, _| !SINGLE_LOG_KEYS.contains(&key.as_str()));
        }
        if estimate.decimation > 1 {
            match common["experiment"].get_mut("sample_time") {
                Some(stated) => *stated = sample_time.into(),
                None => common["data"]["resample"] = true.into(),
            }
        }

        let usual = [*estimate.frequencies_hz.first()?, *estimate.frequencies_hz.last()?];
        let crossover = found.controller.as_ref().and_then(|it| it.crossover_hz);
        let band = match (&estimate.outputs[..], crossover) {
            // A drifting log gives a cautious loop, whose crossover may be below the high-pass.
            ([only], Some(_))
                if let Some([low, high]) = only.error_band_hz
                    && low > 0.0 =>
            {
                let top = high.min(2.0 * usual[1]).max(low);
                [ERROR_BAND_FACTORS[0] * low, ERROR_BAND_FACTORS[1] * top]
            }
            (_, Some(crossover)) => CROSSOVER_BAND_FACTORS.map(|it| it * crossover),
            (_, None) => usual,
        };
        // With room for the rounding.
        let band = band.map(|it| round_to_digits(it.min(0.45 / sample_time), 2));
        let mut config = common.clone();
        // The path is relative, so a fingerprint binds it to this result.
        config["prior"] = json!({"from": result_file, "fingerprint": compute_fingerprint(&result)});
        if ["frequencies_hz", "control"].iter().all(|key| used["goal"][key].is_null()) {
            fill(&mut config["goal"]["band_hz"], json!(band));
        }
        fill(&mut config["objective"], "accuracy");
        fill(&mut config["limits"]["input"], "pilot");
        fill(&mut config["limits"]["output"], "pilot");
        // A design is for the nominal orders, which a proved set of process models bounds in any
        // case.
        let is_process = estimate
            .outputs
            .iter()
            .all(|output| output.evidence.iter().any(|log| log.process.is_some()));
        let is_bounded = is_process || estimate.response.is_some_and(|it| it < 1.0);
        if is_bounded && can_design(&config, &result).is_ok() {
            return Some(Self { config, is_pilot: false, inputs });
        }

        if estimate.outputs.iter().any(|output| output.integrators > 1) {
            return None;
        }
        let margins = pilot.get_input_margins(&inputs).ok()?.into_iter();
        let amplitude: Vec<_> =
            margins.map(|margin| round_to_digits(PILOT_RANGE_FRACTION * margin, 2)).collect();
        let lags = estimate.outputs.iter().flat_map(|it| &it.modes);
        let slowest = lags.filter_map(|it| finite(it.time_constant.value)).fold(0.0, f64::max);
        let hold = ((0.5 * slowest / sample_time) as usize).min(steps / MIN_LEVEL_COUNT).max(1);
        common["input"] = json!({"type": "prbs", "amplitude": amplitude, "hold": hold});
        fill(&mut common["experiment"]["sample_time"], round_to_digits(sample_time, 4));
        // Nothing proves a limit on the outputs for a pilot.
        let limit = &common["limits"]["output"];
        let is_limited = !limit.is_null() && limit != "none";
        (!is_limited).then_some(Self { config: common, is_pilot: true, inputs })
    }
}

fn can_design(config: &Value, result: &Value) -> Result<Checked> {
    check(Config::from_value(config.clone())?.set_prior_from(result)?)
}

fn fill(place: &mut Value, value: impl Into<Value>) {
    if place.is_null() {
        *place = value.into();
    }
}

fn without_defaults(channel: &Channel) -> Value {
    let mut channel = json!(channel);
    if let Some(keys) = channel.as_object_mut() {
        keys.retain(|key, value| !value.is_null() && (key != "scale" || *value != 1.0));
    }
    channel
}
