//! What the user should know beside the verdict.

use std::fmt;

use super::objections;

use tarex_core::MessageContext;
use tarex_core::design::{Deficit, Excess, Remark};

use super::advice::Advice;
use super::{paths, transfer};
use crate::config::{Circumstances, Doubt};
use crate::present::numbers::{digits, duration, names, number};
use crate::workflow::result::Note;

impl fmt::Display for Note {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unstable { output, ratio } => write!(
                out,
                "The rig behind `{output}` is unstable: the best stable model leaves {} times the \
                 residual. Test it only under feedback, and give that controller in `feedback`. If \
                 you know that the rig is stable, set `model.stable: true`.",
                digits(*ratio, 2)
            ),
            Self::DriftPoles(output) => write!(
                out,
                "`{output}` wanders, as a rig does that integrates a disturbance at its input. \
                 Slow poles with zeros beside them take that up, and the formula leaves them out. \
                 A band needs a signal that is far larger than that disturbance."
            ),
            Self::SetpointUnused => out.write_str(
                "The setpoint explains too little of the input, so the input is fitted as it was \
                 logged. Move the setpoint during the test to use it.",
            ),
            Self::LeftToTune => out.write_str(
                "`identify` makes no PID and checks no goal on one. Give the same config and logs \
                 to `tarex tune` for that.",
            ),
            Self::SampleTimeAssumed => out.write_str(
                "No sample time is given, so times count samples: 1 s stands for one sample. For \
                 seconds, set `experiment.sample_time`.",
            ),
            Self::SampleTimeOfPrior(time) => write!(
                out,
                "The prior holds for a sample time of {} s, so that is used instead of \
                 `experiment.sample_time`.",
                digits(*time, 8)
            ),
            Self::SampleTimeOfLogs { measured, stated } => write!(
                out,
                "The logs' sample time is {} s, not quite {stated} s. The model is for the logs' \
                 sample time.",
                digits(*measured, 7)
            ),
            Self::SampleTimeUncertain(share) => write!(
                out,
                "The time stamps leave the sample time open by ±{}%. Every range in seconds or \
                 hertz, and every physical parameter, allows for that. For narrower ones, state it \
                 in `experiment.sample_time`, or log the time more exactly.",
                digits(100.0 * share, 2)
            ),
            Self::SampleTimeOfPilotUncertain(share) => write!(
                out,
                "The pilot's time stamps left the sample time open by ±{}%. The signal is for one \
                 row at each of the rig's own steps, and its frequencies in hertz may be off by as \
                 much. State `experiment.sample_time` to settle that.",
                digits(100.0 * share, 2)
            ),
            Self::LooksContinuous(growth) => write!(
                out,
                "The model grows {} times in each step. If its A and B are continuous, set \
                 `prior.continuous: true`.",
                digits(*growth, 3)
            ),
            Self::SettleFirst => out.write_str(
                "Let the plant settle at the inputs' operating point before you play the signal. \
                 The guarantee, and any limit on the states, are measured from the state in which \
                 it settles.",
            ),
            Self::OwnLength { steps, stated } => write!(
                out,
                "The signal has {steps} steps, not the {stated} of `experiment.steps`. It is \
                 judged at its own length."
            ),
            Self::Design(remark, known) => write!(out, "{}.", on_design(remark, known)),
            Self::FarAbovePilot { input, ratio } => write!(
                out,
                "The signal on `{input}` is {} times as large (in rms) as in the log that the \
                 prior came from. The rig may not be linear that far, or may not withstand it; \
                 check it against the actuator's range before you play it.",
                digits(*ratio, 3)
            ),
            Self::OffPilot { input, range: [low, high] } => write!(
                out,
                "The pilot kept `{}` from {} to {}, but the signal swings about its operating \
                 point, {}. To stay where the rig was tried, remove that `operating_point`.",
                input.name,
                number(*low),
                number(*high),
                number(input.operating_point)
            ),
            Self::NotConverged => out.write_str(
                "The published iteration did not settle: it reached `method.max_iterations`, or \
                 the solver stalled. Its best iterate is used.",
            ),
            Self::OnlyExplored(refusal) => write!(
                out,
                "This round could not be designed for the goal ({refusal:#}), so it only narrowed \
                 the prior for the next round."
            ),
            Self::OutsidePrior(distance) => write!(
                out,
                "The simulated plant is outside the prior{}, so the signal's guarantee does not \
                 cover it.",
                distance.map_or(String::new(), |it| format!(
                    ", {} times as far from its centre as its boundary",
                    number(it)
                ))
            ),
            Self::OrdersBelowPlant => out.write_str(
                "The simulated plant has higher orders, or another delay, than the model. What the \
                 model cannot follow counts as output error, on top of the simulated one, and the \
                 plant's own response need not lie in the band.",
            ),
            Self::DoubtfulPrior(Doubt::Searched) => out.write_str(
                "The prior is a set that was found by search, not proved. Models that fit its log \
                 may lie outside it, and the guarantee does not cover those.",
            ),
            Self::DoubtfulPrior(Doubt::AssumedBound(factor)) => write!(
                out,
                "The prior assumes that the output error in its log was at most {factor} times the \
                 residual."
            ),
            Self::DoubtfulPrior(Doubt::WithinEarlierPrior) => out.write_str(
                "The prior is a set that was proved only within an earlier prior, so the guarantee \
                 rests on that one too.",
            ),
            Self::DoubtfulPrior(Doubt::RivalsUnknown) => out.write_str(
                "The prior's orders came from the data, but its result has no record of their \
                 alternative models, so they count as stated. Identify its log again to cover the \
                 alternative models.",
            ),
            Self::Objection(objection) => objection.fmt(out),
            Self::RowsExcluded(objection) => objections::write_excluded_rows(out, objection),
            Self::SearchEnded(search) => write!(
                out,
                "The search for the orders {}. If the rig has more, state `model.na` or \
                 `model.nk`.",
                paths::search(search)
            ),
            Self::Integrator(path) => write!(
                out,
                "{} is an integrator, as far as this log shows: it has a slope, and no steady \
                 gain. Keep the goal above {} Hz. To tell it from a slow lag, record until it \
                 settles.",
                paths::name(path),
                digits(path.excited_hz.map_or(0.0, |[lowest, _]| lowest), 2)
            ),
            Self::BeyondLog(path) => write!(
                out,
                "The log shows {} only up to {} Hz. Above that, the goal's band rests on the form \
                 of the model alone; use a signal that changes faster.",
                paths::name(path),
                digits(path.excited_hz.map_or(0.0, |[_, highest]| highest), 2)
            ),
            Self::PriorKept(output) => write!(
                out,
                "The model of `{output}` is still the prior's, because this log's own best fit \
                 would have a wider band, or one that is not proved."
            ),
            Self::MissedResonance { output, frequency_hz } => write!(
                out,
                "`{output}` can have a sharp resonance or notch at {} Hz, between the goal's \
                 frequencies. The error can be much larger there; list it, and its neighbours if \
                 it is uncertain, in `goal.frequencies_hz`.",
                number(*frequency_hz)
            ),
            Self::WiderThanPromised => out.write_str(
                "The signal kept its promise, which is on half the spread of the models that fit, \
                 as a share of the prior's nominal gain. The data's figure is stricter: the \
                 largest distance from the best fit, as a share of that fit's gain. Design for a \
                 tighter `goal.response`, or again from this result.",
            ),
            Self::BoundAbovePlanned(ratio) => write!(
                out,
                "This log's residual gives a bound {} times the one that the signal was designed \
                 for. The signal's half-width is that much wider than planned.",
                digits(*ratio, 3)
            ),
            Self::Set { output, finding } => out.write_str(&transfer::finding(output, finding)),
            Self::BoundBesideResidual { output, ratio } if *ratio > 1.5 => write!(
                out,
                "The bound on `{output}` is {} times its residual, which makes the model set wide. \
                 Lower it if you know that the error is smaller.",
                digits(*ratio, 3)
            ),
            Self::BoundBesideResidual { output, ratio } => write!(
                out,
                "The bound on `{output}` is only {:.1}% above its residual. The true error is \
                 larger than the residual. If it exceeds the bound, the model set may miss the \
                 plant.",
                100.0 * (ratio - 1.0)
            ),
            Self::LooksLikeSensorNoise { state, correlation } => write!(
                out,
                "The residual of `{state}` looks like sensor noise: it alternates \
                 ({correlation:.2} at lag 1). A state model then gets a needlessly wide set. Use \
                 `model: {{type: output_error}}` with `outputs` in place of `states`, and \
                 `disturbance: {{type: output, rms: …}}`."
            ),
            Self::StepBoundBroken => out.write_str(
                "The disturbance broke its bound at some steps. Its energy, on which the guarantee \
                 rests, stayed within the bound.",
            ),
            Self::WeaklyExcited(channels) => write!(
                out,
                "A combination of {} is hardly excited: the signal moves it no more than the \
                 disturbance does, so its coefficients are unreliable. Use a larger signal with \
                 more frequencies, or a `scale` if a state is merely small.",
                names(channels)
            ),
            Self::UnevenStates { small, large, ratio } => write!(
                out,
                "`{small}` is about {} times smaller than `{large}`. One disturbance bound covers \
                 both, so the guaranteed set is needlessly wide: give each state a `scale` near \
                 its usual size.",
                number(*ratio)
            ),
            Self::Spike { place, share } => write!(
                out,
                "The row at {place} looks like a spike: one step there holds {:.0}% of the \
                 residual energy. If it is a misreading, empty that cell.",
                100.0 * share
            ),
            Self::Drift { correlation, fits_offset } => write!(
                out,
                "The residual is strongly correlated ({correlation:.2} at lag 1). Suspect {}a \
                 state that is not logged, or a nonlinearity.",
                if *fits_offset {
                    ""
                } else {
                    "a wrong operating point (try `data.offset: true`), \
                                               "
                }
            ),
            Self::Confounded(parameters) => write!(
                out,
                "The data cannot tell {} apart: they can change together and give nearly the same \
                 model. Measure one of them in another way, and narrow its range.",
                names(parameters)
            ),
            Self::Undetermined(parameters) => write!(
                out,
                "The data say next to nothing about {}: the model hardly depends on it.",
                names(parameters)
            ),
            Self::Unidentifiable { parameters, in_goal } => {
                let (fault, remedy) = match parameters.len() {
                    1 => ("No sensor depends on", "Add one that does, or leave it out"),
                    _ => (
                        "With these sensors, no experiment can tell apart",
                        "Add a sensor, or measure one of them in another way and narrow its range",
                    ),
                };
                let loss =
                    if *in_goal { ", so the data cannot meet `goal.parameters`" } else { "" };
                write!(out, "{fault} {}{loss}. {remedy}.", names(parameters))
            }
            Self::NoValuesFit { is_proved, closest } => {
                let each = closest.iter().map(|(name, it)| format!("{name} = {}", digits(*it, 5)));
                write!(
                    out,
                    "{} no value in the ranges of `prior.parameters` fits. The \
                     closest found are {}. A value at the end of its range points to that range; \
                     otherwise the equations, `model.nk` or the bound is wrong.",
                    if *is_proved { "It is proved that" } else { "As far as a search shows," },
                    each.collect::<Vec<_>>().join(", ")
                )
            }
            Self::NoParametersFit { is_proved, distance } => write!(
                out,
                "{} in the ranges of `prior.parameters` fits the data: the closest model is {} \
                 times as far from the best fit as the model set allows. A range, the model's form \
                 or the disturbance bound is wrong; `prior.radius` allows for what the form leaves \
                 out.",
                if *is_proved { "No value" } else { "No value that a search tried" },
                digits(*distance, 3)
            ),
            Self::Data(note) => note.fmt(out),
            Self::PriorLeftOut(error) => {
                write!(out, "The prior is left out of the comparison: {error}.")
            }
            Self::NoSetForController => out.write_str(
                "There is no controller, because there is no guaranteed set to make one for.",
            ),
            Self::PriorCostUnknown(error) => {
                write!(out, "The cost that the prior alone could guarantee is unknown: {error}.")
            }
            Self::ForeignCodeUnchecked(section) => write!(
                out,
                "`{section}` is a plugin. It was not loaded, so what depends on it is unchecked."
            ),
            Self::TakesLong { command, seconds } => write!(
                out,
                "`{command}` will take minutes: about {} on two cores, going by the sizes. The \
                 time grows with the steps, and steeply with the size of the model.",
                duration(*seconds)
            ),
            Self::FmuUnchecked(section) => write!(
                out,
                "`{section}` is an FMU. Its names are right, but it was not loaded, so what \
                 depends on it is unchecked."
            ),
            Self::OutsideDeclaredRange { range, reached } => {
                let ends = match range.ends {
                    [low, f64::MAX] => format!("{low} or more"),
                    [f64::MIN, high] => format!("{high} or less"),
                    [low, high] => format!("{low} to {high}"),
                };
                write!(
                    out,
                    "The signal takes `{}` to {}, but the plant declares its range as {ends}. It \
                     rests at {}; lower `limits.input`, or remove it to stay inside.",
                    range.name,
                    number(*reached),
                    digits(range.rest, 6)
                )
            }
            Self::RestPoint(values) => {
                let values = values.iter().map(|(name, at)| format!("{name} = {}", digits(*at, 6)));
                let values = values.collect::<Vec<_>>().join(", ");
                write!(out, "The plant rests at {values}. Its signals are deviations from there.")
            }
            Self::ForeignCodeMissing(section, error) => {
                let is_fmu = matches!(error, tarex_plugins::Error::Fmu(_));
                let code = if is_fmu { "an FMU" } else { "a plugin" };
                write!(out, "`{section}` is {code} that cannot be used yet: {error}.")
            }
            Self::TrialFailed(reason) => write!(out, "The first failure: {reason}"),
        }
    }
}

