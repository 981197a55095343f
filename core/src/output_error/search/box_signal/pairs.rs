//! Pairs of points, and how far apart a signal shows them.

use std::sync::Arc;

use nalgebra::DVector;

use crate::output_error::model::polynomial::product;
use crate::output_error::proof::box_signal::BoxSetting;
use crate::output_error::proof::signal::information::Pair;
use crate::parameters::goal::Target;
use crate::parameters::points::climb;
use crate::parameters::rivals::{Differences, MAX_REFINEMENT_STEPS, Place, Rivals};
use crate::{Matrix, Result};

/// The ratio of a pair's predicted size to its size above which its refinement has converged.
const CONVERGED_SIZE_RATIO: f64 = 0.998;

/// A pair that misses the target on one `side`.
#[derive(Clone)]
pub(super) struct BoxCase {
    pub rivals: Arc<Rivals>,
    /// Where the two would look most alike.
    pub half: DVector<f64>,
    pub side: usize,
    /// The most that an output shows of it, in bounds on the error. They are told apart from 1.
    pub size: f64,
}

impl Differences for BoxSetting<'_> {
    /// The N of each output.
    fn between(&self, pair: &[Vec<f64>; 2]) -> Result<Vec<DVector<f64>>> {
        let [first, second] = self.coefficients(pair)?;
        let poles = self.layouts[0].orders.na();
        let of_output = |(own, other): (&DVector<f64>, &DVector<f64>)| {
            let [a, other_a] = [own, other].map(|phi| [&[1.0], &phi.as_slice()[..poles]].concat());
            let numerators =
                own.as_slice().chunks(poles).zip(other.as_slice().chunks(poles)).skip(1);
            let terms = numerators.flat_map(|(b, other_b)| {
                product(b, &other_a).into_iter().zip(product(other_b, &a)).map(|(x, y)| x - y).rev()
            });
            DVector::from_vec(terms.collect())
        };
        Ok(first.iter().zip(&second).map(of_output).collect())
    }

    fn step(&self) -> f64 {
        self.equations.step()
    }
}

impl BoxSetting<'_> {
    /// Each output's φ at both points.
    fn coefficients(&self, pair: &[Vec<f64>; 2]) -> Result<[Vec<DVector<f64>>; 2]> {
        let [first, second] = pair.each_ref().map(|point| -> Result<_> {
            let all = self.equations.at(&self.equations.values(point))?;
            Ok(all.iter().map(|it| it.terms.column(0).into()).collect())
        });
        Ok([first?, second?])
    }

    pub(super) fn anchors(&self, rivals: &Rivals) -> Option<Vec<Pair>> {
        let [first, second] = self.coefficients(&rivals.place.pair(&rivals.half)).ok()?;
        let each = first.into_iter().zip(second).enumerate();
        each.map(|(output, both)| self.anchor(output, both.into())).collect()
    }

    /// Each output's Q, and its R in bounds on the error.
    pub(super) fn factors(
        &self,
        anchors: &[Pair],
        signal: &Matrix,
    ) -> (Vec<Vec<Vec<f64>>>, Vec<Matrix>) {
        let each = anchors.iter().zip(&self.layouts).map(|(anchor, layout)| {
            let (columns, triangle, _) = anchor.factors(layout, signal);
            (columns, triangle * (0.5 / layout.error))
        });
        each.unzip()
    }

    /// The closest pair for each target that has room, to first order.
    pub(super) fn guesses(
        &self,
        rivals: &Rivals,
        signal: &Matrix,
        targets: &[Target],
    ) -> Vec<BoxCase> {
        let Some(anchors) = self.anchors(rivals) else { return Vec::new() };
        let (factors, shared) = (self.factors(&anchors, signal).1, Arc::new(rivals.clone()));
        let guess = |&target: &Target| {
            let found = rivals.closest(&factors, target, true)?;
            Some(BoxCase {
                rivals: shared.clone(),
                half: found.half,
                side: target.side,
                size: found.size,
            })
        };
        targets.iter().filter_map(guess).collect()
    }

    /// One Gauss–Newton step at `place`, from `half`. Gives the pair there as it is, and what the
    /// next is expected to show.
    fn visit(
        &self,
        place: Place,
        half: &DVector<f64>,
        signal: &Matrix,
        target: Target,
    ) -> Option<(BoxCase, f64)> {
        let rivals = Rivals::new(self, place, half.clone()).ok()?;
        let factors = self.factors(&self.anchors(&rivals)?, signal).1;
        let next = rivals.closest(&factors, target, true)?;
        let misses = half[target.side] / target.gap >= 1.0;
        let size = Some(rivals.size(&factors)).filter(|it| misses && it.is_finite());
        let size = size.unwrap_or(f64::INFINITY);
        Some((
            BoxCase { rivals: Arc::new(rivals), half: next.half, side: target.side, size },
            next.size,
        ))
    }

    /// A true pair near `start` that misses the `target`, and shows as little as is found.
    pub(super) fn climb(
        &self,
        start: &BoxCase,
        signal: &Matrix,
        target: Target,
        sweeps: usize,
    ) -> Option<BoxCase> {
        let place = &start.rivals.place;
        let first = self.visit(place.clone(), &start.half, signal, target)?;
        let (mut best, mut expected) =
            climb(place.base.clone(), first, sweeps, |(best, expected), point| {
                let found = self.visit(Place::around(point.into()), &best.half, signal, target);
                found.filter(|it| it.1 < *expected)
            });
        let mut half = best.half.clone();
        for _ in 0..MAX_REFINEMENT_STEPS {
            if expected > best.size * CONVERGED_SIZE_RATIO {
                break;
            }
            let Some(next) = self.visit(best.rivals.place.clone(), &half, signal, target) else {
                break;
            };
            (half, expected) = (next.0.half.clone(), next.1);
            if next.0.size < best.size {
                best = next.0;
            }
        }
        best.size.is_finite().then_some(best)
    }
}
