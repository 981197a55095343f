//! The class of process models around a fit, and the set that the records leave of it.

use std::collections::BTreeSet;
use std::f64::consts::{PI, TAU};

use super::search::{Constraints, DEFAULT_DAMPING, ProcessSearch};
use super::{ProcessChoice, run_search};
use crate::numerics::enclosing::least_ellipsoid;
use crate::output_error::identify::identification::{IdentifiedSet, IdentifyOptions};
use crate::output_error::model::process::{
    DELAY, ProcessClass, ProcessModel, SECOND_ORDER, THIRD_ORDER, ZERO,
};
use crate::output_error::proof::process::{Probe, ProcessCover, ProcessProblem};
use crate::output_error::{Ellipsoid, TransferModel};
use crate::{Complex, Matrix, Result};

/// The proof examines about this many cells times rows, and at least so many cells.
const MAX_CELL_ROWS: usize = 3_000_000;
const MIN_BUDGET: usize = 1500;
/// What a cell costs besides its passes over the records, in rows.
const OVERHEAD_ROWS: usize = 800;
/// The cells for the ellipsoid of the nominal orders.
const ELLIPSOID_BUDGET: usize = 200;
/// The steps of the scan over delays, for a set that is not proved.
const SEARCHED_DELAY_COUNT: usize = 24;
/// Its scan over dampings is made at these multiples of the third-order coefficient.
const MODE_FACTORS: [f64; 5] = [0.8, 0.9, 1.0, 1.1, 1.25];
/// The class allows this factor less damping than the fit has, and a zero this factor slower.
const DAMPING_MARGIN: f64 = 1.5;
const ZERO_MARGIN: f64 = 4.0;
/// The class's longest delay grows until no fit with it comes within this factor of the bound.
const DELAY_MARGIN: f64 = 1.1;
/// The frequencies at which the envelope is tightened, as multiples of the phase crossover.
const LOOP_PROBES: [f64; 3] = [0.25, 0.55, 1.1];
/// Above it, only the largest gain matters: these multiples, each with its weight.
const HIGH_PROBES: [(f64, f64); 4] = [(2.0, 1.5), (4.0, 0.8), (10.0, 0.3), (1000.0, 0.2)];
/// The weight of the frequencies of a goal, and of the directions that hardly limit a loop.
const GOAL_WEIGHT: f64 = 1.5;
const MINOR_WEIGHT: f64 = 0.25;

impl ProcessChoice {
    /// The set for a filtered error of at most `rms`. `None` if the fit itself exceeds that.
    pub fn enclose(&self, rms: f64, options: &IdentifyOptions) -> Result<Option<IdentifiedSet>> {
        run_search(&self.records, self.skipped_rows, self.min_delay, |search| {
            let bound = search.data.regression.energy(rms);
            let problem = ProcessProblem {
                data: search.data,
                class: self.choose_class(search, bound),
                nominal: self.fit,
                probes: self.choose_probes(&options.frequencies),
                monitor: &options.monitor,
                bound,
            };
            Some(if self.fit.energy < bound {
                self.prove_set(search, &problem).map(Some)
            } else {
                Ok(None)
            })
        })?
    }

    fn choose_class(&self, search: &ProcessSearch, bound: f64) -> ProcessClass {
        let dynamics = self.fit.model.dynamics;
        let constraints = search.get_constraints(&dynamics);
        let longest_zero = ZERO_MARGIN * dynamics.0[ZERO].abs() + 1.0;
        let zero = constraints.zero.map(|end| end.clamp(-longest_zero, longest_zero));
        // Half a period further, a periodic input would fit as well with the opposite sign.
        let mut max_delay = (dynamics.0[DELAY] + 0.6 * PI / self.crossover + 1.0).ceil();
        let mut start = dynamics;
        while max_delay < search.max_delay() {
            let fit =
                search.refine(start, Constraints { delay: [max_delay; 2], zero, ..constraints });
            let Some(fit) = fit.filter(|fit| {
                fit.energy < DELAY_MARGIN * bound && fit.model.gain * self.fit.model.gain > 0.0
            }) else {
                break;
            };
            (start, max_delay) = (fit.model.dynamics, (1.4 * max_delay).ceil());
        }
        let min_damping = (dynamics.get_damping() / DAMPING_MARGIN).min(DEFAULT_DAMPING);
        let max_delay = max_delay.min(search.max_delay()).max(dynamics.0[DELAY].floor() + 1.0);
        ProcessClass { delay: [constraints.delay[0], max_delay], zero, min_damping }
    }

