//! The labelled lines under the verdict.

use tarex_core::Matrix;
use tarex_core::bounds::GuaranteeKind;

use super::parts::baselines;
use crate::present::numbers::{at_least, digits, labelled, listed, number};
use crate::present::parameters::in_words;
use crate::present::report::signal::motion;
use crate::present::summary::{Facts, size};
use crate::workflow::result::{Controller, Findings, StateEstimate, StateFindings};

/// Larger matrices are left to the report.
const MOST_PRINTED_STATES: usize = 8;

pub(in crate::present) fn facts(findings: &Findings, found: &StateFindings) -> Facts {
    let mut facts = Facts::default();
    for (round, number) in findings.earlier_rounds.iter().zip(1..) {
        facts.add(&format!("round {number}"), earlier_round(round));
    }
    if let Some(design) = &findings.design {
        facts.signal(findings, design);
        if let Some((source, motion)) = found.feedback.as_ref().and(motion(findings))
            && motion.inputs.norm().is_finite()
        {
            let size = size(&motion.inputs, &findings.inputs);
            facts.add("total input", format!("{size}, with the feedback; {source}"));
        }
        let scope = "every plant of the prior and every disturbance within the bound";
        facts.guarantee(design, findings, scope);
    }
    if let Some(estimate) = &found.estimate {
        if let Some(logs) = &findings.data {
            facts.logs(logs, &format!("{} transitions", estimate.transitions));
            facts.fit(&findings.comparison, &findings.validation);
        }
        add_estimate(&mut facts, found, estimate);
    }
    for (name, baseline) in baselines(found) {
        let certified = labelled("certified error", baseline.radius);
        let errors = [
            certified.or(Some("no certified error".into())),
            labelled("true", baseline.true_error),
        ];
        facts.add(name, format!("at equal energy: {}", listed(errors)));
    }
    if let Some(controller) = &found.controller {
        add_controller(&mut facts, controller);
    }
    facts
}

fn earlier_round(round: &Findings) -> String {
    let found = round.state();
    listed([
        labelled("energy", round.design.as_ref().map(|design| design.energy)),
        (round.guarantee.kind == GuaranteeKind::None).then(|| "signal without a guarantee".into()),
        labelled("prior radius", found.and_then(|it| Some(it.prior.as_ref()?.radius))),
        labelled("certified", found.and_then(|it| it.estimate.as_ref()?.radius)),
    ])
}

fn add_estimate(facts: &mut Facts, found: &StateFindings, estimate: &StateEstimate) {
    let errors = [
        labelled("goal", found.goal.as_ref().map(|goal| goal.radius)),
        Some(
            estimate
                .radius
                .map_or("no bound".into(), |radius| format!("certified {}", at_least(radius))),
        ),
        labelled("true", found.simulation.as_ref().map(|simulation| simulation.true_error)),
    ];
    facts.add("error", listed(errors));
    if let Some(parameters) = &estimate.parameters {
        facts.add("parameters", in_words(parameters));
    }
    let bound = labelled("bound", found.disturbance.map(|bound| bound.energy));
    if let Some(simulation) = &found.simulation {
        let energy = labelled("energy", Some(simulation.disturbance_energy));
        return facts.add("disturbance", listed([energy, bound]));
    }
    let energy = labelled("energy", Some(estimate.residual_energy));
    let correlation = format!("largest autocorrelation {:.2}", estimate.autocorrelation.amax());
    facts.add("residual", listed([energy, bound, Some(correlation)]));
    if found.states.len() <= MOST_PRINTED_STATES {
        facts.add("A", aligned(&estimate.model.a));
        facts.add("B", aligned(&estimate.model.b));
    }
    let upper = estimate.poles.iter().flatten().filter(|pole| pole[1] >= 0.0);
    let pole = |&[re, im]: &[f64; 2]| {
        Some(if im == 0.0 { number(re) } else { format!("{} ± {}j", number(re), number(im)) })
    };
    facts.add("poles", listed(upper.map(pole)));
}

fn aligned(matrix: &Matrix) -> String {
    let cell = |&entry: &f64| format!("{:>12}", digits(entry, 6));
    let line = |i: usize| matrix.row(i).iter().map(cell).collect::<Vec<_>>().join(" ");
    (0..matrix.nrows()).map(line).collect::<Vec<_>>().join("\n")
}

fn add_controller(facts: &mut Facts, controller: &Controller) {
    let Some(cost) = controller.guaranteed_cost else { return };
    let from_prior = labelled("from the prior alone", controller.prior_cost);
    let costs = [
        Some(format!("guaranteed H₂ cost {}", at_least(cost))),
        from_prior.or(Some("none from the prior alone".into())),
        labelled("true", controller.true_cost),
        labelled("optimum", controller.optimal_cost),
    ];
    facts.add("controller", listed(costs));
    if let Some(closed) = &controller.closed_loop {
        let text = format!(
            "on the full plant, ‖x‖ goes from {} to {} in {} steps",
            number(closed.initial_norm),
            number(closed.final_norm),
            closed.recording.inputs.ncols()
        );
        facts.add("closed loop", text);
    }
}
