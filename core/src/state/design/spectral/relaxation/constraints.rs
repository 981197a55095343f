//! The constraints of the reduced SDP, linearised at a candidate and whitened by it.

use super::{Relaxation, real_outer};
use crate::numerics::dense::{identity, invert_lower, outer};
use crate::sdp::{Affine, Program};
use crate::state::proof::estimator::sides;
use crate::{Complex, ComplexMatrix, Error, Matrix, Result, shaped};

/// The fraction of its diagonal added to a Gram matrix, so that a singular one can be whitened.
const RELATIVE_RIDGE: f64 = 1e-9;
/// The fraction of a Gram matrix's largest entry that is added too, for a diagonal entry of zero.
const MIN_RIDGE: f64 = 1e-24;
/// The smallest ratio of two terms that a multiplier is scaled for.
const MIN_TERM_RATIO: f64 = 1e-8;

/// A matrix that makes `gram` the identity, and tolerates a singular one.
fn whitener(gram: Matrix) -> Result<Matrix> {
    let ridge = Matrix::from_diagonal(
        &gram.diagonal().map(|entry| RELATIVE_RIDGE * entry + MIN_RIDGE * gram.amax()),
    );
    (gram + ridge)
        .cholesky()
        .and_then(|found| invert_lower(&found.unpack()))
        .ok_or_else(|| Error::overflow("the spectral SDP"))
}

/// The k that makes k·`first` and `second`/k equally large: the natural size of a multiplier.
fn balance(first: &Matrix, second: f64) -> f64 {
    (second / first.amax().max(MIN_TERM_RATIO * second)).sqrt()
}

