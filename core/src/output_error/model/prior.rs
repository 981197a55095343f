//! What is known of a model before an experiment.

use nalgebra::DVector;

use crate::margins::COEFFICIENT_ROUNDING;
use crate::numerics::dense::{identity, invert_lower, triangular_factor};
use crate::numerics::hull::nearest_in_hull;
use crate::output_error::model::ellipsoid::NO_ELLIPSOID;
use crate::output_error::{DenominatorBox, Ellipsoid, ModelError, Orders, Quantity, TransferModel};
use crate::{Matrix, Random, Result};

/// The scale of a coefficient that is known exactly. It only steers the search for a separation.
const NARROWEST: f64 = 1e-9;
/// The range of a term that is added to an ellipsoid, as a share of the narrowest other's.
const PADDING: f64 = 1e-3;

/// A set of models of one output, with a nominal one. Only its stable models count.
#[derive(Debug, Clone, PartialEq)]
pub struct Prior {
    nominal: TransferModel,
    shape: Shape,
    /// The middle of the denominators, as a₁ … a_na.
    middle: DVector<f64>,
    /// Takes a denominator's distance from the middle to where the prior has about unit size.
    whitening: Matrix,
}

#[derive(Debug, Clone, PartialEq)]
enum Shape {
    Ellipsoid(Ellipsoid),
    Ranges { low: Vec<f64>, high: Vec<f64> },
}

impl Prior {
    /// The models in `ellipsoid`, such as an earlier experiment leaves, with its best fit.
    pub fn from_ellipsoid(nominal: TransferModel, ellipsoid: Ellipsoid) -> Result<Self> {
        Quantity::Parameters.exactly(ellipsoid.centre().len(), nominal.parameters().len())?;
        let na = nominal.orders().na();
        let shadow = triangular_factor(&ellipsoid.axes().rows(0, na).into_owned());
        Ok(Self {
            nominal,
            middle: DVector::from_column_slice(&ellipsoid.centre()[..na]),
            whitening: invert_lower(&shadow).ok_or(NO_ELLIPSOID)?,
            shape: Shape::Ellipsoid(ellipsoid),
        })
    }

    /// The models with each entry of θ between `low` and `high`, which may be equal.
    pub fn from_ranges(nominal: TransferModel, low: Vec<f64>, high: Vec<f64>) -> Result<Self> {
        for ends in [&low, &high] {
            Quantity::Parameters.exactly(ends.len(), nominal.parameters().len())?;
            Quantity::Parameters.finite(ends)?;
        }
        let outside = |&at: &usize| !(low[at]..=high[at]).contains(&nominal.parameters()[at]);
        if let Some(parameter) = (0..low.len()).find(outside) {
            return ModelError::NominalOutsideRange { parameter }.fail();
        }
        let na = nominal.orders().na();
        let scales = DVector::from_fn(na, |i, _| 2.0 / (high[i] - low[i]).max(NARROWEST));
        Ok(Self {
            nominal,
            middle: DVector::from_fn(na, |i, _| 0.5 * (low[i] + high[i])),
            whitening: Matrix::from_diagonal(&scales),
            shape: Shape::Ranges { low, high },
        })
    }

    /// The prior that holds this `model` alone.
    pub(crate) fn exactly(model: TransferModel) -> Result<Self> {
        let ends = model.parameters().to_vec();
        Self::from_ranges(model, ends.clone(), ends)
    }

    /// The same models for an output and inputs that are each divided by their scale.
    pub fn scaled(&self, output_scale: f64, input_scales: &[f64]) -> Result<Self> {
        let units = self.orders().units(output_scale, input_scales)?;
        let scaled = |values: &[f64]| values.iter().zip(&units).map(|(x, unit)| x * unit).collect();
        let nominal = self.nominal.scaled(output_scale, input_scales)?;
        match &self.shape {
            Shape::Ellipsoid(shape) => Self::from_ellipsoid(nominal, shape.rescaled(&units)?),
            Shape::Ranges { low, high } => Self::from_ranges(nominal, scaled(low), scaled(high)),
        }
    }

