//! The models around a fit with one more real lag and any delays, whole or not.

use std::f64::consts::PI;

use nalgebra::DVector;

use crate::Matrix;
use crate::numerics::dense::identity;
use crate::numerics::vector::add_multiple;
use crate::output_error::TransferModel;
use crate::output_error::model::basis::RegressionBasis;
use crate::output_error::model::gain::absolute_sum;
use crate::output_error::model::parametrisation::Coordinates;
use crate::output_error::model::polynomial::{at_frequency, product};
use crate::output_error::model::regression::Regression;

/// The largest number of iterations of a minimisation or a maximisation.
pub(crate) const MAX_ITERATIONS: usize = 8;
/// The fractions of a step that the line search tries.
pub(crate) const STEP_FRACTIONS: [f64; 5] = [0.98, 0.7, 0.35, 0.12, 0.03];
/// An iteration that gains less than this fraction of the set's first-order width is the last.
const CONVERGENCE_TOLERANCE: f64 = 3e-3;
/// The finite-difference step, as a fraction of the set's width. Slow poles leave few digits.
pub(crate) const DIFFERENCE_STEP: f64 = 1e-2;

/// A function of a model that is maximised.
pub(super) type ModelObjective<'a> = dyn Fn(&TransferModel) -> f64 + Send + Sync + 'a;

/// One model of a [`Family`], in normalised units.
#[derive(Clone)]
pub(super) struct FamilyPoint {
    /// The nonlinear parameters: the denominator's coordinates, the lag, and each input's delay in
    /// samples.
    pub(super) parameters: DVector<f64>,
    numerators: DVector<f64>,
    /// The residual energy with the best numerators.
    pub(super) energy: f64,
}

/// The models that fit at fixed nonlinear parameters: the best numerators, plus `axes` times the
/// unit ball.
struct NumeratorSet {
    best: FamilyPoint,
    axes: Matrix,
}

pub(super) struct Family<'a> {
    /// For the orders of the fit.
    pub(super) regression: &'a Regression<'a>,
    /// γ.
    pub(super) bound: f64,
    /// γ less the energy of the fit.
    pub(super) slack: f64,
    /// The bounds on the lag and on each delay.
    pub(super) bounds: Vec<[f64; 2]>,
    /// The least size of a denominator at the Nyquist frequency. Once the extra lag has taken over
    /// from a pole, that pole could ring there unseen, which makes it no lag.
    pub(super) min_nyquist_gain: f64,
    /// The least [`get_steady_fraction`] of each numerator. A zero near 1 would hide the spare pole
    /// there, and the pair could give the rig any steady gain.
    pub(super) min_steady_fractions: Vec<f64>,
}

