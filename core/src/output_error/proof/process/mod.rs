//! The proved set of process models, by branch and bound over their parameters.
//!
//! Each cell is either proved to have no member, or its members' frequency responses are enclosed.
//! The cells that reach farthest beyond the known members are split first. The envelope over all
//! remaining cells holds at every stage, so the budget only decides how tight it is.

mod cell;
mod constraint;
mod enclosure;
mod feasible_region;
mod response;

use cell::ProcessCell;
use constraint::{Analysis, analyse_cell};
use enclosure::ProcessEnclosure;
use feasible_region::CuttingPlane;
use response::LinearResponse;

use crate::numerics::parallel;
use crate::numerics::ranking::highest_first;
use crate::numerics::subdivision::run_subdivision;
use crate::output_error::Coverage;
use crate::output_error::model::envelope::{ResponseEnvelope, build_grid};
use crate::output_error::model::log_polygon::{
    DIRECTION_COUNT, DIRECTIONS, LogPolygon, MIN_GAIN, UNBOUNDED, project,
};
use crate::output_error::model::process::{
    DELAY, PARAMETER_COUNT, POWERS, ProcessClass, ProcessModel, RATE, SECOND_ORDER, THIRD_ORDER,
    ZERO, evaluate_difference,
};
use crate::output_error::model::process_regression::{ProcessFit, ProcessRegression};
use crate::progress::Monitor;
use crate::{Complex, Result};

/// The cells that are split in one round. It is fixed, so no result depends on the thread count.
const BATCH_SIZE: usize = 64;
/// Refinement ends when the envelope exceeds the known members by this fraction of their spread.
const TOLERANCE: f64 = 0.15;
/// The least spread of ln G that the tolerance refers to.
const MIN_SPREAD: f64 = 0.01;
/// A round splits only the cells with at least this fraction of the largest excess.
const SPLIT_FRACTION: f64 = 0.3;
/// In the choice of a parameter to split: the weight of its effect at a probe, and that of the
/// logarithm of its range.
const PROBE_WEIGHT: f64 = 0.5;
const DECADE_WEIGHT: f64 = 0.7;
/// Every third direction of a probe is tightened.
const DIRECTION_STEP: usize = 3;

/// A member is looked for with this fraction of the energy that a cell's linearisation leaves.
const MEMBER_FRACTION: f64 = 0.9;
/// A cell whose center has r·n above this multiple of m is split at once. Above 1, it is unstable.
const MAX_ROUTH_RATIO: f64 = 0.7;
/// An excess above this counts as no bound.
const MAX_EXCESS: f64 = 4.0;
/// While a cell has no bound, the budget is extended by this factor.
const BUDGET_EXTENSION: usize = 12;
/// While an excess is above the first, so that gains may be refused, it is extended by the second.
const LOOSE_EXCESS: f64 = 1.0;
const LOOSE_EXTENSION: usize = 3;
/// The frequencies of the envelope that one task computes.
const CHUNK_SIZE: usize = 32;
/// A saved support is rounded up to a multiple of the inverse of this.
const SUPPORT_RESOLUTION: f64 = 1e5;

/// A frequency at which the envelope is tightened.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    pub angle: f64,
    /// For each eighth of a turn from the direction of more gain, the weight of an excess.
    pub weights: [f64; DIRECTION_COUNT / DIRECTION_STEP],
    /// Whether an excess counts relative to the spread of the known members.
    pub is_relative: bool,
}

/// What to prove, in normalised units.
pub(crate) struct ProcessProblem<'a> {
    pub data: &'a ProcessRegression<'a>,
    pub class: ProcessClass,
    /// γ.
    pub bound: f64,
    /// A member.
    pub nominal: ProcessFit,
    /// In ascending order.
    pub probes: Vec<Probe>,
    pub monitor: &'a Monitor,
}

/// For each probe: the hull of ln G over the known members, and the weights of an excess.
type Incumbent = (Vec<LogPolygon>, Vec<LogPolygon>);

/// A cell that may have members.
struct ProcessNode {
    cell: ProcessCell,
    /// `None` while the cell may hold a K of the other sign.
    enclosure: Option<ProcessEnclosure>,
    /// ln G at each probe.
    polygons: Vec<LogPolygon>,
    /// The relative effect of each parameter on the output.
    effects: [f64; PARAMETER_COUNT],
}

/// The largest weighted distance by which a node exceeds the responses of the known members.
struct EnvelopeExcess {
    size: f64,
    /// The indices of its probe and its direction.
    location: Option<(usize, usize)>,
}

/// The cells that contain every member, and the members that were found.
pub(crate) struct ProcessCover {
    nodes: Vec<ProcessNode>,
    /// In normalised units.
    pub members: Vec<ProcessModel>,
    pub examined_count: usize,
}

