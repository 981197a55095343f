//! The pictures of a loop: its Nyquist curves, and its answers to a step.

use std::f64::consts::TAU;

use tarex_core::Complex;

use super::controller::channels;
use crate::config::Channel;
use crate::present::numbers::with_unit;
use crate::present::report::{Mark, Part, Plot, colour};
use crate::workflow::result::{Findings, PidController};

/// The part of the plane that is shown: its left and right edge, then its lower and upper.
const WINDOW: [[f64; 2]; 2] = [[-2.9, 1.1], [-1.45, 0.75]];
/// The most points of a band over time.
const BAND_POINTS: usize = 500;

pub fn part(findings: &Findings, found: &PidController) -> Option<Part> {
    let [output, input] = channels(findings, found)?;
    let curves = &found.curves;
    let mut plots = Vec::from_iter((!curves.nyquist.is_empty()).then(|| nyquist(found)));
    let steps = [
        ("setpoint", output, &curves.setpoint, &[][..]),
        ("load", input, &curves.load, found.trial.as_ref().map_or(&[], |trial| &trial.curve)),
    ];
    for (at, (name, channel)) in
        [("Output", output), ("Control effort", input)].into_iter().enumerate()
    {
        for (step, stepped, all, trial) in steps.iter().filter(|it| !it.2.is_empty()) {
            let title = format!("{name} after a {step} step of {}", one(stepped));
            let mut plot = Plot::new(
                title,
                "time [s]",
                with_unit(&format!("change of {}", channel.name), &channel.unit),
            );
            let time = |step: usize| step as f64 * found.sample_time;
            let edge = |pick: fn(f64, f64) -> f64| {
                let shown = (0..all[0].len()).step_by(all[0].len().div_ceil(BAND_POINTS));
                shown.map(move |step| {
                    (time(step), all.iter().map(|it| it[step][at]).fold(all[0][step][at], pick))
                })
            };
            let along = |curve: &[[f64; 2]]| {
                curve.iter().enumerate().map(|(step, it)| (time(step), it[at])).collect::<Vec<_>>()
            };
            plot.add(
                "outermost models",
                colour::FIRST,
                Mark::Area,
                edge(f64::min).chain(edge(f64::max).rev()),
            );
            plot.add("nominal", colour::FIRST, Mark::Line, along(&all[0]));
            if !trial.is_empty() {
                plot.add("simulated plant", colour::TRUTH, Mark::Dashed, along(trial));
            }
            plots.push(plot);
        }
    }
    Some(Part::with_main_plot("The loop", plots))
}

fn one(channel: &Channel) -> String {
    channel.unit.as_ref().map_or("1".into(), |unit| format!("1 {unit}"))
}

fn nyquist(found: &PidController) -> Plot {
    let mut plot = Plot::new("Nyquist curve of the loop", "real part", "imaginary part");
    [plot.x.window, plot.y.window] = WINDOW.map(Some);
    let is_shown = |it: &Complex| {
        [it.re, it.im].iter().zip(WINDOW).all(|(at, [low, high])| (low..=high).contains(at))
    };
    let mut draw = |mut label: &str, colour, mark, points: &[Complex]| {
        for run in points.split(|it| !is_shown(it)).filter(|run| !run.is_empty()) {
            plot.add(std::mem::take(&mut label), colour, mark, run.iter().map(|it| (it.re, it.im)));
        }
    };
    let [nominal, others @ ..] = &found.curves.nyquist[..] else { return plot };
    for (at, curve) in others.iter().enumerate() {
        draw(if at == 0 { "outermost models" } else { "" }, colour::PALE, Mark::Line, curve);
    }
    draw("nominal", colour::FIRST, Mark::Line, nominal);
    let peak = found.max_sensitivity;
    let beyond = peak * peak - 1.0;
    for (name, colour, centre, radius) in [
        ("S", colour::GOAL, 1.0, peak.recip()),
        ("T", colour::SIGNAL, peak * peak / beyond, peak / beyond),
    ] {
        let circle: Vec<_> = (0..=180)
            .map(|at| Complex::from_polar(radius, TAU * f64::from(at) / 180.0) - centre)
            .collect();
        draw(&format!("|{name}| = {peak}"), colour, Mark::Dashed, &circle);
    }
    draw("", colour::BOUND, Mark::Dots, &[Complex::new(-1.0, 0.0)]);
    plot
}
