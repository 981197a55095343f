//! The lines about one output: its model, and how that was come by.

use tarex_core::Complex;
use tarex_core::output_error::ModelForm;

use super::formula::formula;
use super::nuisance;
use super::phrases::{coefficients, gain_unit, mode, orders, ranged};
use crate::config::Channel;
use crate::present::numbers::{amount, digits, listed, rounded};
use crate::present::summary::Facts;
use crate::present::words::paths;
use crate::workflow::result::{Candidate, Coverage, Findings, OutputErrorFindings, OutputEstimate};

/// A candidate is worth a line if it leaves less than this share of the rms of each simpler one.
const NOTABLE: f64 = 0.95;

/// A line for each input that has one, with its name if there are several.
fn by_input(inputs: &[Channel], line: impl Fn(usize, &Channel) -> Option<String>) -> String {
    let named = |(at, input): (usize, &Channel)| {
        let from = if inputs.len() > 1 { format!(", from {}", input.name) } else { String::new() };
        Some(line(at, input)? + &from)
    };
    inputs.iter().enumerate().filter_map(named).collect::<Vec<_>>().join("\n")
}

pub fn add_model(
    facts: &mut Facts,
    findings: &Findings,
    channel: &Channel,
    output: &OutputEstimate,
) {
    let (inputs, paths) = (&findings.inputs, &output.paths);
    let sampled = |at: usize| {
        let delay = output.model.nk[at];
        format!("discrete only; the coefficients a and b below, delayed by {delay} sample(s)")
    };
    let model = by_input(inputs, |at, _| {
        let form = paths[at]
            .process
            .as_ref()
            .or(paths[at].continuous.as_ref())
            .map_or_else(|| sampled(at), |it| formula(it, output.integrators, output.drift_poles));
        Some(format!("{}: {form}", output.name))
    });
    facts.add("model", model);
    let gains = by_input(inputs, |at, input| {
        let is_steady = paths[at].slope.is_none() && output.integrators < 2;
        is_steady.then(|| ranged(output.steady_gain[at], &gain_unit(channel, input)))
    });
    let slopes = by_input(inputs, |at, input| {
        Some(ranged(paths[at].slope?, format!("{} per second", gain_unit(channel, input)).trim()))
    });
    for (label, lines) in [("steady gain", gains), ("slope", slopes)] {
        if !lines.is_empty() {
            facts.add(label, lines);
        }
    }
    let mut modes = match output.integrators {
        0 => Vec::new(),
        1 => vec!["an integrator".into()],
        count => vec![format!("{count} integrators, as far as the log shows")],
    };
    let mut speeds: Vec<f64> = output.poles.iter().map(speed).collect();
    speeds.sort_by(f64::total_cmp);
    let is_shown = |pole: &[f64; 2]| {
        speeds
            .get(output.integrators + output.drift_poles)
            .is_some_and(|&least| speed(pole) >= least)
    };
    let each = output.poles.iter().filter(|pole| pole[1] >= 0.0).zip(&output.modes);
    modes.extend(each.filter(|it| is_shown(it.0)).map(|it| mode(it.1)));
    facts.add("poles", modes.join("\n"));
}

fn speed(&[re, im]: &[f64; 2]) -> f64 {
    Complex::new(re, im).ln().norm()
}

