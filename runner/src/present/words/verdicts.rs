//! The one statement that answers the user's question.

use std::fmt;

use tarex_core::bounds::GuaranteeKind;

use super::controller::percent;
use super::paths;
use crate::present::numbers::{
    amount, at_least, describe_band, digits, half_width, listed, number,
};
use crate::workflow::Checked;
use crate::workflow::result::{Accuracy, Command, Conclusion, Need, Path, Verdict};

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some(broken) = &self.exceeded_limit {
            let reached = amount(broken.reached, &broken.channel.unit);
            let name = &broken.channel.name;
            write!(
                out,
                "The simulation broke `{}`: `{name}` reached {reached}. ",
                broken.kind.key()
            )?;
        }
        match &self.conclusion {
            Conclusion::Promised { accuracy, shortfall: None, .. } if !self.succeeded() => {
                write!(out, "With the prior's models, this signal identifies {accuracy}.")?
            }
            conclusion => write!(out, "{conclusion}")?,
        }
        let is_searched = matches!(self.conclusion, Conclusion::Searched { .. });
        let is_on_parameters = matches!(
            self.conclusion,
            Conclusion::Certified { accuracy: Accuracy::Parameters { .. }, .. }
        );
        match &self.paths[..] {
            [] => {}
            [only] if is_searched => write!(
                out,
                " Among the models that were found, the response is {}.",
                paths::useful(only)
            )?,
            [only] => write!(out, " The response is {}.", paths::useful(only))?,
            _ if is_searched || is_on_parameters => {}
            several => {
                let width = |path: &&Path| path.response.unwrap_or(f64::INFINITY);
                let weakest = several.iter().max_by(|a, b| width(a).total_cmp(&width(b)));
                weakest.iter().try_for_each(|it| {
                    write!(out, " The weakest path, {}, decides that.", paths::name(it))
                })?;
            }
        }
        if let Some(controller) = &self.controller {
            let gap = if matches!(self.conclusion, Conclusion::Controlled) { "" } else { " " };
            out.write_str(gap)?;
            controller.write_verdict(out, self.succeeded())?;
        }
        let rests_on_bound = !matches!(self.conclusion, Conclusion::Pilot | Conclusion::Withdrawn);
        if let Some(factor) = self.assumed_bound.filter(|_| rests_on_bound) {
            write!(
                out,
                " This assumes that the output error{} is at most {factor} times a fit's residual.",
                describe_band(self.error_band_hz)
            )?;
        }
        if self.has_single_move && rests_on_bound {
            out.write_str(
                " The input moves only once, so this holds only if no load changed at about that \
                 time: the log could not show it. A step back would.",
            )?;
        }
        self.objections.iter().try_for_each(|objection| write!(out, " {objection}"))?;
        if self.lacks_controller {
            out.write_str(
                " No controller was found that stabilises the whole identified set; ask for a \
                 tighter goal.",
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Accuracy {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Radius(radius) => {
                write!(out, "the model to an error of at most {}", at_least(radius))
            }
            Self::ScaledRadius(radius) => write!(out, "{} in scaled units", Self::Radius(radius)),
            Self::Parameters { half_width: share, is_searched } => write!(
                out,
                "the goal's parameters to {} of their nominal values{}",
                half_width(share),
                if is_searched {
                    ", as far as a search for values that look alike shows"
                } else {
                    ""
                }
            ),
            Self::ForControl { half_width: tightest, frequency_hz, frequencies, share } => {
                write!(
                    out,
                    "the frequency response to {} at {} Hz, where a controller needs it most, and \
                     more loosely at {} other frequencies",
                    half_width(tightest),
                    digits(frequency_hz, 3),
                    frequencies - 1
                )?;
                share.iter().try_for_each(|&share| {
                    write!(
                        out,
                        ". If the rig is like the prior's nominal model, that leaves room for {} \
                         of the ideal performance. The controller itself is proved after the test, \
                         by `tarex tune`",
                        percent(share)
                    )
                })
            }
            Self::Response { half_width: share, band_hz: [low, high], frequencies, is_band } => {
                write!(out, "the frequency response to {}, ", half_width(share))?;
                if low == high {
                    return write!(out, "at {} Hz", digits(low, 3));
                }
                if !is_band {
                    write!(out, "at {frequencies} frequencies ")?;
                }
                write!(out, "from {} to {} Hz", digits(low, 3), digits(high, 3))
            }
        }
    }
}

impl fmt::Display for Need {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Gain(gain) => write!(out, "It needs a gain of {}.", at_least(*gain)),
            Self::NoGain(Some(refusal)) => write!(out, "No gain is enough: {refusal}."),
            Self::NoGain(None) => write!(out, "No gain is enough."),
        }
    }
}