    /// `frequencies` are those of a goal on the response, in cycles per sample.
    fn choose_probes(&self, frequencies: &[f64]) -> Vec<Probe> {
        let lowest = (1.0 / self.row_count as f64).min(0.01 * self.crossover);
        let mut probes = Vec::new();
        let mut add = |angle: f64, weights, is_relative| {
            probes.extend((angle <= PI).then_some(Probe { angle, weights, is_relative }))
        };
        // A loop is limited by the models with more gain and more lag.
        let for_loop = [1.0, 0.5, MINOR_WEIGHT, MINOR_WEIGHT, MINOR_WEIGHT, 0.7, 1.0, 1.0];
        LOOP_PROBES
            .iter()
            .for_each(|factor| add((factor * self.crossover).min(0.8 * PI), for_loop, true));
        add(0.07 * self.crossover, [MINOR_WEIGHT; 8], true);
        let get_weights = |direction: usize, weight: f64| {
            std::array::from_fn(|index| if index == direction { weight } else { 0.0 })
        };
        for (factor, weight) in HIGH_PROBES {
            add((factor * self.crossover).min(PI), get_weights(0, weight), false);
        }
        [lowest, 1e-3 * lowest]
            .into_iter()
            .for_each(|angle| add(angle, get_weights(4, 0.2), false));
        if let [low, .., high] | [low @ high] = *frequencies {
            let angles = [low, (low * high).sqrt(), high]
                .map(|cycles| (TAU * cycles).clamp(lowest, 0.8 * PI));
            angles.into_iter().for_each(|angle| add(angle, [GOAL_WEIGHT; 8], true));
        }
        probes
    }

    fn prove_set(&self, search: &ProcessSearch, problem: &ProcessProblem) -> Result<IdentifiedSet> {
        let mut cover = problem
            .cover_class((MAX_CELL_ROWS / (self.row_count + OVERHEAD_ROWS)).max(MIN_BUDGET))?;
        let envelope = problem.build_envelope(&cover);
        let nominal = self.model.to_transfer_model()?;
        let own_orders = problem.cover_nominal_orders(ELLIPSOID_BUDGET)?;
        if envelope.is_none() {
            // An unfinished proof may have met no member but the nominal one.
            cover.members.extend(&own_orders.members);
            cover.members.extend(search_delays(search, problem));
        }
        let mut alternatives = select_extreme_members(problem, &cover)?;
        for member in envelope.is_none().then(|| search_dampings(problem)).into_iter().flatten() {
            alternatives.push(problem.data.to_physical(member).to_transfer_model()?);
        }
        let (models, coverage) = own_orders.into_hull_models(envelope.as_ref());
        let models = models.into_iter().map(|model| problem.data.to_physical(model));
        let delays = || cover.members.iter().map(|member| member.dynamics.0[DELAY]);
        Ok(IdentifiedSet {
            ellipsoid: enclose_coefficients(&nominal, models)?,
            wider: None,
            coverage,
            box_count: cover.examined_count,
            findings: Vec::new(),
            alternatives,
            needs_alternatives: true,
            process_class: Some(problem.class),
            delay_ranges: vec![[
                delays().fold(f64::INFINITY, f64::min),
                delays().fold(0.0, f64::max),
            ]],
            envelope,
        })
    }
}