    /// The same models as they answer to the `inputs` alone, while the others rest.
    pub fn of_inputs(&self, inputs: &[usize]) -> Result<Self> {
        let nominal = self.nominal.of_inputs(inputs)?;
        let terms = inputs.iter().flat_map(|&input| self.orders().numerator(input));
        let kept: Vec<usize> = (0..self.orders().na()).chain(terms).collect();
        let of_kept = |ends: &[f64]| kept.iter().map(|&at| ends[at]).collect();
        match &self.shape {
            Shape::Ellipsoid(shape) => Self::from_ellipsoid(nominal, shape.shadow(&kept)?),
            Shape::Ranges { low, high } => Self::from_ranges(nominal, of_kept(low), of_kept(high)),
        }
    }

    /// The same models in `wider` orders, with next to nothing in the terms that they lack.
    pub(crate) fn padded_to(&self, wider: &Orders) -> Result<Self> {
        let places = self.orders().places_in(wider)?;
        let padded = |values: &[f64]| {
            let model = TransferModel::from_parameters(self.orders().clone(), values.to_vec())?;
            Ok::<_, crate::Error>(model.padded_to(wider)?.parameters().to_vec())
        };
        let nominal = self.nominal.padded_to(wider)?;
        let shape = match &self.shape {
            Shape::Ranges { low, high } => {
                return Self::from_ranges(nominal, padded(low)?, padded(high)?);
            }
            Shape::Ellipsoid(shape) => shape,
        };
        let narrowest = shape.half_widths()[wider.na()..].iter().copied().fold(f64::MAX, f64::min);
        let mut axes = identity(wider.parameters()) * (PADDING * narrowest);
        for (i, &row) in places.iter().enumerate() {
            places
                .iter()
                .enumerate()
                .for_each(|(j, &column)| axes[(row, column)] = shape.axes()[(i, j)]);
        }
        Self::from_ellipsoid(nominal, Ellipsoid::from_axes(&padded(shape.centre())?, &axes)?)
    }

    /// The nominal model.
    pub fn nominal(&self) -> &TransferModel {
        &self.nominal
    }

    /// The orders and delays of every model.
    pub fn orders(&self) -> &Orders {
        self.nominal.orders()
    }

    /// The ellipsoid, if the prior is one.
    pub fn ellipsoid(&self) -> Option<&Ellipsoid> {
        match &self.shape {
            Shape::Ellipsoid(ellipsoid) => Some(ellipsoid),
            Shape::Ranges { .. } => None,
        }
    }

    /// The lower and the upper ends of θ, if the prior is given by ranges.
    pub fn ranges(&self) -> Option<(&[f64], &[f64])> {
        match &self.shape {
            Shape::Ellipsoid(_) => None,
            Shape::Ranges { low, high } => Some((low, high)),
        }
    }

    /// Whether θ is in the ellipsoid or the ranges. Stability is not checked.
    pub fn holds(&self, parameters: &[f64]) -> bool {
        parameters.len() == self.orders().parameters()
            && match &self.shape {
                Shape::Ellipsoid(ellipsoid) => ellipsoid.distance(parameters) <= 1.0,
                Shape::Ranges { low, high } => is_between(parameters, low, high),
            }
    }

    /// Whether some model has the denominator `a` = (1, a₁, …). Stability is not checked.
    pub(crate) fn holds_denominator(&self, a: &[f64]) -> bool {
        a.len() == self.orders().na() + 1
            && match &self.shape {
                Shape::Ellipsoid(_) => self.whitened(a).norm() <= 1.0,
                Shape::Ranges { low, high } => is_between(&a[1..], low, high),
            }
    }

