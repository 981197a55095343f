//! Plots of a signal and of its experiment, over time, frequency and iterations.

use tarex_core::Matrix;
use tarex_core::input::amplitude_spectrum;

use super::plot::{Mark, Plot, colour};
use crate::config::Channel;
use crate::present::numbers::with_unit;
use crate::workflow::result::{Design, Findings, Recording};

/// More channels on one axis would repeat the colours.
const MOST_IN_A_PLOT: usize = 8;

/// The channels that can share an axis, with that axis's label.
fn by_unit(channels: &[Channel], suffix: &str) -> Vec<(String, Vec<usize>)> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (at, channel) in channels.iter().enumerate() {
        let fits = |group: &&mut Vec<usize>| {
            channels[group[0]].unit == channel.unit && group.len() < MOST_IN_A_PLOT
        };
        match groups.iter_mut().find(fits) {
            Some(group) => group.push(at),
            None => groups.push(vec![at]),
        }
    }
    let label = |group: &[usize]| {
        let first = &channels[group[0]];
        let name = match (group.len(), suffix) {
            (1, _) => format!("{} {suffix}", first.name),
            (_, "") => "value".into(),
            _ => suffix.into(),
        };
        with_unit(name.trim(), &first.unit)
    };
    groups.into_iter().map(|group| (label(&group), group)).collect()
}

/// The experiment as it was simulated, or else as it is predicted, with which of the two it is.
pub fn motion(findings: &Findings) -> Option<(&'static str, &Recording)> {
    let simulated = findings.log.as_ref().map(|log| ("simulated", log));
    simulated.or(findings.prediction.as_ref().map(|it| ("predicted from the prior", it)))
}

/// Draws physical records over time. Limits are in scaled units.
pub struct Traces<'a> {
    findings: &'a Findings,
    sample_time: f64,
}

impl<'a> Traces<'a> {
    pub fn new(findings: &'a Findings, design: &Design) -> Self {
        Self { findings, sample_time: design.sample_time }
    }

    pub fn measured(&self, title: &str, record: &Matrix, limits: Option<&Vec<f64>>) -> Vec<Plot> {
        self.draw(title, record, &self.findings.channels.measured, limits, 0)
    }

    pub fn inputs(&self, title: &str, record: &Matrix, limits: Option<&Vec<f64>>) -> Vec<Plot> {
        self.draw(title, record, &self.findings.inputs, limits, 1)
    }

    /// Each value lasts for `hold` steps.
    fn draw(
        &self,
        title: &str,
        record: &Matrix,
        channels: &[Channel],
        limits: Option<&Vec<f64>>,
        hold: usize,
    ) -> Vec<Plot> {
        let time = |step: usize| self.sample_time * step as f64;
        let end = time(record.ncols() + hold - 1);
        let plot = |(label, group): (String, Vec<usize>)| {
            let mut plot = Plot::new(title, "time [s]", label);
            for (colour, &at) in group.iter().enumerate() {
                let steps = 0..record.ncols();
                let corners = steps
                    .flat_map(|k| (k..=k + hold).map(move |edge| (time(edge), record[(at, k)])));
                let name = if group.len() > 1 { channels[at].name.as_str() } else { "" };
                plot.add(name, colour, Mark::Line, corners);
            }
            let Some(limits) = limits else { return plot };
            let bounds: Vec<f64> =
                group.iter().map(|&at| limits[at] * channels[at].scale).collect();
            if bounds.iter().all(|&bound| bound == bounds[0]) {
                plot.add_bounds("limit", bounds[0], [0.0, end]);
                return plot;
            }
            for (colour, &bound) in bounds.iter().enumerate() {
                let name = if colour == 0 { "limit" } else { "" };
                plot.add(name, colour, Mark::Dashed, [(0.0, bound), (end, bound)]);
                plot.add("", colour, Mark::Dashed, [(0.0, -bound), (end, -bound)]);
            }
            plot
        };
        let suffix = if self.findings.channels.has_operating_point() { "deviation" } else { "" };
        by_unit(channels, suffix).into_iter().map(plot).collect()
    }
}

