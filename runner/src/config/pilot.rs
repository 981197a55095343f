//! What the result behind `prior.from` records about its log.

use serde::Deserialize;
use serde_json::Value;
use tarex_core::control::round_to_digits;
use tarex_core::output_error::Drift;

use super::channels::Channel;
use super::data::DataSection;
use super::error::{Error, Result};

/// An operating point of 0 is kept if it is within this fraction of the half-range from the middle.
const MAX_ECCENTRICITY: f64 = 0.25;
/// An operating point within this fraction of the half-range from an end leaves no usable range.
const MIN_MARGIN: f64 = 0.05;
/// An output rests outside the pilot's range beyond this multiple of the half-range from the
/// middle.
const MAX_REST_DISTANCE: f64 = 1.25;

/// Why an identified prior is less firm than it looks.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Doubt {
    /// Its set was only searched, not proved.
    Searched,
    /// Its set was proved only among the models of an earlier prior.
    WithinEarlierPrior,
    /// Its bound on the output error was assumed to be this multiple of the residual.
    AssumedBound(f64),
    /// Its orders came from the data, but the result has no record of their rivals.
    RivalsUnknown,
}

/// The parts of a result that describe its log. Older releases did not record all of them.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct Pilot {
    pub inputs: Vec<Channel>,
    pub estimate: PilotEstimate,
    config: PilotConfig,
    #[serde(skip)]
    pub doubts: Vec<Doubt>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
struct PilotConfig {
    data: Value,
}

/// The ranges are in physical deviations, and each peak is half a range.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct PilotEstimate {
    pub input_rms: Vec<f64>,
    pub input_peak: Vec<f64>,
    input_middle: Vec<f64>,
    output_rms: Vec<f64>,
    #[serde(alias = "state_peak")]
    pub output_peak: Vec<f64>,
    output_middle: Vec<f64>,
    outputs: Vec<PilotOutput>,
    /// The fraction by which the stamps left the sample time open, if nothing else gives it.
    pub sample_time_uncertainty: Option<f64>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
struct PilotOutput {
    name: String,
    integrators: usize,
    offset: Option<f64>,
    steady_gain: Vec<PilotRange>,
    load_steps: Vec<f64>,
    paths: Vec<PilotPath>,
}

#[derive(Debug, Clone, Deserialize)]
struct PilotPath {
    drift: Option<PilotDrift>,
}

#[derive(Debug, Clone, Deserialize)]
struct PilotDrift {
    input_mean: f64,
    rate: PilotRange,
    slope: PilotRange,
}

#[derive(Debug, Clone, Deserialize)]
struct PilotRange {
    value: Option<f64>,
    high: Option<f64>,
}

impl PilotOutput {
    /// Returns the drift per second, if the output integrates and the result records it.
    fn get_drift(&self) -> Option<Drift> {
        let paths: Vec<_> = self.paths.iter().map(|it| it.drift.as_ref()).collect::<Option<_>>()?;
        let read = |range: &PilotRange| Some([range.value?, range.high.unwrap_or(f64::INFINITY)]);
        let slopes: Vec<_> = paths.iter().map(|path| read(&path.slope)).collect::<Option<_>>()?;
        let inputs = paths.iter().map(|path| path.input_mean).collect();
        Some(Drift::from_upper_bounds(inputs, read(&paths.first()?.rate)?, &slopes))
    }
}

/// Returns the `values` of the `inputs` that are not `measured_only`.
pub fn select_driven<T>(values: impl IntoIterator<Item = T>, inputs: &[Channel]) -> Vec<T> {
    let pairs = values.into_iter().zip(inputs);
    pairs.filter(|(_, input)| !input.measured_only).map(|(value, _)| value).collect()
}

impl Pilot {
    /// Whether the result records the range of each input.
    pub fn has_ranges(&self) -> bool {
        let PilotEstimate { input_peak, input_middle, outputs, .. } = &self.estimate;
        let of_drifts =
            outputs.iter().filter_map(PilotOutput::get_drift).map(|drift| drift.inputs.len());
        let mut lengths = of_drifts.chain([input_peak.len(), input_middle.len()]);
        lengths.all(|length| length == self.inputs.len())
    }

    /// Whether a delay was removed from the log before the fit.
    pub fn lacks_delay(&self) -> bool {
        DataSection::deserialize(&self.config.data).is_ok_and(|data| data.has_delay())
    }

    /// Returns the peak and the rms of each output, and then of each driven one of `inputs`. It is
    /// empty for a state model.
    pub fn list_amplitudes(&self, inputs: &[Channel]) -> Vec<[f64; 2]> {
        let PilotEstimate { input_peak, input_rms, output_peak, output_rms, .. } = &self.estimate;
        let of_inputs = select_driven(input_peak.iter().zip(input_rms), inputs);
        let pairs = output_peak.iter().zip(output_rms).chain(of_inputs);
        let has_outputs = !self.estimate.outputs.is_empty();
        pairs.filter(|_| has_outputs).map(|(&peak, &rms)| [peak, rms]).collect()
    }

    /// Returns the middle of the range of each driven one of `inputs`, as an absolute value.
    pub fn list_middles(&self, inputs: &[Channel]) -> Vec<f64> {
        let pairs = self.estimate.input_middle.iter().zip(&self.inputs);
        select_driven(pairs.map(|(middle, input)| middle + input.operating_point), inputs)
    }

    /// Whether an output integrates.
    pub fn has_integrator(&self) -> bool {
        self.estimate.outputs.iter().any(|output| output.integrators > 0)
    }

