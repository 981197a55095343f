//! The curves of an output-error model's Bode plots.

use std::f64::consts::TAU;

use tarex_core::Random;
use tarex_core::output_error::{OutputModel, OutputPrior, TransferModel};
use tarex_sim::Rig;

use super::figures::compute_curve;
use super::round::Round;
use crate::workflow::bode::{MOST_PLOTS, frequencies, from_discs};
use crate::workflow::error::Result;
use crate::workflow::result::{Bode, Response};

/// How far a plot reaches below and above the band of interest.
const MARGIN: f64 = 5.0;
/// Below this coherence, an estimate without a model is mostly noise.
const COHERENT: f64 = 0.5;
/// The corners that picture a prior with ranges.
const CORNERS: usize = 200;

/// Returns the plots of a signal or of an estimate. With a `rig` they show the truth too.
pub fn plot_paths(round: &Round, rig: Option<&Rig>) -> Result<Vec<Bode>> {
    let (job, models, mut plots) = (&round.job, round.get_models(), Vec::new());
    let of_plan = round.plan.as_ref().map(|plan| plan.design.sample_time);
    let Some(sample_time) = of_plan.or(models.first().map(|model| model.sample_time)) else {
        return Ok(plots);
    };
    let of_estimate = round.estimate.as_ref().map(|estimate| &estimate.figures.frequencies_hz);
    let Some(band) = job.signal_goal().map(|goal| &goal.frequencies_hz).or(of_estimate) else {
        return Ok(plots);
    };
    let highest = band.iter().copied().fold(1e-6 / sample_time, f64::max);
    let lowest = band.iter().copied().filter(|&it| it > 0.0).fold(highest, f64::min);
    // A resonance that the model misses shows only where the plot reaches.
    let lines = models.iter().flat_map(|fitted| &fitted.spectrum.lines);
    let seen =
        lines.filter(|line| line.coherence > COHERENT).map(|line| line.frequency / sample_time);
    let grid = frequencies(lowest / MARGIN, seen.fold(highest * MARGIN, f64::max), sample_time);
    let angle = |hertz: f64| TAU * hertz * sample_time;

    let inputs = job.channels.inputs.len();
    let pairs = (0..job.channels.measured.len()).flat_map(|i| (0..inputs).map(move |j| (i, j)));
    for (output, input) in pairs.take(MOST_PLOTS) {
        let mut bode = Bode { output, input, ..Bode::default() };
        let fitted = models.get(output);
        let prior = job.prior.as_ref().map(|priors| &priors[output]);
        let Some(centre) = fitted.map(OutputModel::nominal).or(prior.map(|it| it.models.nominal()))
        else {
            continue;
        };
        if let Some(fitted) = fitted {
            bode.estimate = compute_curve(&fitted.to_bands()?, input, &grid)?;
            let lines =
                fitted.spectrum.lines.iter().map(|line| (line.frequency / sample_time, line));
            let shown = lines.filter(|(hertz, _)| (grid[0]..=grid[grid.len() - 1]).contains(hertz));
            bode.coherence = shown.clone().map(|(hertz, line)| (hertz, line.coherence)).collect();
            let coherent = shown.filter(|(_, line)| line.coherence > COHERENT);
            bode.measured =
                from_discs(coherent.map(|(hertz, line)| (hertz, line.response[input], 0.0)));
        }
        if let Some(prior) = prior {
            bode.prior = prior_curve(prior, input, &grid, sample_time)?;
        }
        let mut rising: Vec<usize> = (0..band.len()).filter(|&at| band[at] > 0.0).collect();
        rising.sort_by(|&a, &b| band[a].total_cmp(&band[b]));
        let in_goal = job.paths[output].contains(&input);
        let goal = job.signal_goal().filter(|_| in_goal);
        let leeway = |at| goal.map_or(1.0, |goal| goal.leeway(output, input, at));
        if let Some(wanted) = goal.and_then(|goal| goal.response) {
            bode.goal = from_discs(rising.iter().map(|&at| {
                let gain = centre.response(input, angle(band[at]));
                (band[at], gain, wanted * leeway(at) * gain.norm())
            }));
        }
        if let Some(widths) = round
            .plan
            .as_ref()
            .filter(|_| in_goal)
            .and_then(|plan| plan.get_half_widths(output, input))
        {
            bode.guaranteed =
                rising.iter().map(|&at| (band[at], widths[at] * leeway(at))).collect();
        }
        if let Some(rig) = rig {
            let truth = |&hertz: &f64| {
                Some((
                    hertz,
                    rig.frequency_response(hertz * sample_time).ok()?[(output, input)],
                    0.0,
                ))
            };
            bode.truth = from_discs(grid.iter().filter_map(truth));
        }
        plots.push(bode);
    }
    Ok(plots)
}

/// An ellipsoid gives true bands. Ranges are only pictured, by their corners.
fn prior_curve(
    prior: &OutputPrior,
    input: usize,
    grid: &[f64],
    sample_time: f64,
) -> Result<Vec<Response>> {
    if let Some(bands) = prior.bands(sample_time)? {
        return compute_curve(&bands, input, grid);
    }
    let (prior, nominal) = (&prior.models, prior.models.nominal());
    let Some((low, high)) = prior.ranges() else { return Ok(Vec::new()) };
    let mut random = Random::new(0, "prior's corners");
    let mut corner = |_| {
        let pick = |(low, high): (&f64, &f64)| if random.uniform() < 0.5 { *low } else { *high };
        TransferModel::from_parameters(
            prior.orders().clone(),
            low.iter().zip(high).map(pick).collect(),
        )
    };
    let corners: Vec<TransferModel> = (0..CORNERS).flat_map(&mut corner).collect();
    Ok(from_discs(grid.iter().map(|&hertz| {
        let angle = TAU * hertz * sample_time;
        let centre = nominal.response(input, angle);
        let distances = corners.iter().map(|model| (model.response(input, angle) - centre).norm());
        (hertz, centre, distances.fold(0.0, f64::max))
    })))
}
