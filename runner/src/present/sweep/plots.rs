//! A sweep's plots: a dot for each trial, and a line through the medians of each series.

use std::collections::BTreeMap;

use super::table::{label, median, sorted};
use crate::config::{Grid, PlotSection};
use crate::present::report::{Mark, Plot};
use crate::workflow::result::Trial;

pub fn draw(grid: &Grid, outcomes: &[Trial]) -> Vec<Plot> {
    grid.plots.iter().map(|section| plot(grid, outcomes, section)).collect()
}

fn spans_decades(values: &[f64]) -> bool {
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    least > 0.0 && values.iter().any(|&value| value > 20.0 * least)
}

fn plot(grid: &Grid, outcomes: &[Trial], section: &PlotSection) -> Plot {
    let along = grid.axes.iter().position(|axis| axis.0 == section.x).unwrap_or_default();
    let quantity = match &section.y[..] {
        [first, rest @ ..] if !rest.is_empty() => first.rsplit('.').next().unwrap_or(first),
        names => names.first().map_or("", String::as_str),
    };
    let mut plot = Plot::new(format!("{quantity} over {}", section.x), &section.x, quantity);
    let values = &grid.axes[along].1;
    let positions =
        values.iter().map(|value| value.as_f64()).collect::<Option<Vec<f64>>>().unwrap_or_else(
            || {
                plot.x.categories = values.iter().map(label).collect();
                (0..values.len()).map(|at| at as f64).collect()
            },
        );
    plot.x.logarithmic = spans_decades(&positions);
    plot.y.logarithmic = spans_decades(
        &section.y.iter().flat_map(|metric| sorted(outcomes, metric)).collect::<Vec<_>>(),
    );

    // One series for each combination of the other keys.
    let mut series: BTreeMap<Vec<usize>, Vec<(f64, &[Trial])>> = BTreeMap::new();
    for (point, trials) in outcomes.chunks(grid.repeats).enumerate() {
        let mut choices = grid.choices(point * grid.repeats);
        let position = positions[std::mem::take(&mut choices[along])];
        series.entry(choices).or_default().push((position, trials));
    }
    let mut colour = 0;
    for (choices, points) in &mut series {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let others = grid
            .axes
            .iter()
            .zip(choices)
            .enumerate()
            .filter(|(at, (axis, _))| *at != along && axis.1.len() > 1);
        let names: Vec<String> = others
            .map(|(_, ((key, values), &choice))| {
                if values[choice].is_number() {
                    format!("{key} {}", label(&values[choice]))
                } else {
                    label(&values[choice])
                }
            })
            .collect();
        for metric in &section.y {
            let columns: Vec<(f64, Vec<f64>)> = points
                .iter()
                .map(|&(position, trials)| (position, sorted(trials, metric)))
                .collect();
            let medians: Vec<(f64, f64)> = columns
                .iter()
                .filter_map(|(position, values)| Some((*position, median(values)?)))
                .collect();
            let name = names
                .iter()
                .chain((section.y.len() > 1).then_some(metric))
                .cloned()
                .collect::<Vec<_>>()
                .join(", ");
            plot.add(
                if medians.is_empty() { format!("{name} (no result)") } else { name },
                colour,
                Mark::Line,
                medians,
            );
            plot.add(
                "",
                colour,
                Mark::Dots,
                columns
                    .iter()
                    .flat_map(|(position, values)| values.iter().map(|&value| (*position, value))),
            );
            colour += 1;
        }
    }
    plot
}