impl Relaxation<'_> {
    /// Z_i(u) = [d·(V̂_i u)ᴴ; (V̂_φ,i u) ⊗ I].
    fn z(&self, line: usize, d: f64, u: &[f64]) -> ComplexMatrix {
        let response = &self.responses[line];
        let regressors = response.input_to_regressors()
            * ComplexMatrix::from_iterator(u.len(), 1, u.iter().map(Complex::from));
        let states = response.input.nrows();
        let mut z = regressors
            .kronecker(&ComplexMatrix::identity(states, states))
            .insert_row(0, Complex::ZERO);
        z.rows_mut(0, 1).copy_from(&regressors.rows(0, states).adjoint().scale(d));
        z
    }

    /// Adds every constraint, for γ_e ≤ `size` and γ = `energy`, and returns the amplitudes.
    pub(super) fn constrain(
        &self,
        program: &mut Program,
        candidate: &Matrix,
        size: &Affine,
        energy: &Affine,
    ) -> Result<Affine> {
        shaped("candidate", candidate, (self.responses[0].input.ncols(), self.responses.len()))?;
        let (inputs, lines) = candidate.shape();
        let amplitudes = program.matrix(inputs, lines);
        let u: Vec<Affine> =
            (0..lines).map(|i| amplitudes.map(|f| f.columns(i, 1).into()).pruned()).collect();
        let two_sided: Vec<Affine> = u
            .iter()
            .zip(&self.bounds.frequencies)
            .map(|(u, &line)| u.clone() * sides(line).sqrt())
            .collect();
        let unknowns = Unknowns {
            stacked: Affine::stack(&two_sided),
            u,
            power: energy.clone() * (1.0 / self.steps as f64),
        };
        program.norm_at_most(&unknowns.stacked, size);
        let slack = self.constrain_z(program, candidate, &unknowns)?;
        self.constrain_regressors(program, candidate, &unknowns, slack)?;
        Ok(amplitudes)
    }

    /// The LMIs on Z, one for each level of the goal. Returns Σ s_j·(projection j): what they take
    /// from the LMI on the regressors.
    fn constrain_z(
        &self,
        program: &mut Program,
        candidate: &Matrix,
        unknowns: &Unknowns,
    ) -> Result<Affine> {
        let e = 1.0 - self.epsilon;
        let (inputs, lines) = candidate.shape();
        let states = self.responses[0].input.nrows();
        let width = self.demand.nrows();
        let order = 1 + states * width;
        let count = |i: usize| sides(self.bounds.frequencies[i]);
        let regressor_error = self
            .bounds
            .summed_input_error(width)
            .kronecker(&identity(states))
            .insert_row(0, 0.0)
            .insert_column(0, 0.0);

        // Sized at the first level, below.
        let (tau1, tau2, q0) = (program.scalar(), program.scalar(), program.scalar());
        let q: Vec<Affine> = (0..lines).map(|_| program.scalar()).collect();
        program.product_at_least(&q0, &tau1, &unknowns.stacked);
        q.iter().zip(&unknowns.u).for_each(|(q, u)| program.product_at_least(q, &tau2, u));
        let mut sizes = None;
        let mut slack = Affine::zeros(width, width);

        for (level, projection) in &self.levels {
            let d = level.sqrt();
            let plain: Vec<ComplexMatrix> =
                (0..lines).map(|i| self.z(i, d, candidate.column(i).as_slice())).collect();
            let sum = |term: &dyn Fn(usize) -> Matrix| {
                (0..lines).fold(Matrix::zeros(order, order), |sum, i| sum + term(i) * count(i))
            };
            // The first row is whitened apart: with few lines it depends on the others, and the
            // slack s fills that gap.
            let gram = sum(&|i| real_outer(&plain[i], &plain[i]));
            let white =
                whitener(gram.map_with_location(
                    |i, j, entry| if (i == 0) == (j == 0) { entry } else { 0.0 },
                ))?;
            let whiten = |z: &ComplexMatrix| {
                (&white * z.map(|z| z.re)).zip_map(&(&white * z.map(|z| z.im)), Complex::new)
            };
            let z_hat: Vec<ComplexMatrix> = plain.iter().map(whiten).collect();
            let first = outer(&white.columns(0, 1).into(), &white.columns(0, 1).into());
            let state_error =
                sum(&|i| real_outer(&(&z_hat[i] * &self.bounds.lines[i].input_error), &z_hat[i]));
            let regressor_error = &white * &regressor_error * white.transpose();
            let (k1, k2) = *sizes.get_or_insert_with(|| {
                (
                    balance(&state_error, e * e * level * first.amax()),
                    balance(&regressor_error, e * e),
                )
            });

            let s = program.scalar();
            let mut lmi = (s.clone() - q0.clone() * (e * e * level / k1)).times(&first)
                - unknowns
                    .power
                    .times(&(outer(&white, &white) * (e / self.epsilon * self.noise_in_z)))
                - tau1.times(&(state_error * k1))
                - tau2.times(&(regressor_error * k2));
            for i in 0..lines {
                self.monitor.check()?;
                let square = real_outer(&z_hat[i], &z_hat[i]) * count(i);
                lmi = lmi - q[i].times(&(&square * (e * e / k2))) - square * e;
                for (c, unit) in identity(inputs).column_iter().enumerate() {
                    let cross = real_outer(&whiten(&self.z(i, d, unit.as_slice())), &z_hat[i])
                        * (e * count(i));
                    lmi = lmi
                        + unknowns.u[i]
                            .map(|f| f.rows(c, 1).into())
                            .pruned()
                            .times(&(&cross + cross.transpose()));
                }
            }
            program.semidefinite(lmi);
            slack = slack + s.times(projection);
        }
        Ok(slack)
    }

    /// Σ V̂_φ,i K_i V̂_φ,iᴴ − τ₃Γ̃_φ − (e/ε)W̄_φ − (γ/T)D − `slack` ⪰ 0, with each K_i's own LMI.
    fn constrain_regressors(
        &self,
        program: &mut Program,
        candidate: &Matrix,
        unknowns: &Unknowns,
        slack: Affine,
    ) -> Result<()> {
        let e = 1.0 - self.epsilon;
        let inputs = candidate.nrows();
        let width = self.demand.nrows();
        let on_regressors = |i: usize, k: &Matrix| {
            let v = self.responses[i].input_to_regressors();
            real_outer(&(&v * k.map(Complex::from)), &v) * sides(self.bounds.frequencies[i])
        };
        let squares: Vec<Matrix> = candidate.column_iter().map(|u| u * u.transpose()).collect();
        let white = whitener(
            squares.iter().enumerate().fold(Matrix::zeros(width, width), |sum, (i, square)| {
                sum + on_regressors(i, square)
            }),
        )?;
        let error = self.bounds.summed_input_error(width);
        let k3 = balance(&(&white * &error * white.transpose()), e * e);

        let tau3 = program.scalar();
        program.semidefinite(tau3.clone());
        let mut lmi = Affine::zeros(width, width)
            - tau3.times(&(error * k3))
            - unknowns.power.times(&self.demand)
            - slack;
        for (i, square) in squares.into_iter().enumerate() {
            self.monitor.check()?;
            let k = program.symmetric(inputs);
            let p =
                (unknowns.u[i].map(|f| outer(f, &candidate.columns(i, 1).into())).plus_transpose()
                    - square)
                    * e;
            let side = p.clone() * k3.sqrt().recip();
            let corner = p.clone() * k3.recip() + tau3.times(&identity(inputs));
            program.semidefinite(Affine::blocks(&[&[&(p - &k), &side], &[&side, &corner]]));
            lmi = lmi + k.map(|f| on_regressors(i, f));
        }
        program.semidefinite(lmi.between(&white));
        Ok(())
    }
}

struct Unknowns {
    /// Each line's amplitudes.
    u: Vec<Affine>,
    /// A column whose norm is γ_e.
    stacked: Affine,
    /// γ/T.
    power: Affine,
}
