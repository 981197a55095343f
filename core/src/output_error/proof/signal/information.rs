//! How well a signal tells apart the models of two given denominators.
//!
//! B holds each term of N applied to u/p, without its parts along the free responses of p and the
//! offset. Two models that both fit have ‖B·N‖ ≤ 2√γ. With B = QR, the ε at a probe z is the
//! largest singular value of R⁻ᵀz, divided by |p|.

use std::sync::Arc;

use nalgebra::DVector;

use super::differences::{solve, solve_adjoint, value_at};
use super::layout::Layout;
use super::loop_basis::invert_factor;
use crate::Matrix;
use crate::numerics::vector::{add_multiple, dot};
use crate::output_error::model::basis::{NEGLIGIBLE, orthonormalise, remove_part};
use crate::output_error::model::error_filter::running_sum;
use crate::output_error::model::gain::absolute_sum;
use crate::output_error::model::polynomial::product;

/// Columns that lose more than this factor of their length to each other are dependent: what is
/// left of them may be the rounding of the signal's own samples.
const DEPENDENT: f64 = 1e10;
/// The rows filtered at a time, so that all columns stay in the cache.
const STRETCH: usize = 500;

/// The product p of two denominators, with what does not depend on the signal.
#[derive(Debug, Clone)]
pub(crate) struct Pair {
    /// In powers of Δ.
    p: Vec<f64>,
    /// |p|² at each frequency.
    pub(crate) sizes: Vec<f64>,
    /// An orthonormal basis of the free responses and the offset, each cut off where it dies out.
    unknowns: Arc<[Vec<f64>]>,
    /// The relative error that rounding can leave in a column that is filtered and projected.
    pub(crate) rounding: f64,
}

/// The QR factors of B.
pub(crate) struct Information {
    /// The columns of Q.
    pub(crate) columns: Vec<Vec<f64>>,
    /// R⁻ᵀ.
    pub(crate) whitening: Matrix,
    /// R⁻ᵀ times the setting's probes.
    pub(crate) aims: Matrix,
    /// The relative error that rounding can leave in an ε.
    pub(crate) rounding: f64,
}

impl Pair {
    /// From two stable denominators in powers of Δ. Nothing, if rounding leaves no basis.
    pub(crate) fn new(setting: &Layout, [first, second]: [&[f64]; 2]) -> Option<Self> {
        let p = product(first, second);
        let order = setting.order();
        let rows = setting.rows();
        let mut state = vec![0.0; order];
        state[order - 1] = 1.0;
        let mut responses = vec![0.0; (order + 1) * rows];
        solve(&p, &mut state, &vec![0.0; rows], &mut responses);
        let reach = 1 + responses[..rows].iter().rposition(|value| value.abs() > NEGLIGIBLE)?;
        let responses: Vec<&[f64]> = responses.chunks(rows).map(|it| &it[..reach]).collect();

        let mut unknowns: Vec<Vec<f64>> = responses[..order].iter().map(|it| it.to_vec()).collect();
        // A constant and a ramp in the difference equation, as in a fit, stay regular for a pole at
        // 1.
        let mut level = responses[0].to_vec();
        level.resize(rows, 0.0);
        unknowns.extend(setting.filter.get_free_responses(&level));
        for _ in 0..setting.levels {
            level = running_sum(&level);
            unknowns.push(level.clone());
        }
        let (unknowns, condition) = match &setting.loop_basis {
            Some(basis) => (basis.columns.clone(), basis.columns.len() as f64),
            None => {
                factorise(&mut unknowns, &[]).map(|(_, condition)| (unknowns.into(), condition))?
            }
        };
        // The terms of the recursion cancel by this factor, and each state sums up to all rows.
        let terms = p.iter().zip(&responses).map(|(weight, it)| weight.abs() * absolute_sum(it));
        let amplification = terms.sum::<f64>() + rows as f64;
        let size = |&at| (value_at(first, at) * value_at(second, at)).norm_sqr();
        Some(Self {
            sizes: setting.differences.iter().map(size).collect(),
            rounding: f64::EPSILON * amplification * (p.len() as f64 + condition)
                + setting.loop_basis.as_ref().map_or(0.0, |basis| basis.rounding),
            p,
            unknowns,
        })
    }

