//! The labelled lines under the verdict.

use super::controller::{add_controller, add_feedback};
use super::model::{add_fit, add_model};
use crate::present::numbers::{describe_band, digits, half_width, labelled, listed};
use crate::present::parameters;
use crate::present::summary::Facts;
use crate::present::words::controller::percent;
use crate::present::words::paths;
use crate::workflow::result::{
    Coverage, Findings, OutputErrorEstimate, OutputErrorFindings, Path, PilotComparison,
};

pub(in crate::present) fn facts(findings: &Findings, found: &OutputErrorFindings) -> Facts {
    let mut facts = Facts::default();
    found.controller.iter().for_each(|it| add_controller(&mut facts, findings, it));
    if let Some(estimate) = &found.estimate {
        estimate.parameters.iter().for_each(|it| facts.add("parameters", parameters::in_words(it)));
        let outputs = || estimate.outputs.iter().enumerate();
        outputs()
            .for_each(|(at, output)| add_model(&mut facts, findings, &found.outputs[at], output));
        add_response(&mut facts, found, estimate);
        if let Some((logs, first)) = findings.data.as_ref().zip(estimate.outputs.first()) {
            facts.logs(logs, &format!("{} samples", first.rows));
        }
        outputs().for_each(|(at, output)| add_fit(&mut facts, findings, found, at, output));
    }
    for (round, number) in findings.earlier_rounds.iter().zip(1..) {
        let certified = round.output_error().and_then(|found| found.estimate.as_ref()?.response);
        let performance = round.output_error().and_then(|it| it.controller.as_ref()?.performance);
        let figures = [
            labelled("energy", round.design.as_ref().map(|design| design.energy)),
            width("guaranteed", round.guarantee.response),
            width("certified", certified),
            performance.map(|it| format!("{} of the ideal performance", percent(it))),
        ];
        facts.add(&format!("round {number}"), listed(figures));
    }
    if let Some(design) = &findings.design {
        facts.signal(findings, design);
        found.feedback.iter().for_each(|it| add_feedback(&mut facts, findings, it));
        let scope = "all models of the prior and every output error within the bound";
        facts.guarantee(design, findings, scope);
        if let Some(share) = findings.guarantee.response {
            let spread = half_width(2.0 * share).replace('±', "");
            let meaning = format!(
                "two models that fit the log differ by at most {spread} of the \
                                   prior's nominal gain"
            );
            let is_uneven = found.goal.as_ref().is_some_and(|goal| goal.control.is_some());
            let place = if is_uneven { " where it is tightest" } else { "" };
            facts.add("half-width", format!("{}{place}: {meaning}", half_width(share)));
        }
        if let Some((pilot, guaranteed)) = found.pilot.zip(findings.guarantee.response) {
            facts.add("pilot", beside_pilot(&pilot, guaranteed));
        }
    }
    facts
}

fn width(label: &str, share: Option<f64>) -> Option<String> {
    share.map(|share| format!("{label} {}", band(share)))
}

/// A band as wide as the gain is no result, whatever its figure.
fn band(share: f64) -> String {
    if share < 1.0 { half_width(share) } else { "worse than ±100%".into() }
}

fn path(path: &Path) -> String {
    let width =
        path.response.filter(|&it| it < 1.0).map(|it| format!("{} in the band", half_width(it)));
    let goal = match path.goal_met {
        Some(met) => Some(if met { "goal met" } else { "goal not met" }.into()),
        None => (!path.in_goal).then(|| "not in the goal".into()),
    };
    format!(
        "{} → {}: {}",
        path.input,
        path.output,
        listed([goal, width, Some(paths::useful(path))])
    )
}

fn beside_pilot(pilot: &PilotComparison, guaranteed: f64) -> String {
    let before = pilot.response.map_or("no bound in this band".into(), band);
    let mut text = format!(
        "its log gave {before}. This signal gives {} in the worst case",
        half_width(guaranteed)
    );
    let Some(expected) = pilot.expected_response else { return text };
    text += &format!(
        ";\nexpect about ±{}% if the residual is like the pilot's",
        digits(100.0 * expected, 2)
    );
    match pilot.response.map(|before| before / expected) {
        Some(ratio) if ratio >= 1.1 => text + &format!(": {} times narrower", digits(ratio, 2)),
        Some(_) => text + ": no clear improvement on the pilot",
        None => text,
    }
}

fn add_response(facts: &mut Facts, found: &OutputErrorFindings, estimate: &OutputErrorEstimate) {
    let mut sets = estimate.outputs.iter().flat_map(|output| &output.set);
    let is_searched = sets.any(|set| set.kind == Coverage::Searched);
    let how = if is_searched { "not proved:" } else { "certified" };
    // A goal names its own band, and so does the verdict unless that is about a controller.
    let band_hz = estimate
        .frequencies_hz
        .first()
        .zip(estimate.frequencies_hz.last())
        .map(|(&low, &high)| [low, high]);
    let span =
        describe_band(band_hz.filter(|_| found.goal.is_none() && found.controller.is_some()));
    let true_error = found.simulation.as_ref().and_then(|simulation| simulation.true_error);
    let figures = [
        found
            .goal
            .as_ref()
            .and_then(|goal| goal.response.filter(|_| goal.control.is_none()))
            .map(|it| format!("goal ±{}%", digits(100.0 * it, 4))),
        width(how, estimate.response)
            .map(|text| text + &span)
            .or(Some("no bound on its error".into())),
        true_error.map(|error| format!("true error {}%", digits(100.0 * error, 3))),
    ];
    facts.add("response", listed(figures));
    let with_sets = estimate.outputs.iter().filter(|output| output.set.is_some());
    let lines: Vec<String> = with_sets.flat_map(|output| &output.paths).map(path).collect();
    if lines.len() > 1 {
        facts.add("paths", lines.join("\n"));
    }
}