impl Family<'_> {
    /// The index of the lag among the nonlinear parameters. The delays follow it.
    pub(super) fn lag_index(&self) -> usize {
        self.regression.orders.na()
    }

    /// The model of `point` in physical units; `None` if a zero hides the steady gain.
    pub(super) fn model(&self, point: &FamilyPoint) -> Option<TransferModel> {
        let Regression { orders, signals, .. } = self.regression;
        let mut nk = Vec::new();
        let mut numerators = Vec::new();
        for (input, channel) in signals.inputs.iter().enumerate() {
            let (whole, fraction) = self.split_delay(&point.parameters, input);
            let unit = signals.output.unit / channel.unit;
            let terms = orders.numerator(input);
            let own = &point.numerators.as_slice()[terms.start - orders.na()..][..terms.len()];
            if get_steady_fraction(own) < self.min_steady_fractions[input] {
                return None;
            }
            numerators.push(product(own, &[unit * (1.0 - fraction), unit * fraction]));
            nk.push(whole);
        }
        TransferModel::new(&self.denominator(&point.parameters), &numerators, &nk).ok()
    }

    /// The best model with these nonlinear `parameters`, whether it fits or not.
    pub(super) fn fit_at(&self, parameters: DVector<f64>) -> Option<FamilyPoint> {
        Some(self.fit_numerators(parameters)?.best)
    }

    /// Minimises the residual energy from `point` by Gauss-Newton, with the extra lag fixed.
    pub(super) fn minimise(&self, mut point: FamilyPoint) -> FamilyPoint {
        for _ in 0..MAX_ITERATIONS {
            let Some((step, _)) = self.linearise(&point, &[self.lag_index()]) else { break };
            let trials = STEP_FRACTIONS
                .iter()
                .map(|&fraction| self.apply_step(&point, &(&step * fraction)).parameters);
            let mut trials = trials.filter_map(|parameters| self.fit_at(parameters));
            let Some(lower) = trials.find(|it| it.energy < point.energy) else { break };
            let gain = point.energy - lower.energy;
            point = lower;
            if gain < CONVERGENCE_TOLERANCE * self.slack {
                break;
            }
        }
        point
    }

    /// Maximises `objective` from `start` over the models that fit, by sequential linearisation.
    pub(super) fn maximise(
        &self,
        start: &FamilyPoint,
        objective: &ModelObjective,
    ) -> Option<FamilyPoint> {
        let (mut best, mut maximiser, mut value) =
            self.maximise_numerators(start.parameters.clone(), objective)?;
        for _ in 0..MAX_ITERATIONS {
            let Some((step, span)) = self.find_step(&best, objective) else { break };
            let trials = STEP_FRACTIONS
                .iter()
                .map(|&fraction| self.apply_step(&best, &(&step * fraction)).parameters);
            let mut trials =
                trials.filter_map(|parameters| self.maximise_numerators(parameters, objective));
            let Some(higher) = trials.find(|it| it.2 > value) else { break };
            let gain = higher.2 - value;
            (best, maximiser, value) = higher;
            if gain < CONVERGENCE_TOLERANCE * span {
                break;
            }
        }
        Some(maximiser)
    }

    /// If models with these `parameters` fit: the best, the maximiser of `objective`, and its
    /// value.
    fn maximise_numerators(
        &self,
        parameters: DVector<f64>,
        objective: &ModelObjective,
    ) -> Option<(FamilyPoint, FamilyPoint, f64)> {
        let NumeratorSet { best, axes } =
            self.fit_numerators(parameters).filter(|it| it.best.energy <= self.bound)?;
        let axes = axes.insert_rows(0, best.parameters.len(), 0.0);
        let direction =
            self.get_gradient(&best, &axes, objective)?.try_normalize(f64::MIN_POSITIVE);
        let maximiser = direction.map_or(best.clone(), |it| self.apply_step(&best, &(axes * it)));
        let value = objective(&self.model(&maximiser)?);
        Some((best, maximiser, value))
    }

    /// The step to the maximiser of `objective` among the models that fit to first order, and the
    /// half-width of its range there. A parameter at an active bound is fixed.
    fn find_step(
        &self,
        point: &FamilyPoint,
        objective: &ModelObjective,
    ) -> Option<(DVector<f64>, f64)> {
        let mut fixed = Vec::new();
        loop {
            let (centre, axes) = self.linearise(point, &fixed)?;
            let gradient = self.get_gradient(point, &axes, objective)?;
            let step = centre + axes * gradient.try_normalize(f64::MIN_POSITIVE)?;
            let is_blocked = |&(entry, bounds): &(usize, &[f64; 2])| {
                let end = bounds[usize::from(step[entry] >= 0.0)];
                point.parameters[entry] == end && !fixed.contains(&entry)
            };
            match (self.lag_index()..).zip(&self.bounds).find(is_blocked) {
                Some((entry, _)) => fixed.push(entry),
                None => return Some((step, gradient.norm())),
            }
        }
    }

    /// The derivative of `objective` along each of `axes`.
    fn get_gradient(
        &self,
        point: &FamilyPoint,
        axes: &Matrix,
        objective: &ModelObjective,
    ) -> Option<DVector<f64>> {
        let here = objective(&self.model(point)?);
        let along = |axis: usize| {
            let perturbed = add_step(point, &(axes.column(axis) * DIFFERENCE_STEP));
            Some((objective(&self.model(&perturbed)?) - here) / DIFFERENCE_STEP)
                .filter(|slope| slope.is_finite())
        };
        (0..axes.ncols()).map(along).collect::<Option<Vec<_>>>().map(DVector::from_vec)
    }

    fn apply_step(&self, point: &FamilyPoint, step: &DVector<f64>) -> FamilyPoint {
        let mut moved = add_step(point, step);
        self.clamp(&mut moved.parameters);
        moved
    }

    pub(super) fn clamp(&self, parameters: &mut DVector<f64>) {
        for (entry, &[low, high]) in (self.lag_index()..).zip(&self.bounds) {
            parameters[entry] = parameters[entry].clamp(low, high);
        }
    }

    /// The centre and the axes of the steps in (parameters, numerators) that fit to first order.
    /// The parameters with the indices `fixed` do not change.
    fn linearise(&self, point: &FamilyPoint, fixed: &[usize]) -> Option<(DVector<f64>, Matrix)> {
        let a = self.denominator(&point.parameters);
        let (terms, parameter_count) = (point.numerators.len(), point.parameters.len());
        let (mut basis, later) = self.build_basis(&point.parameters, &a);
        basis.push_simulated_lags(terms, point.energy);
        let mut later = later.into_iter().zip(&point.numerators);
        for &count in self.regression.orders.nb() {
            let mut by_delay = vec![0.0; self.regression.rows()];
            for (change, &coefficient) in later.by_ref().take(count) {
                add_multiple(&mut by_delay, -coefficient, &change);
            }
            basis.push(by_delay);
        }
        let whole = basis.triangle();

        let (rows, size) = (whole.nrows(), parameter_count + terms);
        let mut system = Matrix::zeros(rows + parameter_count, size + 1);
        let by_parameters =
            whole.columns(terms + 1, a.len() - 1) * self.jacobian(&point.parameters);
        system.view_mut((0, 0), by_parameters.shape()).copy_from(&by_parameters);
        let by_delays = whole.columns_range(terms + a.len()..);
        system.view_mut((0, self.lag_index() + 1), by_delays.shape()).copy_from(&by_delays);
        system.view_mut((0, parameter_count), (rows, terms)).copy_from(&-whole.columns(0, terms));
        system[(terms, size)] = whole[(terms, terms)];
        // Where the data do not limit a step, its length does. A delay may move as far as a lag.
        let reach =
            1.0 + point.parameters.rows_range(self.lag_index()..).max().min(self.bounds[0][1]);
        for entry in 0..parameter_count {
            let longest = if entry < self.lag_index() { 1.0 } else { reach };
            system[(rows + entry, entry)] = self.slack.sqrt() / longest;
        }
        fixed.iter().for_each(|&entry| system.view_mut((0, entry), (rows, 1)).fill(0.0));
        let triangle = system.qr().unpack_r();
        let mut inverse =
            triangle.view((0, 0), (size, size)).solve_upper_triangular(&identity(size))?;
        fixed.iter().for_each(|&entry| inverse.row_mut(entry).fill(0.0));
        let radius = (self.bound - triangle[(size, size)].powi(2)).max(0.0).sqrt();
        let centre = -&inverse * triangle.column(size).rows(0, size);
        (centre.sum() + inverse.sum()).is_finite().then(|| (centre, inverse * radius))
    }

    fn fit_numerators(&self, parameters: DVector<f64>) -> Option<NumeratorSet> {
        let a = Some(self.denominator(&parameters));
        let a = a.filter(|a| at_frequency(a, PI).norm() >= self.min_nyquist_gain)?;
        let whole = Some(self.build_basis(&parameters, &a).0)
            .filter(RegressionBasis::is_covered)?
            .triangle();
        let terms = self.regression.numerator_terms();
        let inverse =
            whole.view((0, 0), (terms, terms)).solve_upper_triangular(&identity(terms))?;
        let numerators = &inverse * whole.column(terms).rows(0, terms);
        let energy = whole[(terms, terms)].powi(2);
        let axes = inverse * (self.bound - energy).max(0.0).sqrt();
        (energy + numerators.sum())
            .is_finite()
            .then_some(NumeratorSet { best: FamilyPoint { parameters, numerators, energy }, axes })
    }

    /// The basis with the inputs' columns and the output, and how each of those columns changes
    /// with a sample more of delay.
    fn build_basis<'b>(
        &'b self,
        parameters: &DVector<f64>,
        a: &'b [f64],
    ) -> (RegressionBasis<'b>, Vec<Vec<f64>>) {
        let mut basis = RegressionBasis::new(self.regression, a);
        let mut changes = Vec::new();
        for (input, &terms) in self.regression.orders.nb().iter().enumerate() {
            let (whole, fraction) = self.split_delay(parameters, input);
            for pair in basis.lagged(input, whole, terms + 1).windows(2) {
                let (mut column, mut change) = (pair[0].clone(), pair[1].clone());
                add_multiple(&mut change, -1.0, &column);
                add_multiple(&mut column, fraction, &change);
                basis.push(column);
                changes.push(change);
            }
        }
        basis.push(basis.output());
        (basis, changes)
    }

    fn split_delay(&self, parameters: &DVector<f64>, input: usize) -> (usize, f64) {
        let delay = parameters[self.lag_index() + 1 + input];
        let whole = delay.max(0.0).floor();
        (whole as usize, delay - whole)
    }

    fn get_coordinates(&self, parameters: &DVector<f64>) -> Coordinates {
        Coordinates(vec![0.0; self.lag_index()], self.regression.signals.parametrisation)
            .moved(parameters.as_slice(), 1.0)
    }

    /// 1 − p·q⁻¹, whose mean delay is the lag; or 1, if the family has no room for a lag.
    fn get_lag_factor(&self, parameters: &DVector<f64>) -> Vec<f64> {
        let lag = parameters[self.lag_index()];
        if self.bounds[0][1] > 0.0 { vec![1.0, -lag / (1.0 + lag)] } else { vec![1.0] }
    }

    fn denominator(&self, parameters: &DVector<f64>) -> Vec<f64> {
        product(&self.get_coordinates(parameters).denominator(), &self.get_lag_factor(parameters))
    }

    /// The derivatives of the whole denominator by the coordinates and by the lag.
    fn jacobian(&self, parameters: &DVector<f64>) -> Matrix {
        let (own, lagging) = (self.get_coordinates(parameters), self.get_lag_factor(parameters));
        let by_coordinates = own.jacobian();
        let columns =
            by_coordinates.as_slice().chunks(self.lag_index()).map(|it| product(it, &lagging));
        let mut entries: Vec<f64> = columns.flatten().collect();
        let rows = entries.len() / self.lag_index();
        let by_lag = -(1.0 + parameters[self.lag_index()]).powi(-2);
        entries.extend(own.denominator().iter().take(rows).map(|entry| entry * by_lag));
        Matrix::from_vec(rows, self.lag_index() + 1, entries)
    }
}

/// The absolute sum of the coefficients `b`, divided by the sum of their absolute values.
pub(super) fn get_steady_fraction(b: &[f64]) -> f64 {
    b.iter().sum::<f64>().abs() / absolute_sum(b)
}

fn add_step(point: &FamilyPoint, step: &DVector<f64>) -> FamilyPoint {
    let parameter_count = point.parameters.len();
    FamilyPoint {
        parameters: &point.parameters + step.rows(0, parameter_count),
        numerators: &point.numerators + step.rows_range(parameter_count..),
        energy: point.energy,
    }
}