/// The signal over time, and its spectrum.
pub fn plots(findings: &Findings, design: &Design) -> Vec<Plot> {
    let inputs = &findings.signal_channels;
    let limits = design.limits.input.as_ref().filter(|_| inputs[0].name == findings.inputs[0].name);
    let mut plots =
        Traces::new(findings, design).draw("Test signal", &design.signal, inputs, limits, 1);
    let spectrum = amplitude_spectrum(&design.signal);
    let spacing = 1.0 / (design.sample_time * design.steps as f64);
    for (label, group) in by_unit(inputs, "amplitude") {
        let mut plot = Plot::new("Spectrum, without the mean", "frequency [Hz]", label);
        plot.x.logarithmic = true;
        for (colour, &at) in group.iter().enumerate() {
            // Side by side, so that no input hides another. The mean has no place on this axis.
            let shift = 1.0 + 0.04 * colour as f64 / group.len() as f64;
            let lines =
                (1..spectrum.ncols()).map(|k| (k as f64 * shift * spacing, spectrum[(at, k)]));
            let name = if group.len() > 1 { inputs[at].name.as_str() } else { "" };
            plot.add(name, colour, Mark::Stems, lines);
        }
        plots.push(plot);
    }
    plots
}

/// What the plant does. `measured` is what to call its states or outputs.
pub fn experiment(findings: &Findings, design: &Design, measured: &str) -> Vec<Plot> {
    let Some((source, motion)) = motion(findings) else { return Vec::new() };
    let traces = Traces::new(findings, design);
    let limits = &design.limits;
    let title = format!("{measured}, {source}");
    let mut plots =
        traces.measured(&title, &motion.measured, limits.state.as_ref().or(limits.output.as_ref()));
    if findings.has_feedback() {
        let title = format!("Total input, {source}");
        plots.extend(traces.inputs(&title, &motion.inputs, limits.input.as_ref()));
    }
    plots
}

fn energy_label(inputs: &[Channel]) -> String {
    let shared =
        inputs[0].unit.as_ref().filter(|_| inputs.iter().all(|it| it.unit == inputs[0].unit));
    let unit = match shared {
        _ if inputs.iter().any(|input| input.scale != 1.0) => Some("scaled".into()),
        Some(unit) if unit.chars().all(char::is_alphabetic) => Some(format!("{unit}²")),
        other => other.map(|unit| format!("({unit})²")),
    };
    with_unit("energy Σ‖u‖²", &unit)
}

/// The signal's energy beside the floor and what `others` need, and how the design came to it.
pub fn energy<'a>(
    findings: &Findings,
    design: &Design,
    others: impl Iterator<Item = (&'a str, Option<f64>)>,
) -> Vec<Plot> {
    let label = energy_label(&findings.signal_channels);
    let floor = design.floor.filter(|&floor| floor > 0.0);
    let gain = findings.guarantee.signal.as_ref().and_then(|judgement| judgement.required_gain);
    let needed = gain.filter(|gain| (gain - 1.0).abs() > 0.01).map(|it| it * it * design.energy);
    let own = [
        ("lower bound", floor, colour::BOUND),
        ("this signal", Some(design.energy), colour::FIRST),
        ("its least multiple", needed, colour::OTHER),
    ];
    let all = own.into_iter().chain(others.map(|(name, energy)| (name, energy, colour::OTHER)));
    let bars: Vec<_> =
        all.filter_map(|(name, energy, colour)| Some((name, energy?, colour))).collect();

    let mut plots = Vec::new();
    if bars.len() > 1 {
        let mut plot = Plot::new("Energy to guarantee the goal", "signal", &label);
        plot.x.categories = bars.iter().map(|bar| bar.0.into()).collect();
        plot.y.logarithmic = bars.iter().any(|a| bars.iter().any(|b| a.1 > 30.0 * b.1));
        for (at, &(_, height, colour)) in bars.iter().enumerate() {
            plot.add("", colour, Mark::Bars, [(at as f64, height)]);
        }
        plots.push(plot);
    }
    if design.convergence.len() > 1 {
        let mut plot = Plot::new("Convergence", "iteration", label);
        plot.y.logarithmic = true;
        let points = || design.convergence.iter().map(|&(at, energy)| (at as f64, energy));
        plot.add("iterate", colour::FIRST, Mark::Line, points());
        plot.add("", colour::FIRST, Mark::Dots, points());
        if let Some(floor) = floor {
            plot.add(
                "lower bound",
                colour::BOUND,
                Mark::Dashed,
                points().map(|point| (point.0, floor)),
            );
        }
        plots.push(plot);
    }
    plots
}
