//! The verdict on a PID.

use std::fmt;

use crate::config::PidKind;
use crate::present::numbers::{at_least, rounded};
use crate::workflow::result::{Coverage, LoopStatus, PidController};

const BETTER_TEST: &str = "`tarex design` makes the test for that, with this result in \
    `prior.from` and `goal: {control: 0.9}`.";

const RICHER_TEST: &str = "Record the rig at rest first, and then make larger steps in both \
                           directions, of unequal lengths, each held until the output clearly \
                           responds.";

/// A share as "87%", rounded down.
pub fn percent(share: f64) -> String {
    format!("{}%", rounded(100.0 * share, 3, f64::floor))
}

impl PidController {
    /// The models that a statement is about.
    fn scope(&self) -> String {
        let rivals = match self.has_alternatives {
            true => " and each alternative model that a search found",
            false => "",
        };
        match self.coverage {
            Some(Coverage::Searched) => "the models that a search found".into(),
            _ if self.is_process && self.is_of_prior => "every process model of the prior".into(),
            _ if self.is_process => "every process model that fits the log".into(),
            _ if self.is_of_prior => format!("every model of the prior{rivals}"),
            _ if self.has_alternatives => format!("every model of the set{rivals}"),
            _ => "every model of the stated orders that fits the log".into(),
        }
    }

    fn describe_status(&self, has_succeeded: bool) -> String {
        let (scope, bound) = (self.scope(), self.max_sensitivity);
        let the_loop = format!("the loop from `{}` to `{}`", self.input, self.output);
        let peak = self.margins.map(|it| it.sensitivity.max(it.complementary_sensitivity));
        let peak = at_least(peak.unwrap_or_default());
        let shown = rounded(self.excited_hz.unwrap_or_default()[1], 3, f64::floor);
        let gains = match self.gains.as_ref().map(|it| it.kind) {
            _ if self.stated => "your gains keep",
            Some(PidKind::Pi) => "this PI keeps",
            _ => "this PID keeps",
        };
        let firmness = match self.coverage {
            Some(Coverage::Searched) => "Not proved, as the model set is only searched:",
            _ if self.failed_trial() => "For the models,",
            _ if has_succeeded => "Proved:",
            _ => "Even so,",
        };
        let stable = format!("{gains} {the_loop} stable with {scope}");
        match self.status {
            LoopStatus::WithinBounds => {
                format!("{firmness} {stable}, with both sensitivity peaks at most {peak}.")
            }
            LoopStatus::PeakTooHigh => format!(
                "Less robust than requested: {stable}, but a sensitivity peak can reach {peak}, \
                 above {bound}. Leave the gains out to get some that keep the bound."
            ),
            LoopStatus::TooNoisy => format!(
                "Noisier than requested: {stable}, but they pass `controller.max_noise_gain`. \
                 Raise `tf`, or lower `kd`."
            ),
            LoopStatus::BeyondLog if self.gains.is_some() => format!(
                "Not known to be safe: with your gains, {the_loop} crosses over above {shown} Hz, \
                 where the log shows nothing. Its margins rest on the model's form alone. Test \
                 with a faster signal; {BETTER_TEST}"
            ),
            LoopStatus::BeyondLog => format!(
                "No controller: {the_loop} would have to cross over above {shown} Hz, where the \
                 log shows nothing. Test with a faster signal; {BETTER_TEST}"
            ),
            LoopStatus::MayBeUnstable => format!(
                "Not known to be safe: your gains keep {the_loop} stable with the nominal model, \
                 but that is not proved for {scope}. Lower them, or narrow the model set; \
                 {BETTER_TEST}"
            ),
            LoopStatus::Unstable => format!(
                "Not safe: your gains make {the_loop} unstable, even with the nominal model. Check \
                 that they are for the parallel form in seconds, with u = C·(reference − y)."
            ),
            LoopStatus::RoundingLimited => format!(
                "Not proved: a pole of {the_loop} is so close to the unit circle that rounding \
                 errors prevent the proof. If the loop is much slower than its sampling, give the \
                 model and the controller a longer `sample_time`; otherwise change the gains."
            ),
            LoopStatus::NoSet => "Without a set of models, no controller can be proved.".into(),
            LoopStatus::NoEffect => format!(
                "No controller: the log shows no effect of `{}` on `{}` that stands out from \
                 noise and drift. Check that they belong to one loop, or repeat the test with \
                 much larger moves.",
                self.input, self.output
            ),
            LoopStatus::SignOpen => format!(
                "No controller: models with either sign of the steady gain from `{}` to `{}` fit \
                 the log, so integral action could drive the wrong way. {RICHER_TEST}",
                self.input, self.output
            ),
            LoopStatus::NoneForBestFit if self.coverage == Some(Coverage::Searched) => format!(
                "No controller: the log does not determine a model of {the_loop}. The best fit \
                 has high orders and no proved set, as when disturbances move the output more \
                 than the input does. Repeat the test with a larger signal; under feedback, log \
                 the setpoint and name it in `--setpoint`."
            ),
            LoopStatus::NoneForBestFit => format!(
                "No controller: even with the nominal model alone, no gains were found that keep \
                 {the_loop} within its bounds. No test helps with that; loosen `controller`."
            ),
            LoopStatus::SetTooWide if self.is_process => format!(
                "No controller: the log leaves the delay and the lags so open that no gains were \
                 found that keep both peaks of {the_loop} within {bound} with {scope}. \
                 {RICHER_TEST}"
            ),
            LoopStatus::SetTooWide => format!(
                "No controller: no gains were found that keep both peaks of {the_loop} within \
                 {bound} with {scope}, though some do with the nominal model. The model set has to \
                 be narrower; {BETTER_TEST}"
            ),
        }
    }
}