pub fn add_fit(
    facts: &mut Facts,
    findings: &Findings,
    found: &OutputErrorFindings,
    at: usize,
    output: &OutputEstimate,
) {
    let channel = &found.outputs[at];
    let model = &output.model;
    let terms: Vec<usize> = model.b.iter().map(Vec::len).collect();
    let origin = match output.form {
        ModelForm::Process => "; a process model, chosen from the data",
        _ if output.candidates.is_empty() => "",
        _ => "; chosen from the data",
    };
    facts.add(
        "output",
        format!("{}, with {}{origin}", output.name, orders(model.a.len() - 1, &terms, &model.nk)),
    );
    if let Some(search) = &output.search {
        let mut lines: Vec<String> =
            notable(&output.candidates).into_iter().map(candidate).collect();
        let tried = output.candidates.len();
        lines.push(format!(
            "{tried} tried on {} rows; the search {}",
            search.rows,
            paths::search(search)
        ));
        facts.add("candidates", lines.join("\n"));
    }
    facts.fit(&findings.comparison[at..=at], findings.validation.get(at..=at).unwrap_or_default());
    let rms = |label: &str, value: Option<f64>| {
        value.map(|it| format!("{label} {}", amount(it, &channel.unit)))
    };
    let bound = found.disturbance.as_ref();
    let assumed = bound
        .and_then(|bound| bound.times_residual)
        .map(|it| format!("assumed as {it} times the residual"));
    let errors = [
        rms("rms", Some(output.residual_rms)),
        rms("simulated error", found.simulation.as_ref().map(|it| it.error_rms[at])),
        rms("bound", bound.map(|bound| bound.rms[at])),
        assumed,
    ];
    facts.add("residual", listed(errors));
    let estimate = found.estimate.as_ref();
    nuisance::describe_error(output, estimate.is_some_and(|it| it.uses_setpoint))
        .into_iter()
        .for_each(|text| facts.add("error", text));
    estimate
        .and_then(|it| nuisance::describe_rows(output, it))
        .into_iter()
        .for_each(|text| facts.add("rows", text));
    nuisance::describe_resonances(output)
        .into_iter()
        .for_each(|text| facts.add("resonances", text));
    if let Some(set) = &output.set {
        let words = match set.kind {
            Coverage::Proved if output.form == ModelForm::Process => {
                "proved to hold every process model that fits"
            }
            Coverage::Proved if !output.assumed_stable => {
                "proved to hold every model that fits, stable or not"
            }
            Coverage::Proved => "proved to hold every stable model that fits",
            Coverage::ProvedWithinPrior => "proved to hold every model of the prior that fits",
            Coverage::Searched => {
                "found by search, not proved: models that fit may lie outside these ranges"
            }
        };
        facts.add("model set", words.into());
        facts.add("covers", covers(output, estimate.and_then(|it| it.sample_time).unwrap_or(1.0)));
    }
    facts.add("a", coefficients(&model.a, output));
    facts.add("b", by_input(&findings.inputs, |at, _| Some(coefficients(&model.b[at], output))));
}

/// What the bands and ranges are about, in a sentence.
fn covers(output: &OutputEstimate, sample_time: f64) -> String {
    let Some(first) = output.evidence.first() else {
        return "these orders and delays alone".into();
    };
    let shared = match output.evidence.len() {
        1 => String::new(),
        2 => ". Gains and phases are those that both logs allow".into(),
        logs => format!(". Gains and phases are those that all {logs} logs allow"),
    };
    if let Some(process) = &first.process {
        let zero = match process.zero {
            [0.0, 0.0] => "no zero",
            [0.0, _] => "a zero that leads",
            _ => "an inverse response",
        };
        return format!(
            "up to three poles with a damping of at least {}, {zero}, and any dead time up to {} \
             s{shared}",
            rounded(process.min_damping, 2, f64::ceil),
            rounded((process.delay[1] - 1.0) * sample_time, 3, f64::floor)
        );
    }
    let has_extra_term = first.model.b[0].len() > output.model.b[0].len();
    let span = |[low, high]: [f64; 2]| format!("{low:.1} to {high:.1}");
    let delays = listed(output.paths.iter().map(|path| path.rival_delays.map(span)));
    format!(
        "these orders{}; and, by search, one more lag and any other delay that fits, whole or \
         not{}{shared}",
        if has_extra_term { ", also with one more numerator term" } else { "" },
        if delays.is_empty() { delays } else { format!(" (from {delays} samples)") },
    )
}

/// The chosen one, the steps that led to it, and the best of the larger ones.
fn notable(candidates: &[Candidate]) -> Vec<&Candidate> {
    let size = |it: &Candidate| it.orders.parameters();
    let by_rms = |a: &&Candidate, b: &&Candidate| a.residual_rms.total_cmp(&b.residual_rms);
    let Some(chosen) = candidates.iter().find(|it| it.chosen) else { return Vec::new() };
    let best_with = |na: usize| {
        let simple = candidates.iter().filter(|it| it.orders.na() == na && size(it) < size(chosen));
        simple.min_by(by_rms)
    };
    let mut shown: Vec<&Candidate> = (1..=chosen.orders.na()).filter_map(best_with).collect();
    shown.dedup_by(|larger, kept| larger.residual_rms > NOTABLE * kept.residual_rms);
    shown.drain(..shown.len().saturating_sub(2));
    shown.push(chosen);
    shown.extend(candidates.iter().filter(|it| size(it) > size(chosen)).min_by(by_rms));
    shown
}

fn candidate(tried: &Candidate) -> String {
    let remark = match (tried.chosen, tried.bounded) {
        (true, _) => ", chosen",
        (_, false) => ", too many parameters for these data",
        _ => "",
    };
    format!(
        "{}: rms {}{remark}",
        orders(tried.orders.na(), tried.orders.nb(), tried.orders.nk()),
        digits(tried.residual_rms, 4)
    )
}