impl ProcessProblem<'_> {
    fn row_count(&self) -> usize {
        self.data.regression.signals.longest_record()
    }

    /// Covers the whole class, and examines about `budget` cells.
    pub fn cover_class(&self, budget: usize) -> Result<ProcessCover> {
        self.cover_cell(ProcessCell::from_class(&self.class, self.row_count()), budget)
    }

    /// Covers the models with the nominal model's orders and whole delay.
    pub fn cover_nominal_orders(&self, budget: usize) -> Result<ProcessCover> {
        let (mut cell, nominal) =
            (ProcessCell::from_class(&self.class, self.row_count()), self.nominal.model.dynamics);
        cell.0[nominal.pole_count()..DELAY].fill([0.0; 2]);
        cell.0[DELAY] = [0.0, 1.0].map(|fraction| nominal.0[DELAY].floor() + fraction);
        self.cover_cell(cell, budget)
    }

    fn cover_cell(&self, root: ProcessCell, budget: usize) -> Result<ProcessCover> {
        let (mut nodes, mut members) = (Vec::new(), Vec::new());
        let mut attained = vec![LogPolygon::EMPTY; self.probes.len()];
        let mut has_one_sign = self.add_members(self.nominal, &mut members, &mut attained);
        let batch = Vec::from_iter(has_one_sign.then_some(root));
        let examine = |(attained, weights): &Incumbent, cell| self.examine(cell, attained, weights);
        let select_batch = |(attained, weights): &mut Incumbent, outcomes: Vec<_>, count: usize| {
            for (node, fit) in outcomes.into_iter().flatten() {
                nodes.push(node);
                if let Some(fit) = fit {
                    has_one_sign &= self.add_members(fit, &mut members, attained);
                }
            }
            let add_excess = |node: ProcessNode| (node.find_excess(attained, weights), node);
            let mut ranked: Vec<_> = nodes.drain(..).map(add_excess).collect();
            highest_first(&mut ranked, |(excess, _)| excess.size);
            let max_excess = ranked.first().map_or(0.0, |(excess, _)| excess.size.min(MAX_EXCESS));
            let threshold = match count / budget {
                0 => TOLERANCE.max(SPLIT_FRACTION * max_excess),
                1..LOOSE_EXTENSION => LOOSE_EXCESS,
                LOOSE_EXTENSION..BUDGET_EXTENSION => MAX_EXCESS,
                _ => f64::INFINITY,
            };
            let split_count = ranked.partition_point(|(excess, _)| excess.size > threshold);
            nodes.extend(ranked.drain(split_count.min(BATCH_SIZE)..).map(|(_, node)| node));
            *weights = self.get_weights(attained);
            let halves = ranked.iter().flat_map(|(excess, node)| self.split(node, excess.location));
            halves.filter(|_| has_one_sign).collect()
        };
        let weights = self.get_weights(&attained);
        let (state, monitor) = (&mut (attained, weights), self.monitor);
        let examined_count =
            run_subdivision(state, batch, Some(budget), monitor, examine, select_batch)?;
        nodes.extend(
            (!has_one_sign).then(|| ProcessNode::without_bound(root, [0.0; PARAMETER_COUNT])),
        );
        Ok(ProcessCover { nodes, members, examined_count })
    }

    /// The members with the dynamics of `fit`, and the lowest and the highest gain.
    pub fn get_extreme_gains(&self, fit: ProcessFit) -> [ProcessModel; 2] {
        let spread = (self.bound - fit.energy).max(0.0).sqrt() / fit.gain_sensitivity;
        [-spread, spread].map(|change| ProcessModel { gain: fit.model.gain + change, ..fit.model })
    }

    /// Adds the members with the dynamics of `fit` and the extreme gains. Returns whether those
    /// have the nominal sign.
    fn add_members(
        &self,
        fit: ProcessFit,
        all_members: &mut Vec<ProcessModel>,
        attained: &mut [LogPolygon],
    ) -> bool {
        let members = self.get_extreme_gains(fit);
        all_members.extend(members);
        for (polygon, probe) in attained.iter_mut().zip(&self.probes) {
            let dynamics = fit.model.dynamics.evaluate_log_response(probe.angle);
            let [first, second] = members.map(|member| dynamics + member.gain.abs().ln());
            *polygon = polygon.hull(&LogPolygon::from_support(|unit| {
                project(first, unit).max(project(second, unit))
            }));
        }
        members.iter().all(|member| member.gain * self.nominal.model.gain > 0.0)
    }

    /// The node of `cell`, with a member that may pass the `attained` responses; `None` if the cell
    /// has no member.
    fn examine(
        &self,
        cell: ProcessCell,
        attained: &[LogPolygon],
        weights: &[LogPolygon],
    ) -> Option<(ProcessNode, Option<ProcessFit>)> {
        let cell = cell.contract_to_class(self.class.min_damping)?;
        let [rate, second, third, ..] = cell.center().0;
        if rate * third > MAX_ROUTH_RATIO * second {
            let effects = cell.0.map(|[low, high]| (high - low) / (high + f64::MIN_POSITIVE));
            return Some((
                ProcessNode::without_bound(cell, [effects[0], effects[1], effects[2], 0.0, 0.0]),
                None,
            ));
        }
        let Analysis::Open(constraint, effects) = analyse_cell(self.data, &cell, self.bound) else {
            return None;
        };
        let Some(constraint) = constraint else {
            return Some((ProcessNode::without_bound(cell, effects), None));
        };
        let enclosure = ProcessEnclosure::new(cell, constraint, self.bound)?;
        let (cell, gain) = enclosure.get_bounding_box();
        let find_member = |enclosure: &ProcessEnclosure, objective| {
            let dynamics =
                enclosure.get_dynamics(&enclosure.region.find_point(&objective, MEMBER_FRACTION));
            let dynamics = dynamics.with_min_damping(self.class.min_damping);
            self.data.fit_gain(dynamics).filter(|fit| fit.energy <= self.bound)
        };
        if gain.iter().any(|gain| gain * self.nominal.model.gain <= 0.0) {
            return Some((
                ProcessNode::without_bound(cell, effects),
                find_member(&enclosure, Default::default()),
            ));
        }
        let mut polygons = attained.to_vec();
        let mut cuts = [CuttingPlane::default(); DIRECTION_COUNT];
        for ((polygon, probe), weights) in polygons.iter_mut().zip(&self.probes).zip(weights) {
            let directions = (0..DIRECTION_COUNT).filter(|&direction| weights.0[direction] > 0.0);
            enclosure.extend_hull(polygon, probe.angle, directions, &mut cuts);
        }
        let node = ProcessNode { cell, enclosure: Some(enclosure), polygons, effects };
        let excess = node.find_excess(attained, weights);
        let location =
            excess.location.filter(|_| excess.size > TOLERANCE).zip(node.enclosure.as_ref());
        let fit = location.and_then(|((probe, direction), enclosure)| {
            find_member(
                enclosure,
                LinearResponse::new(enclosure, self.probes[probe].angle).project(direction).1,
            )
        });
        Some((node, fit))
    }

    /// For each probe and direction, the inverse of the excess that counts as 1.
    fn get_weights(&self, attained: &[LogPolygon]) -> Vec<LogPolygon> {
        let get_weights = |(probe, polygon): (&Probe, &LogPolygon)| {
            let widths = (0..MIN_GAIN)
                .map(|direction| polygon.0[direction] + polygon.0[direction + MIN_GAIN]);
            let scale =
                if probe.is_relative { 0.5 * widths.fold(0.0, f64::max) + MIN_SPREAD } else { 1.0 };
            let mut weights = [0.0; DIRECTION_COUNT];
            weights
                .iter_mut()
                .step_by(DIRECTION_STEP)
                .zip(probe.weights)
                .for_each(|(entry, weight)| *entry = weight / scale);
            LogPolygon(weights)
        };
        self.probes.iter().zip(attained).map(get_weights).collect()
    }

    /// Splits `node` along the parameter with the largest effect on the output or at the `probe`.
    fn split(&self, node: &ProcessNode, location: Option<(usize, usize)>) -> [ProcessCell; 2] {
        let (center, half_widths) = (node.cell.center(), node.cell.half_widths());
        let mut effects = node.effects;
        if let Some((probe, direction)) = location {
            let angle = self.probes[probe].angle;
            let difference = evaluate_difference(angle);
            let size = center.evaluate_denominator(difference).norm();
            let [rate, second, third] =
                POWERS.map(|power| difference.norm().powi(power as i32) / size);
            let zero = (difference / (1.0 + center.0[ZERO] * difference)).norm();
            let slopes = [rate, second, third, angle * DIRECTIONS[direction].im.abs(), zero];
            for index in 0..PARAMETER_COUNT {
                effects[index] =
                    effects[index].max(PROBE_WEIGHT * slopes[index] * half_widths[index]);
            }
        }
        let row_count = self.row_count() as f64;
        let scales = [0.3 / row_count, 0.3, 0.1, 0.0, 0.0];
        // A range over decades has a relative effect near 1, whatever its width.
        for index in [RATE, SECOND_ORDER, THIRD_ORDER] {
            let [low, high] = node.cell.0[index];
            effects[index] *= 1.0 + DECADE_WEIGHT * (high / low.max(scales[index])).max(1.0).ln();
        }

        let open = (0..PARAMETER_COUNT).filter(|&index| half_widths[index] > 0.0);
        let index = open.max_by(|&x, &y| effects[x].total_cmp(&effects[y])).unwrap_or(DELAY);
        node.cell.split(index, scales[index])
    }

    /// The envelope of `cover` in physical units; `None` if a cell has no bound.
    pub fn build_envelope(&self, cover: &ProcessCover) -> Option<ResponseEnvelope> {
        let enclosures: Vec<&ProcessEnclosure> = cover
            .nodes
            .iter()
            .map(|node| node.enclosure.as_ref())
            .collect::<Option<_>>()
            .filter(|all: &Vec<_>| !all.is_empty())?;
        let angles = build_grid(self.row_count(), self.class.min_damping);
        let unit = self.data.gain_unit();
        let chunks = parallel::map(true, angles.chunks(CHUNK_SIZE).collect(), |angles| {
            // Neighbouring frequencies have nearly the same cuts, and the same outermost cells.
            let mut cells: Vec<_> = enclosures
                .iter()
                .map(|enclosure| (enclosure, [CuttingPlane::default(); DIRECTION_COUNT]))
                .collect();
            let bound_response = |&angle: &f64| {
                let (mut hull, mut owners) = (LogPolygon::EMPTY, [0; DIRECTION_COUNT]);
                for (index, (enclosure, cuts)) in cells.iter_mut().enumerate() {
                    let before = hull;
                    enclosure.extend_hull(&mut hull, angle, 0..DIRECTION_COUNT, cuts);
                    (0..DIRECTION_COUNT)
                        .filter(|&it| hull.0[it] > before.0[it])
                        .for_each(|it| owners[it] = index);
                }
                owners.sort_unstable();
                owners
                    .chunk_by(|x, y| x == y)
                    .enumerate()
                    .for_each(|(front, same)| cells.swap(front, same[0]));
                LogPolygon(hull.translate(Complex::from(unit.ln()), 0.0).0.map(|support| {
                    match support > 0.1 * UNBOUNDED {
                        true => UNBOUNDED,
                        false => (support * SUPPORT_RESOLUTION).ceil() / SUPPORT_RESOLUTION,
                    }
                }))
            };
            angles.iter().map(bound_response).collect::<Vec<_>>()
        });
        let polygons = chunks.concat();
        let gains = || {
            enclosures
                .iter()
                .flat_map(|enclosure| enclosure.get_bounding_box().1)
                .map(|gain| gain * unit)
        };
        let gain = [gains().reduce(f64::min)?, gains().reduce(f64::max)?];
        Some(ResponseEnvelope { class: self.class, gain, angles, polygons })
    }
}

