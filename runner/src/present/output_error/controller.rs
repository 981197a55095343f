//! The lines about a PID: its gains in each form, its margins, and what the uncertainty costs.

use super::phrases::gain_unit;
use crate::config::{Channel, Entry};
use crate::present::numbers::{at_least, at_most, digits, listed, number, rounded};
use crate::present::report::signal;
use crate::present::summary::{Facts, size};
use crate::present::words::controller::percent;
use crate::workflow::result::{Findings, Form, Gains, LoopFeedback, Margins, PidController};

/// A crossover above this share of the log's highest frequency is held there by it.
const AT_THE_LIMIT: f64 = 0.97;

/// The output and the input of the loop.
pub fn channels<'a>(findings: &'a Findings, found: &PidController) -> Option<[&'a Channel; 2]> {
    let named = |all: &'a [Channel], name: &str| all.iter().find(|it| it.name == name);
    Some([
        named(&findings.channels.measured, &found.output)?,
        named(&findings.inputs, &found.input)?,
    ])
}

fn with(value: String, unit: &str) -> String {
    format!("{value} {unit}").trim_end().into()
}

/// Every digit, since the proof is about those.
fn exactly(value: f64) -> String {
    let mut texts = (1..17).map(|count| digits(value, count));
    texts.find(|text| text.parse() == Ok(value)).unwrap_or_else(|| format!("{value:e}"))
}

pub fn add_controller(facts: &mut Facts, findings: &Findings, found: &PidController) {
    let Some((gains, [output, input])) = found.gains.as_ref().zip(channels(findings, found)) else {
        return;
    };
    let unit = gain_unit(input, output);
    let sign = if gains.kp + gains.ki < 0.0 { "; the gains are negative" } else { "" };
    let others = findings.channels.all().count() > 2;
    facts.add(
        "loop",
        format!(
            "{} = C·(setpoint − {}), run every {} s{sign}{}",
            input.name,
            output.name,
            digits(found.sample_time, 6),
            if others { "; all other loops are taken as open" } else { "" }
        ),
    );
    add_forms(facts, gains, &unit);
    found
        .margins
        .iter()
        .for_each(|margins| add_margins(facts, found, margins, &gain_unit(output, input)));
    facts.add(
        "noise",
        format!("the controller's gain on fast noise is {}", with(number(gains.noise_gain), &unit)),
    );
    add_speed(facts, found, [output, input]);
}

/// The loop that the signal is for, and what the rig gets in it.
pub fn add_feedback(facts: &mut Facts, findings: &Findings, feedback: &LoopFeedback) {
    let Gains { kp, ki, kd, tf, .. } = feedback.gains;
    let gains =
        [("kp", kp), ("ki", ki), ("kd", kd), ("tf", tf)].into_iter().filter(|it| it.1 != 0.0);
    let gains = listed(gains.map(|(name, value)| Some(format!("{name} {}", exactly(value)))));
    let place = if feedback.added_to == Entry::Setpoint { "setpoint" } else { "command" };
    let held = feedback.sensitivity.map_or(String::new(), |peak| {
        format!(".\nIt holds every model of the prior, with peaks of at most {}", at_least(peak))
    });
    facts
        .add("feedback", format!("the signal is added to the {place} of a PID with {gains}{held}"));
    if let Some((source, motion)) = signal::motion(findings) {
        facts.add("total input", format!("{}, {source}", size(&motion.inputs, &findings.inputs)));
    }
}