impl fmt::Display for Conclusion {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Pilot => out.write_str(
                "A pilot signal, with no guarantee. Play it, then give the log to `tarex \
                 identify`.",
            ),
            Self::Promised { kind, accuracy, shortfall } => {
                if let Some(factor) = shortfall.map(at_least) {
                    write!(
                        out,
                        "The goal is out of reach within the limits, by a factor of \
                                 {factor}. "
                    )?;
                }
                let subject = match (kind, shortfall) {
                    (GuaranteeKind::Proved, None) => "Proved: this signal",
                    (GuaranteeKind::Proved, Some(_)) => "This signal still",
                    _ => "With high probability, this signal",
                };
                write!(out, "{subject} identifies {accuracy}.")
            }
            Self::Asymptotic { is_contradicted: true, need } => write!(
                out,
                "Not proved: the published steady-state argument supports this signal, but a \
                 search found a plant and a disturbance that leave it too little excitation. {need}"
            ),
            Self::Asymptotic { need, .. } => write!(
                out,
                "Not proved: only the published steady-state argument supports this signal. {need}"
            ),
            Self::Unclaimed { source, .. } => {
                write!(out, "No guarantee: `{source}` ignores the prior's uncertainty.")
            }
            Self::Insufficient(need) => write!(
                out,
                "This signal does not guarantee the goal. \
                                                     {need}"
            ),
            Self::BreaksLimit { limit, allowed_gain, need } => {
                write!(
                    out,
                    "The signal breaks `{}`: `{}` can reach {}, above {}. ",
                    limit.key,
                    limit.name,
                    amount(limit.worst, &limit.unit),
                    amount(limit.limit, &limit.unit)
                )?;
                let Need::Gain(gain) = need else { return write!(out, "{need}") };
                write!(
                    out,
                    "The goal needs a gain of {} and the limits allow about {}, so {}.",
                    at_least(*gain),
                    number(*allowed_gain),
                    if gain > allowed_gain { "no gain meets both" } else { "scale it down" }
                )
            }
            Self::NoBound { least } => write!(
                out,
                "A model with no guarantee, because no `disturbance` bound is given. The least \
                 energy bound that the data allow is {}.",
                at_least(*least)
            ),
            Self::BoundBroken { energy, bound } => write!(
                out,
                "No guarantee: the disturbance broke the assumption. Its energy was {}, above the \
                 bound of {}; raise the bound in `disturbance`.",
                number(*energy),
                number(*bound)
            ),
            Self::Certified {
                accuracy: Accuracy::Response { half_width: 1.0.., band_hz: [low, high], .. },
                goal_multiple: goal_multiple @ (None | Some(1.0..)),
            } => write!(
                out,
                "{} data do not pin the frequency response down from {} to {} Hz: somewhere in \
                 that band, the error may be as large as the gain.",
                if goal_multiple.is_some() { "Goal not met: the" } else { "The" },
                digits(*low, 3),
                digits(*high, 3)
            ),
            Self::Certified { accuracy, goal_multiple } => match goal_multiple {
                None => write!(out, "The data certify {accuracy}."),
                Some(..=1.0) => write!(out, "Goal met: the data certify {accuracy}."),
                Some(multiple) => write!(
                    out,
                    "Goal not met: the data certify {accuracy}, which is {} times the goal's \
                     error.",
                    at_least(*multiple)
                ),
            },
            Self::NoOutputBound { least } => {
                let each = |factor: f64| {
                    let all = listed(least.iter().map(|rms| Some(at_least(factor * rms))));
                    if least.len() > 1 { format!("[{all}]") } else { all }
                };
                write!(
                    out,
                    "A model with no guarantee, because its output error has no bound. The data \
                     allow no rms below {}. State a bound, such as `disturbance: {{type: \
                     output, rms: {}}}`, or assume it with `disturbance: {{type: output, \
                     times_residual: 1.2}}`.",
                    each(1.0),
                    each(1.2)
                )
            }
            Self::OutputBoundBroken { output, rms, bound } => write!(
                out,
                "No guarantee: the output error broke the assumption. On `{}` its rms was {}, \
                 above the bound of {}; raise the bound in `disturbance`.",
                output.name,
                amount(*rms, &output.unit),
                amount(*bound, &output.unit)
            ),
            Self::Searched { accuracy, is_black_box: true, .. } => {
                out.write_str(
                    "Not proved: the prior's plant is a black box, so other values may fit too.",
                )?;
                accuracy
                    .iter()
                    .try_for_each(|it| write!(out, " Those that a search found agree on {it}."))?;
                out.write_str(" A proof needs A, B and C as expressions.")
            }
            Self::Searched { accuracy, .. } => {
                out.write_str(
                    "Not proved: the proof reached its work limit, so other models may fit too. ",
                )?;
                if let Some(accuracy @ Accuracy::Response { half_width: ..1.0, .. }) = accuracy {
                    write!(out, "Those that a search found agree on {accuracy}. ")?;
                }
                out.write_str("A proof needs a narrower set, or lower orders that fit as well.")
            }
            Self::NoBand { .. } => out.write_str(
                "The data do not bound the frequency response: the set of models that fit is too \
                 wide. Use a larger or longer signal, lower orders, or, if the error really is \
                 smaller, a smaller bound.",
            ),
            Self::NoValuesFit => {
                out.write_str("Goal not met: no values in the ranges fit the data.")
            }
            Self::GoalBeyondLog => out.write_str(
                "Goal not met: its band reaches far above the frequencies that the log shows, \
                 where the rig may have dynamics that no model of the set has.",
            ),
            Self::Controlled => Ok(()),
            Self::Withdrawn => out.write_str("No guarantee."),
            Self::Swept(counts) => write!(
                out,
                "{} trials: {} succeeded, {} missed the goal, {} had no design, {} failed.",
                counts.trials, counts.ok, counts.not_met, counts.infeasible, counts.failed
            ),
        }
    }
}

impl fmt::Display for Command {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl fmt::Display for Checked {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let name =
            self.file.as_ref().map_or("The config".into(), |file| file.display().to_string());
        let commands = listed(self.commands.iter().map(|command| Some(command.to_string())));
        write!(out, "{name} has no errors. It is checked for: {commands}.")?;
        self.notes.iter().try_for_each(|note| write!(out, "\nnote: {note}"))
    }
}