impl ProcessNode {
    fn without_bound(cell: ProcessCell, effects: [f64; PARAMETER_COUNT]) -> Self {
        Self { cell, enclosure: None, polygons: Vec::new(), effects }
    }

    fn find_excess(&self, attained: &[LogPolygon], weights: &[LogPolygon]) -> EnvelopeExcess {
        let mut excess = EnvelopeExcess {
            size: if self.enclosure.is_some() { 0.0 } else { UNBOUNDED },
            location: None,
        };
        for (probe, polygon) in self.polygons.iter().enumerate() {
            for direction in (0..DIRECTION_COUNT).step_by(DIRECTION_STEP) {
                let size = (polygon.0[direction] - attained[probe].0[direction])
                    * weights[probe].0[direction];
                if size > excess.size {
                    excess = EnvelopeExcess { size, location: Some((probe, direction)) };
                }
            }
        }
        excess
    }
}

impl ProcessCover {
    /// Models, in normalised units, whose coefficients θ have those of every member in their convex
    /// hull. Unless every cell has a bound and the whole class has an `envelope`, they are only the
    /// members that were found.
    pub fn into_hull_models(
        self,
        envelope: Option<&ResponseEnvelope>,
    ) -> (Vec<ProcessModel>, Coverage) {
        let boxes = self.nodes.iter().map(|node| Some(node.enclosure.as_ref()?.get_bounding_box()));
        let Some(boxes) = envelope.and(boxes.collect::<Option<Vec<_>>>()) else {
            return (self.members, Coverage::Searched);
        };
        let corners = boxes.into_iter().flat_map(|(cell, gains)| {
            cell.get_corners()
                .into_iter()
                .flat_map(move |dynamics| gains.map(|gain| ProcessModel { dynamics, gain }))
        });
        (corners.collect(), Coverage::Proved)
    }
}