    /// True only if no denominator in `cell` is the prior's. A box that misses the prior by little
    /// may have to be halved before this shows.
    pub(crate) fn misses(&self, cell: &DenominatorBox) -> bool {
        let corners = cell.corners();
        let points: Vec<_> = corners.iter().map(|a| self.whitened(a)).collect();
        let nearest = nearest_in_hull(&Matrix::from_columns(&points));
        let size = corners.iter().flatten().fold(0.0, |most, value| value.abs().max(most));
        let separates = |direction: &DVector<f64>| {
            let normal = self.whitening.tr_mul(direction);
            let reach = match &self.shape {
                Shape::Ellipsoid(_) => direction.norm(),
                Shape::Ranges { low, high } => {
                    normal.iter().enumerate().map(|(i, n)| 0.5 * n.abs() * (high[i] - low[i])).sum()
                }
            };
            let rounding = COEFFICIENT_ROUNDING * size * normal.lp_norm(1);
            points.iter().all(|point| point.dot(direction) > reach + rounding)
        };
        let na = self.orders().na();
        let axis = |at, sign| DVector::from_fn(na, |i, _| if i == at { sign } else { 0.0 });
        separates(&nearest)
            || (0..na).any(|at| separates(&axis(at, 1.0)) || separates(&axis(at, -1.0)))
    }

    /// θ drawn uniformly from the ellipsoid or the ranges. It may be unstable.
    pub fn sample(&self, random: &mut Random) -> Vec<f64> {
        match &self.shape {
            Shape::Ellipsoid(ellipsoid) => ellipsoid.sample(random),
            Shape::Ranges { low, high } => {
                let ends = low.iter().zip(high);
                ends.map(|(low, high)| low + (high - low) * random.uniform()).collect()
            }
        }
    }

    /// The middle, and the axes that take the unit ball or cube to the prior around it.
    pub(crate) fn in_unit_coordinates(&self) -> (DVector<f64>, Matrix) {
        match &self.shape {
            Shape::Ellipsoid(shape) => (shape.centre().to_vec().into(), shape.axes().clone()),
            Shape::Ranges { low, high } => {
                let [low, high] = [low, high].map(|ends| DVector::from_column_slice(ends));
                ((&low + &high) * 0.5, Matrix::from_diagonal(&((high - low) * 0.5)))
            }
        }
    }

    fn whitened(&self, a: &[f64]) -> DVector<f64> {
        &self.whitening * (DVector::from_column_slice(&a[1..]) - &self.middle)
    }
}

fn is_between(values: &[f64], low: &[f64], high: &[f64]) -> bool {
    values.iter().zip(low).zip(high).all(|((value, low), high)| (low..=high).contains(&value))
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;
    use crate::output_error::model::polynomial::monic;
    use crate::output_error::model::reflection::to_reflection;

    #[test]
    fn the_boxes_that_do_not_miss_a_prior_cover_it_closely() {
        let nominal = TransferModel::new(&[1.0, -1.5, 0.7], &[vec![0.2]], &[1]).unwrap();
        let axes = dmatrix![0.1, 0.0, 0.0; -0.09, 0.01, 0.0; 0.0, 0.01, 0.05];
        let ellipsoid = Ellipsoid::from_axes(nominal.parameters(), &axes).unwrap();
        let ranges =
            Prior::from_ranges(nominal.clone(), vec![-1.6, 0.7, 0.1], vec![-1.4, 0.7, 0.3]);
        for prior in [Prior::from_ellipsoid(nominal, ellipsoid).unwrap(), ranges.unwrap()] {
            let mut cells = vec![DenominatorBox::all(2)];
            for level in 0..16 {
                cells = cells.iter().flat_map(|cell| cell.halves(level % 2)).collect();
                cells.retain(|cell| !prior.misses(cell));
            }
            assert!(cells.len() < 150, "{} of 65536 boxes are left", cells.len());
            let mut random = Random::new(2, "prior");
            for _ in 0..300 {
                let parameters = prior.sample(&mut random);
                let a = monic(&parameters[..2]);
                assert!(prior.holds(&parameters) && prior.holds_denominator(&a));
                let reflection = to_reflection(&a).unwrap();
                assert!(cells.iter().any(|cell| cell.contains(&reflection)));
            }
            assert!(!prior.holds_denominator(&[1.0, -1.5, 0.72]));
        }
    }
}