fn add_forms(facts: &mut Facts, gains: &Gains, unit: &str) {
    let has_derivative = gains.kd != 0.0;
    let seconds = |name: &str, value: f64| format!("{name} {} s", exactly(value));
    let filter = || (has_derivative || gains.tf != 0.0).then(|| seconds("tf", gains.tf));
    let gain = |name: &str, value: f64, time: &str| {
        let unit = if unit.is_empty() { time.trim().into() } else { format!("{unit}{time}") };
        Some(with(format!("{name} {}", exactly(value)), &unit))
    };
    let terms = [
        gain("kp", gains.kp, ""),
        gain("ki", gains.ki, " per s"),
        gain("kd", gains.kd, if unit.is_empty() { "s" } else { " times s" })
            .filter(|_| has_derivative),
        filter(),
    ];
    let formula =
        |pid: &str, pi: &str| format!("\nC = {}", if filter().is_some() { pid } else { pi });
    facts.add("parallel", listed(terms) + &formula("kp + ki/s + kd·s/(tf·s + 1)", "kp + ki/s"));
    let times = |form: &Form| {
        let integral = form.ti.map_or("no integral action".into(), |it| seconds("Ti", it));
        listed([
            gain("K", form.k, ""),
            Some(integral),
            filter().map(|_| seconds("Td", form.td)),
            filter(),
        ])
    };
    let Some(standard) = &gains.standard else { return };
    facts.add(
        "standard",
        times(standard) + &formula("K·(1 + 1/(Ti·s) + Td·s/(tf·s + 1))", "K·(1 + 1/(Ti·s))"),
    );
    let series = match &gains.series {
        _ if filter().is_none() => "the same as the standard form".into(),
        Some(series) => times(series) + "\nC = K·(1 + 1/(Ti·s))·(Td·s + 1)/(tf·s + 1)",
        None => "there is none, since the controller's zeros are complex".into(),
    };
    facts.add("series", series);
}

fn add_margins(facts: &mut Facts, found: &PidController, margins: &Margins, plant_unit: &str) {
    let (own, other) = (at_least(margins.sensitivity), at_least(margins.complementary_sensitivity));
    facts.add(
        "peaks",
        format!("S at most {own}, T at most {other}; the bound is {}", found.max_sensitivity),
    );
    let down = |value: f64| rounded(value, 3, f64::floor);
    facts.add(
        "margins",
        format!(
            "the gain may rise {} or fall to {} of itself; phase at least {}°; {} s more delay",
            margins.gain_margin.map_or("without end".into(), |it| format!("{} times", down(it))),
            rounded(margins.lower_gain_margin, 2, f64::ceil),
            down(margins.phase_margin_degrees),
            down(margins.delay_margin)
        ),
    );
    let Some([low, high]) = found.excited_hz else { return };
    let crossover = found.crossover_hz.map(|hertz| {
        let remark = match () {
            () if hertz < low => ", and so says little about a loop this slow",
            () if hertz > AT_THE_LIMIT * high && !found.stated => ", and that holds the loop back",
            () => "",
        };
        format!(
            "{} Hz; the log shows {} to {} Hz{remark}",
            digits(hertz, 3),
            rounded(low, 3, f64::ceil),
            down(high)
        )
    });
    crossover.into_iter().for_each(|text| facts.add("crossover", text));
    if let Some(gain) = margins.unseen_gain {
        facts.add(
            "unseen",
            format!(
                "the loop stays stable if unmodelled dynamics add a gain of less than {} above \
                 {top} Hz,\nwhich is {} times the model's gain there, and less than {} of the \
                 model's gain below {top} Hz",
                with(down(gain), plant_unit),
                rounded(margins.unseen_multiple, 2, f64::floor),
                percent(margins.complementary_sensitivity.recip()),
                top = down(high)
            ),
        );
    }
}

fn add_speed(facts: &mut Facts, found: &PidController, [output, input]: [&Channel; 2]) {
    let unit = output.unit.as_ref().zip(input.unit.as_ref());
    let unit = unit.map_or(String::new(), |(output, input)| format!("{output}·s per {input}"));
    if let Some(error) = found.load_error {
        facts.add(
            "load error",
            format!("{}, summed after a step at the input", with(number(error), &unit)),
        );
    }
    if let Some(share) = found.performance {
        let ideal = "the best gains within the bounds";
        let text = match share.recip() {
            ratio if found.stated => format!(
                "if the model were exact, {ideal} would leave {} times that error",
                digits(ratio.recip(), 3)
            ),
            ..1.01 => "costs nothing: the loop could be no faster if the model were exact".into(),
            ratio => format!(
                "if the model were exact, the loop could be {} times as fast; this one has {}",
                digits(ratio, 3),
                percent(share)
            ),
        };
        facts.add(if found.stated { "ideal" } else { "uncertainty" }, text);
    }
    if let Some(trial) = &found.trial {
        let error = trial
            .load_error
            .map_or("did not settle".into(), |it| format!("left {}", with(number(it), &unit)));
        let load = with(number(trial.load), input.unit.as_deref().unwrap_or_default());
        facts.add(
            "trial",
            format!(
                "the simulated plant has a peak of {}; a load step of {load} {error}",
                at_most(trial.sensitivity)
            ),
        );
    }
}
