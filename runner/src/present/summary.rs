//! Findings in plain words, for the terminal and for the top of the report.

use std::fmt;

use tarex_core::bounds::GuaranteeKind;
use tarex_core::{LimitKind, Matrix};

use super::numbers::{
    amount, at_least, at_most, fit_in_percent, half_width, labelled, listed, number,
};
use crate::config::Channel;
use crate::workflow::Outcome;
use crate::workflow::result::{
    Accuracy, Assumption, Comparison, Conclusion, Design, Findings, Guarantee, Origin,
};

/// An outcome in words. It displays as the command line prints it.
#[derive(Debug, Clone)]
pub struct Summary {
    /// The answer, in a sentence or two.
    pub verdict: String,
    /// Labelled lines.
    pub facts: Vec<(String, String)>,
    /// What the user should know.
    pub notes: Vec<String>,
    /// What the statements rest on.
    pub assumptions: Vec<String>,
    pub(super) succeeded: bool,
    pub(super) is_guaranteed: bool,
}

impl Summary {
    pub(super) fn new<T>(outcome: &Outcome<T>, mut facts: Facts) -> Self {
        if let Some(assumption) = main_assumption(outcome) {
            facts.add("rests on", assumption.to_string());
        }
        Self {
            verdict: outcome.verdict.to_string(),
            facts: facts.0,
            notes: outcome.notes.iter().map(ToString::to_string).collect(),
            assumptions: outcome.assumptions.iter().map(ToString::to_string).collect(),
            succeeded: outcome.verdict.succeeded(),
            is_guaranteed: outcome.verdict.is_guaranteed(),
        }
    }
}

/// A signal's guarantee is void if the prior misses the rig, and a set if the model's form does.
fn main_assumption<T>(outcome: &Outcome<T>) -> Option<&Assumption> {
    use Assumption::{DisturbanceEnergy, Equations, InPrior, InRanges, TransferInPrior};
    let mut all = outcome.assumptions.iter();
    match outcome.verdict.conclusion {
        Conclusion::Promised { .. } => {
            all.find(|it| matches!(it, InPrior(_) | InRanges { .. } | TransferInPrior | Equations))
        }
        Conclusion::Certified { accuracy: Accuracy::Parameters { .. }, .. } => {
            all.find(|it| matches!(it, Equations | InRanges { .. }))
        }
        Conclusion::Certified { accuracy: Accuracy::Response { .. }, .. }
        | Conclusion::Controlled
        | Conclusion::Searched { .. } => all.next(),
        Conclusion::Certified { .. } => all.find(|it| matches!(it, DisturbanceEnergy(_))),
        _ => None,
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "{}\n", self.verdict)?;
        for (label, text) in &self.facts {
            writeln!(out, "  {label:12} {}", text.replace('\n', &format!("\n{:15}", "")))?;
        }
        self.notes.iter().try_for_each(|note| writeln!(out, "\nnote: {note}"))
    }
}

/// The labelled lines under the verdict.
#[derive(Default)]
pub(super) struct Facts(Vec<(String, String)>);

/// The energy and the peaks of physical `inputs`.
pub(super) fn size(inputs: &Matrix, channels: &[Channel]) -> String {
    let rows = || channels.iter().zip(inputs.row_iter());
    let energy = rows().map(|(channel, row)| row.norm_squared() / channel.scale.powi(2)).sum();
    let peaks = rows().map(|(channel, row)| {
        let peak = amount(row.amax(), &channel.unit);
        Some(if channels.len() == 1 { peak } else { format!("{peak} ({})", channel.name) })
    });
    format!("energy {}, peak {}", number(energy), listed(peaks))
}

impl Facts {
    pub fn add(&mut self, label: &str, text: String) {
        self.0.push((label.into(), text));
    }

