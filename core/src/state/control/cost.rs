//! The H₂ cost of a known plant.

use crate::numerics::dense::{identity, top_eigenvalue};
use crate::{Error, Matrix, Model, Result, margins};

/// The most doublings of a horizon: 2⁶⁰ steps tell any stable loop from an unstable one.
const MAX_DOUBLINGS: usize = 60;
/// The norm of Aᵏ from which later steps add nothing to a covariance.
pub(crate) const DECAY_TOLERANCE: f64 = 1e-12;
/// The relative change at which the Riccati solution has settled.
const RICCATI_TOLERANCE: f64 = 1e-14;

/// The H₂ cost: the mean of xᵀQx + uᵀRu under unit white noise on every state.
#[derive(Debug, Clone)]
pub struct Cost {
    pub(super) states: Matrix,
    pub(super) inputs: Matrix,
}

impl Cost {
    /// Checks that `q` is positive semidefinite and `r` positive definite. Errors blame `section`.
    pub fn checked(section: &str, q: Matrix, r: Matrix) -> Result<Self> {
        crate::Weight::checked(&format!("{section}.R"), &r)?;
        let rounding = margins::COST_ROUNDING * q.amax();
        if !q.is_square()
            || (&q - q.transpose()).amax() > rounding
            || top_eigenvalue(&-&q) > rounding
            || rounding == 0.0
        {
            return Err(Error::invalid(
                format!("{section}.Q"),
                "must be symmetric, positive semidefinite and not zero",
            ));
        }
        Ok(Self { states: q, inputs: r })
    }

    /// Weights `q` and `r`.
    pub fn new(q: Matrix, r: Matrix) -> Result<Self> {
        Self::checked("controller", q, r)
    }

    /// Q = I, and each input weighted by its effect on the state, so that its unit does not matter.
    pub fn balanced(model: &Model) -> Self {
        let effects = model.input_balance()[model.states()..]
            .iter()
            .map(|scale| scale.powi(-2))
            .collect::<Vec<_>>();
        Self { states: identity(model.states()), inputs: Matrix::from_diagonal(&effects.into()) }
    }

    /// Q and R.
    pub fn weights(&self) -> [&Matrix; 2] {
        [&self.states, &self.inputs]
    }

    pub(super) fn under(&self, gain: &Matrix) -> Matrix {
        &self.states + gain.transpose() * &self.inputs * gain
    }

    /// The cost of `model` under `gain`, or `None` if that loop is unstable. It is summed by
    /// Smith's doubling.
    ///
    /// # Panics
    /// If the shapes do not agree.
    pub fn of_loop(&self, model: &Model, gain: &Matrix) -> Option<f64> {
        let mut power = model.under_feedback(gain).a();
        let mut covariance = identity(model.states());
        for _ in 0..MAX_DOUBLINGS {
            covariance += &power * &covariance * power.transpose();
            power = &power * &power;
            if power.norm() < DECAY_TOLERANCE {
                return Some(self.under(gain).dot(&covariance));
            }
        }
        None
    }

    pub(crate) fn check_against(&self, model: &Model) -> Result<()> {
        let (states, inputs) = (model.states(), model.inputs());
        if (self.states.nrows(), self.inputs.nrows()) == (states, inputs) {
            return Ok(());
        }
        Err(Error::invalid(
            "controller",
            format!("Q must have order {states} and R order {inputs}"),
        ))
    }

    /// The least cost for a known `model`, from the Riccati equation.
    ///
    /// # Panics
    /// If the weights do not fit the model.
    pub fn optimum(&self, model: &Model) -> Option<f64> {
        Some(self.cost_to_go(model)?.trace()).filter(|cost| cost.is_finite())
    }

    /// The gain that has that cost.
    pub(super) fn optimal_gain(&self, model: &Model) -> Option<Matrix> {
        let through_b = model.b().transpose() * self.cost_to_go(model)?;
        let curvature = (&self.inputs + &through_b * model.b()).cholesky()?;
        Some(-curvature.solve(&(through_b * model.a())))
    }

    fn cost_to_go(&self, model: &Model) -> Option<Matrix> {
        let b = model.b();
        let gramian = &b * self.inputs.clone().cholesky()?.solve(&b.transpose());
        riccati(model.a(), gramian, self.states.clone())
    }
}

/// The X with X = `value` + Aᵀ·X·(I + `gramian`·X)⁻¹·A, by doubling.
pub(super) fn riccati(mut a: Matrix, mut gramian: Matrix, mut value: Matrix) -> Option<Matrix> {
    for _ in 0..MAX_DOUBLINGS {
        let step = (identity(a.nrows()) + &gramian * &value).lu().try_inverse()?;
        let increase = a.transpose() * &value * &step * &a;
        gramian += &a * &step * &gramian * a.transpose();
        a = &a * step * &a;
        value += &increase;
        if increase.norm() <= RICCATI_TOLERANCE * value.norm() {
            return Some(value);
        }
    }
    None
}