impl fmt::Display for PidController {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.write_verdict(out, self.succeeded())
    }
}

impl PidController {
    /// Only a command that `has_succeeded` as a whole says "Proved".
    pub(super) fn write_verdict(
        &self,
        out: &mut fmt::Formatter,
        has_succeeded: bool,
    ) -> fmt::Result {
        if let Some((is_met, share)) = self.goal_met.zip(self.performance) {
            let ending = if is_met { "met" } else { "not met" };
            write!(
                out,
                "Goal {ending}: the loop has {} of the ideal performance. ",
                percent(share)
            )?;
        }
        out.write_str(&self.describe_status(has_succeeded))?;
        if self.is_warm_up
            && matches!(
                self.status,
                LoopStatus::SignOpen | LoopStatus::SetTooWide | LoopStatus::NoEffect
            )
        {
            out.write_str(
                " The log starts with a warm-up, and may be enough if you give the input before \
                 it in `data.input_before`, such as 0 for off.",
            )?;
        }
        if let Some(least) = self.least_sensitivity {
            write!(
                out,
                " The least `controller.max_sensitivity` that can be kept is about {least}."
            )?;
        }
        if let Some(([_, high], _)) =
            self.excited_hz.zip(self.margins.and_then(|it| it.unseen_gain))
            && self.status != LoopStatus::BeyondLog
        {
            let high = rounded(high, 3, f64::floor);
            write!(
                out,
                " The log shows nothing above {high} Hz, so no resonance there is covered."
            )?;
        }
        if self.is_of_prior && self.excited_hz.is_none() && self.margins.is_some() {
            out.write_str(
                " No other delay or further lag is covered, and either can make such a loop \
                 unstable.",
            )?;
        }
        if self.rival.is_some() {
            out.write_str(
                " The gains keep the bound with the stated orders, but a model with another delay, \
                 one more lag or a resonance fits the log too.",
            )?;
        }
        match self
            .trial
            .as_ref()
            .filter(|_| self.failed_trial() && self.status == LoopStatus::WithinBounds)
        {
            Some(trial) if trial.load_error.is_none() => out.write_str(
                " But on the simulated plant, the loop did not settle after a load step.",
            ),
            Some(trial) => write!(
                out,
                " But the simulated plant is none of them, and has a peak of {}.",
                at_least(trial.sensitivity)
            ),
            None => Ok(()),
        }
    }
}