/// The members with the extreme gains, among the best fits at delays across the class.
fn search_delays(search: &ProcessSearch, problem: &ProcessProblem) -> Vec<ProcessModel> {
    let (nominal, [shortest, longest]) = (problem.nominal.model, problem.class.delay);
    let constraints = search.get_constraints(&nominal.dynamics);
    let fits = (0..=SEARCHED_DELAY_COUNT).filter_map(|index| {
        let delay = shortest + (longest - shortest) * (index as f64 / SEARCHED_DELAY_COUNT as f64);
        search.refine(nominal.dynamics, Constraints { delay: [delay; 2], ..constraints })
    });
    let members = fits
        .filter(|fit| fit.energy < problem.bound)
        .flat_map(|fit| problem.get_extreme_gains(fit));
    members.filter(|member| member.gain * nominal.gain > 0.0).collect()
}

/// The least damped members that a scan finds, at frequencies near those of the nominal mode.
/// Their peaks lie between the probes.
fn search_dampings(problem: &ProcessProblem) -> impl Iterator<Item = ProcessModel> {
    let nominal = problem.nominal.model.dynamics;
    let [_, second, third, delay, _] = nominal.0;
    MODE_FACTORS.into_iter().filter(move |_| third > 0.0).filter_map(move |factor| {
        let mut fits = (6..20).filter_map(|twentieths| {
            // The delay makes up for the lag that the mode loses.
            let lower = second * f64::from(twentieths) / 20.0;
            let dynamics = nominal
                .with_value(SECOND_ORDER, lower)
                .with_value(THIRD_ORDER, factor * third)
                .with_value(DELAY, (delay + second - lower).min(problem.class.delay[1]));
            problem.data.fit_gain(dynamics).filter(|_| dynamics.get_damping() > 0.0)
        });
        fits.find(|fit| fit.energy < problem.bound).map(|fit| fit.model)
    })
}

/// An ellipsoid that contains the coefficients of `nominal` and of all `models`, in its orders.
fn enclose_coefficients(
    nominal: &TransferModel,
    models: impl Iterator<Item = ProcessModel>,
) -> Result<Ellipsoid> {
    let (orders, center) = (nominal.orders(), nominal.parameters());
    let mut points: Vec<Vec<f64>> = models
        .map(|model| model.get_coefficients(orders.na(), orders.nb()[0], orders.nk()[0]))
        .collect();
    // These keep the ellipsoid from being flat.
    let numerator_size = nominal.b(0).iter().map(|term| term.abs()).sum::<f64>();
    for (index, sign) in (0..center.len()).flat_map(|index| [(index, -1.0), (index, 1.0)]) {
        let mut point = center.to_vec();
        point[index] += sign * if index < orders.na() { 1e-11 } else { 1e-6 * numerator_size };
        points.push(point);
    }
    let offsets = Matrix::from_fn(center.len(), points.len(), |row, column| {
        points[column][row] - center[row]
    });
    let (shift, axes) =
        least_ellipsoid(&offsets).ok_or_else(|| crate::Error::overflow("the set of models"))?;
    let center: Vec<f64> = center.iter().zip(&shift).map(|(value, shift)| value + shift).collect();
    let ellipsoid = Ellipsoid::from_axes(&center, &axes)?;
    let radius = points.iter().map(|point| ellipsoid.distance(point)).fold(0.0, f64::max);
    Ok(ellipsoid.widened(radius * (1.0 + ellipsoid.rounding())))
}

/// The known members with the most and the least gain and phase at some of the probes.
fn select_extreme_members(
    problem: &ProcessProblem,
    cover: &ProcessCover,
) -> Result<Vec<TransferModel>> {
    let mut selected = BTreeSet::new();
    for probe in problem.probes.iter().filter(|probe| probe.is_relative) {
        let evaluate = |member: &ProcessModel| {
            member.dynamics.evaluate_log_response(probe.angle) + Complex::from(member.gain).ln()
        };
        let responses: Vec<Complex> = cover.members.iter().map(evaluate).collect();
        for direction in [Complex::ONE, Complex::I, -Complex::ONE, -Complex::I] {
            let get_height = |index: usize| (responses[index] * direction).re;
            selected.extend(
                (0..responses.len()).max_by(|&x, &y| get_height(x).total_cmp(&get_height(y))),
            );
        }
    }
    selected
        .into_iter()
        .map(|index| problem.data.to_physical(cover.members[index]).to_transfer_model())
        .collect()
}
