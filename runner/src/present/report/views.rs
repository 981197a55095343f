//! What users of identification tools look for first, for both model structures.

use std::f64::consts::TAU;

use super::page::Part;
use super::plot::{Mark, Plot, colour};
use crate::config::Channel;
use crate::present::numbers::{fit_in_percent, label, with_unit};
use tarex_core::output_error::Correlation;

use crate::workflow::result::{Bode, Comparison, Findings, Range, Response};

/// More outputs than this get no plots of their own.
const MOST_OUTPUTS: usize = 8;
/// A band that has no bound is drawn this many times, or degrees, from its curve.
const OPEN_GAIN: f64 = 10.0;
const OPEN_PHASE: f64 = 180.0;

/// Measured against simulated output, on the fitted logs and on those for validation.
pub fn comparison(findings: &Findings, sample_time: Option<f64>) -> Part {
    let plot = |what: &str, (compared, channel): (&Comparison, &Channel)| {
        let title = format!("{what}: {}", fit_in_percent(compared.fit));
        let axis = if sample_time.is_some() { "time [s]" } else { "row" };
        let mut plot = Plot::new(title, axis, label(channel));
        let curve = |at: usize| {
            let points = compared.trace.iter();
            points.map(move |it| {
                (it[0] * sample_time.unwrap_or(1.0), it[at] + channel.operating_point)
            })
        };
        plot.add("measured", colour::MEASURED, Mark::Line, curve(1));
        // A diverging simulation would flatten the measurement to a line.
        if compared.fit.is_some_and(|fit| fit > -10.0) {
            plot.add("simulated", colour::FIRST, Mark::Line, curve(2));
        }
        plot
    };
    let outputs = &findings.channels.measured;
    let mut plots = Vec::new();
    for (at, output) in outputs.iter().enumerate().take(MOST_OUTPUTS) {
        plots.extend(findings.comparison.get(at).map(|it| plot("The log", (it, output))));
        plots.extend(findings.validation.get(at).map(|it| plot("Validation", (it, output))));
    }
    Part::new("Measured and simulated", plots, Vec::new())
}

pub fn frequency_response(findings: &Findings) -> Part {
    let groups = findings.bode.iter().map(|bode| bode_plots(findings, bode)).collect();
    Part::bode("The frequency response", groups)
}

/// One of the two halves of a Bode plot.
struct Half {
    pick: fn(&Response) -> Range,
    /// The ends of a band about a value, where it has none of its own.
    open: fn(f64) -> [f64; 2],
}

fn bode_plots(findings: &Findings, bode: &Bode) -> Vec<Plot> {
    let output = &findings.channels.measured[bode.output];
    let input = &findings.inputs[bode.input];
    let pair = format!("{} → {}", input.name, output.name);
    let unit = output.unit.as_ref().zip(input.unit.as_ref()).map(|(a, b)| format!("{a} per {b}"));
    let over_frequency = |title: &str, axis: String| {
        let mut plot = Plot::new(format!("{title}, {pair}"), "frequency [Hz]", axis);
        plot.x.logarithmic = true;
        plot
    };
    let bode = &aligned(bode);
    let mut gain = over_frequency("Gain", with_unit("gain", &unit));
    gain.y.logarithmic = true;
    draw(
        &mut gain,
        bode,
        &Half { pick: |it| it.gain, open: |it| [it / OPEN_GAIN, it * OPEN_GAIN] },
    );
    let mut phase = over_frequency("Phase", "phase [°]".into());
    let open = |it: f64| [it - OPEN_PHASE, it + OPEN_PHASE];
    draw(&mut phase, bode, &Half { pick: |it| it.phase_degrees, open });

    let mut width = over_frequency("Half-width", "share of the gain [%]".into());
    width.y.logarithmic = true;
    let errors = |curve: &[Response]| -> Vec<(f64, f64)> {
        curve.iter().filter_map(|it| Some((it.frequency_hz, 100.0 * it.error?))).collect()
    };
    let guaranteed = bode.guaranteed.iter().map(|&(hertz, share)| (hertz, 100.0 * share)).collect();
    for (name, colour, mark, points) in [
        ("prior", colour::PRIOR, Mark::Line, errors(&bode.prior)),
        ("goal", colour::GOAL, Mark::Dashed, errors(&bode.goal)),
        ("signal's guarantee", colour::SIGNAL, Mark::Dots, guaranteed),
        ("identified", colour::FIRST, Mark::Line, errors(&bode.estimate)),
    ] {
        if !points.is_empty() {
            width.add(name, colour, mark, points);
        }
    }
    let mut plots = vec![gain, phase, width];
    if let [(first, _), .., (last, _)] = bode.coherence[..] {
        let mut plot = over_frequency("Coherence", "share that the inputs explain".into());
        plot.add("from the log", colour::BOUND, Mark::Dots, bode.coherence.iter().copied());
        for level in [0.0, 1.0] {
            plot.add("", colour::MEASURED, Mark::Dashed, [(first, level), (last, level)]);
        }
        plots.push(plot);
    }
    plots
}