fn on_design(remark: &Remark, known: &Circumstances) -> Advice {
    let tighter = |advice: Advice| {
        advice.or("narrow the prior").or_if(
            !known.samples_prior && !known.is_output_error,
            "use `bounds: {type: scenario}`, which may need far less",
        )
    };
    match remark {
        Remark::UnstableModel { pole_modulus, .. } => {
            let context = MessageContext { has_feedback: known.has_feedback, ..Default::default() };
            let cause = context.describe_unstable_model(*pole_modulus);
            Advice::new(format!("The states will grow large, because {cause}"))
                .suggest_feedback(known)
        }
        Remark::FlawedPrior { flaw, .. } => {
            let cause = format!(
                "The prior holds {flaw}. The signal has to cover them, so it may be far larger \
                 than the real plant needs, or can withstand"
            );
            Advice::new(cause).suggest_narrower_prior(&[*flaw], known)
        }
        Remark::PriorMeetsGoal => Advice::new(
            "The prior already meets the goal. The experiment would only confirm that from data \
             alone",
        ),
        Remark::WiderThanPrior => Advice::new(
            "In the worst case, this experiment alone gives a wider set than the prior. It is \
             usually narrower, and you can fit its log together with earlier ones",
        ),
        Remark::ConservativeProof { margin, .. } => tighter(Advice::new(format!(
            "The proof is conservative here: even the worst plant that a search found gets \
             {margin:.1} times the excitation needed"
        ))),
        Remark::FarAboveFloor { ratio, cause, .. } => {
            let fact =
                format!("The signal's energy is {} times the lower bound", digits(*ratio, 3));
            match cause {
                Excess::FixedScale => {
                    Advice::new(format!("{fact}, because its size was not fitted to the proof"))
                        .or("let `finite_time` design it, with no `amplitude`")
                }
                Excess::Proof => tighter(Advice::new(format!("{fact}, because the prior is wide"))),
                Excess::WeakFloor => Advice::new(format!(
                    "{fact}. The lower bound is probably far too low here: no signal of any shape \
                     was found to come near it"
                )),
                Excess::Disturbance => Advice::new(format!(
                    "{fact}. The goal is loose, so most of the energy goes into outweighing the \
                     disturbance. The lower bound does not count that"
                )),
                _ => Advice::new(format!(
                    "{fact}. The lower bound leaves the shape free, but this signal has to keep to \
                     its family and its limits"
                )),
            }
        }
        Remark::BelowFloor { cause, .. } => Advice::new(format!(
            "The energy is below the lower bound, so the signal is too weak for some plant of the \
             prior. {}",
            match cause {
                Deficit::Sampled => "`scenario` allows that for a small share of them",
                Deficit::NoClaim => "The estimator takes only the prior's centre into account",
                _ => "It has no finite-time guarantee",
            }
        )),
    }
}