    /// Nothing, if `signal` does not excite every term of N.
    pub(crate) fn information(&self, setting: &Layout, signal: &Matrix) -> Option<Information> {
        let mut columns = self.filtered(setting, signal);
        let (whitening, condition) = factorise(&mut columns, &self.unknowns)?;
        (condition < DEPENDENT).then(|| Information {
            columns,
            aims: &whitening * &setting.probes,
            whitening,
            rounding: self.rounding * condition,
        })
    }

    /// Q and R whether or not every term is excited, and the length of each column before the
    /// projection.
    pub(crate) fn factors(
        &self,
        setting: &Layout,
        signal: &Matrix,
    ) -> (Vec<Vec<f64>>, Matrix, Vec<f64>) {
        let mut columns = self.filtered(setting, signal);
        let (lower, lengths) = triangulate(&mut columns, &self.unknowns);
        (columns, lower.transpose(), lengths)
    }

    /// The columns of B.
    pub(crate) fn regressors(&self, setting: &Layout, signal: &Matrix) -> Vec<Vec<f64>> {
        let mut columns = self.filtered(setting, signal);
        columns.iter_mut().for_each(|column| remove_parts(column, &self.unknowns));
        columns
    }

    /// The adjoint of [`regressors`](Self::regressors), at `columns` times `weights`. The columns
    /// must lie in the range of the projection.
    pub(crate) fn pull_back(
        &self,
        setting: &Layout,
        columns: &[Vec<f64>],
        weights: &Matrix,
    ) -> Matrix {
        let mut slopes = Matrix::zeros(setting.orders.inputs(), setting.steps);
        let mut weights = weights.column_iter();
        for (input, mut slope) in slopes.row_iter_mut().enumerate() {
            let window = setting.window(input);
            let length = window.len().max(setting.rows());
            let mut on_states = vec![0.0; self.p.len() * length];
            for ((power, advance), shares) in setting.powers(input).zip(weights.by_ref()) {
                for (column, &share) in columns.iter().zip(shares) {
                    add_multiple(&mut on_states[power * length + advance..], share, column);
                }
            }
            let mut on_drive = vec![0.0; length];
            solve_adjoint(&self.p, &on_states, &mut on_drive);
            if let Some(closed) = &setting.closed {
                on_drive.reverse();
                on_drive = closed.filtered(&on_drive);
                on_drive.reverse();
            }
            setting.filter.apply_adjoint(&mut on_drive);
            window.zip(on_drive).for_each(|(step, value)| slope[step] = value);
        }
        slopes
    }

    /// For t = (1/p)*·`columns`, the lower triangle of the Gram matrix of Δʲ·t for each j. For any
    /// other p, the Gram matrix of p*·t is their sum, weighted by the coefficients of |p|² in |Δ|².
    pub(crate) fn moments(&self, columns: &[Vec<f64>]) -> Vec<Matrix> {
        let count = columns.len();
        let mut moments = vec![Matrix::zeros(count, count); self.p.len()];
        let mut states = vec![vec![0.0; self.p.len() - 1]; count];
        let mut filtered = vec![vec![0.0; self.p.len() * STRETCH]; count];
        let mut drive = Vec::with_capacity(STRETCH);
        for end in (1..=columns[0].len()).rev().step_by(STRETCH) {
            let length = end.min(STRETCH);
            for (at, column) in columns.iter().enumerate() {
                drive.clear();
                drive.extend(column[end - length..end].iter().rev());
                solve(&self.p, &mut states[at], &drive, &mut filtered[at]);
            }
            for (power, moment) in moments.iter_mut().enumerate() {
                let part = |at: usize| &filtered[at][power * length..][..length];
                for i in 0..count {
                    (0..=i).for_each(|j| moment[(i, j)] += dot(part(i), part(j)));
                }
            }
        }
        moments
    }