    pub fn signal(&mut self, findings: &Findings, design: &Design) {
        let size = size(&design.signal, &findings.signal_channels);
        self.add(
            "signal",
            format!("{size}; {} steps of {} s", design.steps, number(design.sample_time)),
        );
        let channels = &findings.signal_channels;
        if !findings.has_feedback() && channels.iter().any(|input| input.operating_point != 0.0) {
            let levels = channels.iter().map(|input| {
                let unit = input.unit.as_ref().map_or(String::new(), |unit| format!(" {unit}"));
                Some(format!("{} = {}{unit}", input.name, input.operating_point))
            });
            self.add("added to", listed(levels));
        }
        if let Some(floor) = design.floor.filter(|&floor| floor > 0.0) {
            let comparison = match design.energy / floor {
                ratio if ratio >= 2.0 => format!("this one has {} times that", number(ratio)),
                ratio if ratio >= 1.0 => format!("this one has {:.1}% more", 100.0 * (ratio - 1.0)),
                _ => "this one has less, and is not proved".into(),
            };
            self.add(
                "lower bound",
                format!("any proved signal needs energy {}; {comparison}", at_most(floor)),
            );
        }
        if let Some(spectral) = &design.spectral {
            let sampling = spectral.transfer_bounds.sampling;
            let figures = [
                labelled("γ_e² =", Some(spectral.gamma_e_squared)),
                labelled("ε =", Some(spectral.epsilon)),
                sampling.map(|terms| format!("transfer bounds from {} samples", terms.samples)),
            ];
            self.add("spectral", listed(figures));
        }
    }

    /// How well the simulated channels follow the logs, and those for validation.
    pub fn fit(&mut self, comparison: &[Comparison], validation: &[Comparison]) {
        for (label, all) in [("simulated", comparison), ("validation", validation)] {
            let each = all.iter().map(|it| {
                let fit = fit_in_percent(it.fit);
                Some(if all.len() > 1 { format!("{fit} ({})", it.name) } else { fit })
            });
            if !all.is_empty() {
                self.add(label, listed(each));
            }
        }
    }

    /// `scope` says what a proof holds for.
    pub fn guarantee(&mut self, design: &Design, findings: &Findings, scope: &str) {
        let (guarantee, is_fed_back) = (&findings.guarantee, findings.has_feedback());
        let Some(judgement) = &guarantee.signal else {
            return self.add("guarantee", "none: this is a pilot signal".into());
        };
        self.add("guarantee", kind_in_words(guarantee, judgement.required_gain, scope));
        if let Some(shares) = &guarantee.parameters {
            let each =
                shares.0.iter().map(|(name, share)| Some(format!("{name} {}", half_width(*share))));
            self.add(
                "half-widths",
                format!(
                    "{}: two values that fit the log differ by at most twice that.\nThe intervals \
                     of `identify` enclose them, and can be about a tenth wider",
                    listed(each)
                ),
            );
        }
        if let Some(gain) = judgement.required_gain.filter(|_| design.origin == Origin::Given) {
            self.add(
                "gain",
                format!("{} times this signal is enough for the goal", at_least(gain)),
            );
        }
        for used in &judgement.limits {
            let rate = if used.kind == LimitKind::InputRate { " per step" } else { "" };
            let worst = amount(used.worst, &used.unit);
            let is_measured = matches!(used.kind, LimitKind::Output | LimitKind::State);
            let end = judgement.settling_steps.filter(|_| is_measured || is_fed_back);
            let error = used.error_peak.map_or(String::new(), |peak| {
                format!(" including an error of up to {}", amount(peak, &used.unit))
            });
            let reach = if let Some(steps) = end.filter(|_| used.guaranteed) {
                format!("at most {worst}{rate}{error}, until {steps} steps after the signal")
            } else if used.guaranteed {
                format!("at most {worst}{rate}")
            } else {
                format!("not guaranteed; the prior's centre reaches {worst}{rate}")
            };
            self.add(
                "limit",
                format!("{}: {reach} (limit {})", used.name, amount(used.limit, &used.unit)),
            );
        }
    }
}

fn kind_in_words(guarantee: &Guarantee, gain: Option<f64>, scope: &str) -> String {
    let source = guarantee.source.as_deref().unwrap_or_default();
    match (guarantee.signal_kind.unwrap_or(guarantee.kind), guarantee.sampling, gain) {
        (GuaranteeKind::Proved, ..) if guarantee.radius.is_none() => {
            format!("proved by {source},\nfor {scope}")
        }
        (GuaranteeKind::Proved, ..) => format!("proved by {source}, for {scope}"),
        (GuaranteeKind::Probabilistic, Some(terms), _) => format!(
            "probabilistic, by {source}: for all but a share δ = {} of the prior, with confidence \
             1 − β, β = {}, from {} samples",
            number(terms.delta),
            number(terms.beta),
            terms.samples
        ),
        (GuaranteeKind::Asymptotic, _, Some(gain)) => format!(
            "asymptotic, by {source}: a finite-time proof needs {} times this signal",
            at_least(gain)
        ),
        (GuaranteeKind::Asymptotic, _, None) => {
            format!("asymptotic, by {source}: there is no finite-time proof at any gain")
        }
        _ => "none".into(),
    }
}