    /// Whether `output` integrates, and the result does not say at which inputs it rests. A fit
    /// without an offset assumes that it rests at the operating point.
    fn lacks_balance(&self, output: &PilotOutput) -> bool {
        output.integrators > 0 && output.get_drift().is_none() && self.config.data["offset"] == true
    }

    /// Whether any output integrates without a recorded balance.
    pub fn lacks_any_balance(&self) -> bool {
        self.estimate.outputs.iter().any(|output| self.lacks_balance(output))
    }

    /// For one input and one output that does not integrate: if at this `deviation` of the input
    /// the output would rest outside the pilot's range, returns the change of the input that
    /// centres it.
    pub fn find_centring_change(&self, deviation: f64) -> Option<f64> {
        let PilotEstimate { outputs, output_middle, output_peak, .. } = &self.estimate;
        let ([output], [middle], [peak]) = (&outputs[..], &output_middle[..], &output_peak[..])
        else {
            return None;
        };
        let [PilotRange { value: Some(gain), .. }] = output.steady_gain[..] else { return None };
        // The offset is that before any load step.
        let distance =
            output.offset.filter(|_| output.load_steps.is_empty())? + gain * deviation - middle;
        (output.integrators == 0 && distance.abs() > MAX_REST_DISTANCE * peak)
            .then(|| -distance / gain)
    }

    /// Returns the operating point of each input: the `specified` one; else the balance of the
    /// integrators; else the pilot's own, unless that is 0 and far from the middle of its range.
    pub fn get_operating_points(&self, specified: &[Option<f64>]) -> Vec<f64> {
        let PilotEstimate { input_peak, input_middle, outputs, .. } = &self.estimate;
        let get_specified = |index: usize| specified.get(index).copied().flatten();
        let drifts: Vec<_> = outputs.iter().filter_map(PilotOutput::get_drift).collect();
        let get_deviation = |(index, input): (usize, &Channel)| {
            let is_centred = input_middle[index].abs() <= MAX_ECCENTRICITY * input_peak[index];
            let is_balance = self.has_integrator() && drifts.is_empty();
            let is_kept = input.operating_point != 0.0 || is_centred || is_balance;
            let default = match input_middle[index] {
                _ if is_kept => 0.0,
                middle => {
                    let change = self.find_centring_change(middle);
                    middle + change.filter(|it| it.abs() < input_peak[index]).unwrap_or(0.0)
                }
            };
            get_specified(index).map_or(default, |point| point - input.operating_point)
        };
        let mut deviations: Vec<f64> = self.inputs.iter().enumerate().map(get_deviation).collect();
        let is_free = |index| get_specified(index).is_none() && !self.inputs[index].measured_only;
        let scales =
            (0..deviations.len()).map(|index| f64::from(is_free(index)) * input_peak[index]);
        let scales: Vec<f64> = scales.collect();
        Drift::move_to_balance(&drifts, &mut deviations, &scales);
        let get_point = |(index, (input, deviation)): (usize, (&Channel, f64))| {
            // To a ten-thousandth of the range, so that the summary prints all of it.
            let point = input.operating_point + deviation;
            let digits = 4.0 + (point / input_peak[index]).abs().log10().ceil().clamp(0.0, 12.0);
            let default =
                if deviation == 0.0 { point } else { round_to_digits(point, digits as usize) };
            get_specified(index).unwrap_or(default)
        };
        self.inputs.iter().zip(deviations).enumerate().map(get_point).collect()
    }

    /// Returns the largest deviation of each driven input that stays within the pilot's range.
    pub fn get_input_margins(&self, inputs: &[Channel]) -> Result<Vec<f64>> {
        let PilotEstimate { input_peak, input_middle, .. } = &self.estimate;
        let ranges = self.inputs.iter().zip(input_middle).zip(input_peak);
        let get_margin = |(input, ((own, middle), peak)): (&Channel, ((&Channel, &f64), &f64))| {
            let (middle, point) = (own.operating_point + middle, input.operating_point);
            let margin = peak - (point - middle).abs();
            let [low, high] = [middle - peak, middle + peak].map(|end| round_to_digits(end, 6));
            let message = format!(
                "defaults to the pilot's range, but `{}` was from {low} to {high}, which leaves no \
                 room around its operating point, {point}; give the largest deviation as a number",
                input.name
            );
            (margin > MIN_MARGIN * peak)
                .then_some(margin)
                .ok_or_else(|| Error::at_key("limits.input", message))
        };
        select_driven(inputs.iter().zip(ranges), inputs).into_iter().map(get_margin).collect()
    }

    /// Returns a bound on the drift per second of each output at the operating point of `inputs`.
    pub fn bound_drift(&self, inputs: &[Channel]) -> Result<Vec<f64>> {
        let each = inputs.iter().zip(&self.inputs);
        let deviations: Vec<f64> =
            each.map(|(input, own)| input.operating_point - own.operating_point).collect();
        let bound_rate = |output: &PilotOutput| {
            let is_moved =
                output.integrators > 0 && deviations.iter().any(|&deviation| deviation != 0.0);
            let default = (!is_moved && !self.lacks_balance(output)).then_some(0.0);
            let message = format!(
                "cannot be proved, because `{}` integrates and the pilot does not bound its drift \
                 at the operating point; add `feedback`, give that bound in \
                 `limits.output_drift`, or set this limit to `none` and monitor the rig",
                output.name
            );
            let rate = output.get_drift().map_or(default, |drift| drift.bound_rate(&deviations));
            rate.ok_or_else(|| Error::at_key("limits.output", message))
        };
        self.estimate.outputs.iter().map(bound_rate).collect()
    }
}