    /// The columns of B before the projection.
    fn filtered(&self, setting: &Layout, signal: &Matrix) -> Vec<Vec<f64>> {
        let rows = setting.rows();
        let mut columns = Vec::with_capacity(setting.terms());
        for (input, samples) in signal.row_iter().enumerate() {
            let mut drive: Vec<f64> = setting.window(input).map(|step| samples[step]).collect();
            drive.resize(drive.len().max(rows), 0.0);
            setting.filter.apply(&mut drive);
            if let Some(closed) = &setting.closed {
                drive = closed.filtered(&drive);
            }
            let mut states = vec![0.0; self.p.len() * drive.len()];
            solve(&self.p, &mut vec![0.0; setting.order()], &drive, &mut states);
            let column =
                |(power, advance)| states[power * drive.len() + advance..][..rows].to_vec();
            columns.extend(setting.powers(input).map(column));
        }
        columns
    }
}

impl Information {
    /// The Gram matrix of a probe's two aims.
    pub(crate) fn spread(&self, probe: usize) -> Spread {
        let (real, imaginary) = self.aim(probe);
        let inner = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum();
        Spread([inner(real, real), inner(real, imaginary), inner(imaginary, imaginary)])
    }

    /// The real and the imaginary part of a probe's aim.
    pub(crate) fn aim(&self, probe: usize) -> (&[f64], &[f64]) {
        let terms = self.aims.nrows();
        self.aims.as_slice()[2 * probe * terms..][..2 * terms].split_at(terms)
    }

    /// The unit combination of Q that moves the response at a probe furthest along `angle`.
    pub(crate) fn direction(&self, probe: usize, angle: f64) -> DVector<f64> {
        let (real, imaginary) = self.aim(probe);
        let (sine, cosine) = angle.sin_cos();
        DVector::from_fn(real.len(), |at, _| cosine * real[at] + sine * imaginary[at]).normalize()
    }

    /// The ε at each probe, lowered by the rounding, for the `pair` that this comes from.
    pub(crate) fn responses(&self, setting: &Layout, pair: &Pair) -> Vec<f64> {
        let at = |probe| self.spread(probe).largest() / pair.sizes[setting.frequency(probe)];
        (0..setting.probe_count()).map(|probe| at(probe).sqrt() / (1.0 + self.rounding)).collect()
    }
}

/// The symmetric matrix [xx, xy; xy, yy], which says how far a response can move in the plane.
#[derive(Clone, Copy)]
pub(crate) struct Spread(pub(crate) [f64; 3]);

impl Spread {
    /// Its larger eigenvalue.
    pub(crate) fn largest(self) -> f64 {
        let [xx, xy, yy] = self.0;
        0.5 * (xx + yy) + (0.25 * (xx - yy) * (xx - yy) + xy * xy).sqrt()
    }

    pub(crate) fn smallest(self) -> f64 {
        (self.0[0] + self.0[2] - self.largest()).max(0.0)
    }

    /// The angle of the larger eigenvalue's vector.
    pub(crate) fn angle(self) -> f64 {
        let [xx, xy, yy] = self.0;
        0.5 * (2.0 * xy).atan2(xx - yy)
    }
}

fn remove_parts(column: &mut [f64], directions: &[Vec<f64>]) {
    for direction in directions {
        remove_part(&mut column[..direction.len()], direction);
    }
}

/// Turns `columns` into Q, orthogonal to the `known` ones too. Gives R⁻ᵀ, and the factor by which
/// relative errors of the columns can grow in Q. No column may be shorter than one before it.
fn factorise(columns: &mut [Vec<f64>], known: &[Vec<f64>]) -> Option<(Matrix, f64)> {
    let (lower, lengths) = triangulate(columns, known);
    invert_factor(&lower, &lengths)
}

/// Turns `columns` into Q as `factorise` does, and returns Rᵀ and their initial lengths.
fn triangulate(columns: &mut [Vec<f64>], known: &[Vec<f64>]) -> (Matrix, Vec<f64>) {
    let count = columns.len();
    let lengths: Vec<f64> = columns.iter().map(|column| dot(column, column).sqrt()).collect();
    let mut lower = Matrix::zeros(count, count);
    for at in 0..count {
        let (done, rest) = columns.split_at_mut(at);
        lower[(at, at)] = orthonormalise(&mut rest[0], |column| {
            remove_parts(column, known);
            for (j, direction) in done.iter().enumerate() {
                lower[(at, j)] += remove_part(&mut column[..direction.len()], direction);
            }
        });
    }
    (lower, lengths)
}