/// The curves with whole turns added to their phases, so that they lie on the first of them.
fn aligned(bode: &Bode) -> Bode {
    let reference = if bode.estimate.is_empty() { &bode.prior } else { &bode.estimate };
    let mut bode = bode.clone();
    for point in
        [&mut bode.prior, &mut bode.goal, &mut bode.truth, &mut bode.measured].into_iter().flatten()
    {
        let nearest = reference.iter().find(|it| it.frequency_hz >= point.frequency_hz);
        let phase = &mut point.phase_degrees;
        if let Some((own, theirs)) = phase.value.zip(nearest.and_then(|it| it.phase_degrees.value))
        {
            let shift = 360.0 * ((theirs - own) / 360.0).round();
            let ends = [&mut phase.value, &mut phase.low, &mut phase.high];
            ends.into_iter().flatten().for_each(|end| *end += shift);
        }
    }
    bode
}

fn draw(plot: &mut Plot, bode: &Bode, half: &Half) {
    // Each point as its frequency, its lower end, its value and its upper end.
    let points = |curve: &[Response]| -> Vec<[f64; 4]> {
        let point = |response: &Response| {
            let range = (half.pick)(response);
            let [least, most] = (half.open)(range.value?);
            let low = range.low.map_or(least, |low| low.max(least));
            Some([
                response.frequency_hz,
                low,
                range.value?,
                range.high.map_or(most, |it| it.min(most)),
            ])
        };
        curve.iter().filter_map(point).collect()
    };
    let along = |points: &[[f64; 4]], at: usize| {
        points.iter().map(|it| (it[0], it[at])).collect::<Vec<_>>()
    };
    if !bode.measured.is_empty() {
        plot.add(
            "log, without a model",
            colour::MEASURED,
            Mark::Dots,
            along(&points(&bode.measured), 2),
        );
    }
    for (name, colour, curve) in
        [("prior", colour::PRIOR, &bode.prior), ("identified", colour::FIRST, &bode.estimate)]
    {
        let points = points(curve);
        if curve.iter().any(|point| point.error.is_some()) {
            let outline = along(&points, 1).into_iter().chain(along(&points, 3).into_iter().rev());
            plot.add("", colour, Mark::Area, outline);
        }
        if !points.is_empty() {
            plot.add(name, colour, Mark::Line, along(&points, 2));
        }
    }
    let goal = points(&bode.goal);
    if !goal.is_empty() {
        plot.add("goal", colour::GOAL, Mark::Dashed, along(&goal, 1));
        plot.add("", colour::GOAL, Mark::Dashed, along(&goal, 3));
    }
    if !bode.truth.is_empty() {
        plot.add("true", colour::TRUTH, Mark::Dashed, along(&points(&bode.truth), 2));
    }
}

/// Each group of poles [re, im] with its name, beside the unit circle.
pub fn poles<'a>(groups: impl IntoIterator<Item = (&'a str, &'a Vec<[f64; 2]>)>) -> Plot {
    let mut plot = Plot::new("Poles", "real part", "imaginary part");
    plot.is_isometric = true;
    let circle = (0..=120).map(|at| (TAU * f64::from(at) / 120.0).sin_cos());
    plot.add("unit circle", colour::BOUND, Mark::Dashed, circle);
    for (colour, (name, poles)) in groups.into_iter().enumerate() {
        plot.add(name, colour, Mark::Dots, poles.iter().map(|&pole| pole.into()));
    }
    plot
}

/// Correlations over their lags, with the widest of their bands.
pub fn correlations<'a>(
    title: &str,
    band: &str,
    curves: impl IntoIterator<Item = (&'a str, &'a Correlation)>,
) -> Plot {
    let mut plot = Plot::new(title, "lag [steps]", "correlation [–]");
    let mut level = 0.0_f64;
    let mut span = [0.0, 1.0];
    for (colour, (name, curve)) in curves.into_iter().enumerate().take(MOST_OUTPUTS) {
        let lag = |at: usize| curve.first_lag as f64 + at as f64;
        plot.add(
            name,
            colour,
            Mark::Line,
            curve.values.iter().enumerate().map(|(at, &it)| (lag(at), it)),
        );
        level = level.max(curve.band);
        span = [lag(0), lag(curve.values.len().saturating_sub(1))];
    }
    plot.add_bounds(band, level, span);
    plot
}

/// For each input, how each output's residual correlates with it.
pub fn input_correlations(findings: &Findings) -> Vec<Plot> {
    let plot = |(at, input): (usize, &Channel)| {
        let curves =
            findings.comparison.iter().map(|it| (it.name.as_str(), &it.input_correlation[at]));
        correlations(&format!("Residual against {}", input.name), "95% band if unrelated", curves)
    };
    let shown = if findings.comparison.is_empty() { 0 } else { MOST_OUTPUTS };
    findings.inputs.iter().enumerate().take(shown).map(plot).collect()
}
