//! The operating point and the limits that a signal takes from the log behind `prior.from`.

use serde_json::Value;
use tarex_core::{LimitKind, Numbers};

use super::error::{Error, Result};
use super::limits::Amplitude;
use super::pilot::select_driven;
use super::sections::Sections;

impl Sections {
    /// Replaces each limit `pilot` by the peaks of its log, if those are recorded. A signal narrows
    /// those of the inputs further if it is off centre.
    pub(super) fn resolve_pilot_limits(&mut self) {
        let (Some(pilot), Some(limits)) = (&self.pilot, &mut self.limits) else { return };
        let inputs = self.inputs.as_deref().unwrap_or_default();
        let input_peaks = select_driven(pilot.estimate.input_peak.clone(), inputs);
        let output_peaks = pilot.estimate.output_peak.clone();
        for (limit, peaks) in [(&mut limits.input, input_peaks), (&mut limits.output, output_peaks)]
        {
            if matches!(limit, Some(Amplitude::Pilot)) && !peaks.is_empty() {
                *limit = Some(Amplitude::FromPilot(peaks));
            }
        }
    }

    /// Sets the operating points and the limits that are missing from the sections `inputs` and
    /// `limits` as they were written.
    pub(super) fn apply_pilot_defaults(
        &mut self,
        inputs: &Value,
        written_limits: &Value,
    ) -> Result<()> {
        let Some(pilot) = self.pilot.as_ref().filter(|pilot| pilot.has_ranges()) else {
            return Ok(());
        };
        let entries = inputs.as_array().into_iter().flatten();
        let specified: &Vec<_> = &entries.map(|input| input["operating_point"].as_f64()).collect();
        let (is_output_error, has_feedback) = (self.is_output_error(), self.feedback.is_some());
        let is_judged = self.judges_signal();
        let Some(inputs) = self.inputs.as_mut().filter(|inputs| inputs.len() == pilot.inputs.len())
        else {
            return Ok(());
        };
        for (index, point) in pilot.get_operating_points(specified).into_iter().enumerate() {
            let is_missing =
                specified.get(index).is_none_or(Option::is_none) && !inputs[index].measured_only;
            if is_missing && !has_feedback && pilot.lacks_any_balance() {
                let message = "is missing, and the pilot integrates without a recorded balance; \
                               give the input at which the output rests, or identify the pilot \
                               again";
                return Err(Error::at_key(format!("inputs[{index}].operating_point"), message));
            }
            inputs[index].operating_point = point;
        }

        let limits = self.limits.get_or_insert_default();
        let mut defaults_to_pilot = |kind: LimitKind, key: &str| {
            let is_missing = written_limits[key].is_null();
            limits.defaults.extend(is_missing.then_some((kind, "the pilot's range")));
            is_missing || written_limits[key] == "pilot"
        };
        // Nothing proves a limit that depends on the plant for a signal that is not judged.
        if (is_judged || !has_feedback) && defaults_to_pilot(LimitKind::Input, "input") {
            limits.input = Some(Amplitude::FromPilot(pilot.get_input_margins(inputs)?));
        }
        if is_judged && !pilot.estimate.output_peak.is_empty() {
            let peaks = pilot.estimate.output_peak.clone();
            if is_output_error && defaults_to_pilot(LimitKind::Output, "output") {
                let deviation = inputs[0].operating_point - pilot.inputs[0].operating_point;
                if !has_feedback && pilot.find_centring_change(deviation).is_some() {
                    let message = format!(
                        "defaults to the pilot's range, but with `{}` at {} the output rests \
                         outside it; change that `operating_point` or, if the rig may go there, \
                         give the largest deviation from its rest as a number",
                        inputs[0].name, inputs[0].operating_point
                    );
                    return Err(Error::at_key("limits.output", message));
                }
                limits.output = Some(Amplitude::FromPilot(peaks));
            } else if !is_output_error && defaults_to_pilot(LimitKind::State, "state") {
                limits.state = Some(Numbers::List(peaks));
            }
        }
        let is_limited =
            matches!(limits.output, Some(Amplitude::Given(_) | Amplitude::FromPilot(_)))
                && is_judged;
        if is_limited && pilot.has_integrator() && !has_feedback && limits.output_drift.is_none() {
            limits.output_drift = Some(Numbers::List(pilot.bound_drift(inputs)?));
        }
        Ok(())
    }
}
