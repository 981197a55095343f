//! The prior, the goal and the identified set as ellipses: their shadows on two entries of [A B].

use std::f64::consts::TAU;

use tarex_core::{Model, ParameterSet, Weight};

use crate::config::{Channel, Channels};
use crate::present::report::{Mark, Plot, colour};
use crate::workflow::result::{Findings, StateFindings};

/// The corners of an ellipse.
const CORNERS: u32 = 96;

/// Two entries of one row, measured from a model in physical units.
struct View<'a> {
    channels: &'a Channels,
    origin: &'a Model,
    row: usize,
    columns: [usize; 2],
}

impl View<'_> {
    fn physical(&self, scaled: impl Fn(usize) -> f64) -> (f64, f64) {
        self.columns
            .map(|column| self.channels.physical_entry(self.row, column, scaled(column)))
            .into()
    }

    fn point(&self, model: &Model) -> (f64, f64) {
        let difference = model.parameters() - self.origin.parameters();
        self.physical(|column| difference[(self.row, column)])
    }

    fn ellipse(&self, centre: &Model, weight: &Weight) -> Vec<(f64, f64)> {
        let centre = self.point(centre);
        let spread = weight.inverse_factor();
        // An orthonormal basis of the only directions of Δ that move these two entries.
        let plane = spread.select_columns(&self.columns).qr().q();
        let corner = |at: u32| {
            let (sine, cosine) = (TAU * f64::from(at) / f64::from(CORNERS)).sin_cos();
            let delta = plane.column(0) * cosine + plane.column(1) * sine;
            let (x, y) = self.physical(|column| delta.dot(&spread.column(column)));
            (centre.0 + x, centre.1 + y)
        };
        (0..=CORNERS).map(corner).collect()
    }

    fn axis(&self, matrix: &str, of: &Channel) -> String {
        let state = &self.channels.measured[self.row];
        let units = state.unit.as_ref().zip(of.unit.as_ref()).filter(|(a, b)| a != b);
        let unit = units.map_or(String::new(), |(a, b)| format!(" [{a} per {b}]"));
        format!("Δ{matrix}({}, {}){unit}", state.name, of.name)
    }

    fn plot(&self, title: &str, found: &StateFindings, prior: Option<&ParameterSet>) -> Plot {
        let states = &self.channels.measured;
        let input = &self.channels.inputs[self.columns[1] - states.len()];
        let mut plot = Plot::new(title, self.axis("A", &states[self.row]), self.axis("B", input));
        if let Some(set) = prior {
            plot.add("prior", colour::PRIOR, Mark::Line, self.ellipse(set.centre(), set.weight()));
        }
        if let Some(goal) = &found.goal {
            plot.add("goal", colour::GOAL, Mark::Dashed, self.ellipse(self.origin, &goal.scaled));
        }
        if let Some(set) = identified(found) {
            plot.add(
                "identified",
                colour::FIRST,
                Mark::Line,
                self.ellipse(set.centre(), set.weight()),
            );
        }
        if let Some(simulation) = &found.simulation {
            plot.add(
                "true value",
                colour::TRUTH,
                Mark::Dots,
                [self.point(&simulation.scaled_truth)],
            );
        }
        plot
    }
}

fn identified(found: &StateFindings) -> Option<&ParameterSet> {
    found.estimate.as_ref()?.set.as_ref()
}

pub(super) fn plots(findings: &Findings, found: &StateFindings) -> Vec<Plot> {
    let prior = found.prior.as_ref().map(|prior| &prior.set);
    let Some(origin) = identified(found).or(prior).map(ParameterSet::centre) else {
        return Vec::new();
    };
    // The state that an input drives hardest, with its own pole and that input's gain.
    let (row, input) = origin.b().iamax_full();
    let columns = [row, origin.states() + input];
    // The ellipsoid around physical parameters is far larger than the prior, so it is not drawn.
    let prior = prior.filter(|_| found.prior.as_ref().is_some_and(|it| it.parameters.is_none()));
    let view = View { channels: &findings.channels, origin, row, columns };
    if identified(found).is_none() {
        return vec![view.plot("Sets about the prior's centre", found, prior)];
    }
    let mut plots = vec![view.plot("Sets about the estimate", found, prior)];
    plots.extend(prior.map(|_| view.plot("The same, without the prior", found, None)));
    plots
}
