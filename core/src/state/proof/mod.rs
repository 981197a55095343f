//! The finite-time proof that a signal meets ΦΦᵀ ⪰ γD. `docs/proofs/method.md` derives it.
//!
//! Ψ = WΦ̂ are the nominal regressors, whitened to orthonormal rows. Projecting the real ones on Ψ
//! leaves the terms f₁, f₂ and f₃ of `moments`, which `quartic` bounds over all directions y.

pub(crate) mod candidates;
pub(crate) mod cell;
pub(crate) mod certified;
mod contraction;
mod envelope;
pub(crate) mod estimator;
pub(crate) mod horizon_gain;
mod impulse;
pub(crate) mod intervals;
mod moments;
pub(crate) mod parameter_goal;
mod quartic;
pub(crate) mod response;
mod response_gram;
mod sensitivity;
mod spectrum_gain;

use crate::state::model::whitening::Whitening;
use moments::Moments;
pub(crate) use moments::disturbance_model;

use crate::design::proof::claim::Claim;
use crate::experiment::limits::{Output, pad_signal};
use crate::numerics::dense::{eigen, identity, outer};
use crate::numerics::parallel::join;
use crate::numerics::root::largest_feasible;
use crate::progress::Monitor;
use crate::state::model::dynamics::{NARROW, informative, transform};
use crate::{Error, Matrix, Model, Result, Setting, Weight, margins};
use envelope::Envelope;
use estimator::{Certifier, ROBUST_LMI_NAME};
use horizon_gain::monitored_disturbance_gain;
use sensitivity::second_order_gain;

/// How far the search for 1/α stays from the value at which M is singular.
const SINGULARITY_MARGIN: f64 = 1e-7;
/// The relative tolerance on the required gain α.
const GAIN_TOLERANCE: f64 = 1e-5;

/// The proof for the plants θ̂ + ΔJ with ‖Δ‖_F ≤ 1.
pub(crate) struct Proof {
    centre: Model,
    /// J, upper triangular so that only its first nx rows see the state. `None` for a single plant.
    prior_factor: Option<Matrix>,
    /// κ = ‖J𝒢‖.
    loop_gain: f64,
    /// The T for which κ holds.
    steps: usize,
    /// The steps after the signal that the envelope covers.
    settling_steps: usize,
    /// κ over T and those steps.
    settling_loop_gain: f64,
    /// √γ.
    amplitude: f64,
    offset: bool,
    outputs: Vec<Output>,
    claim: Claim,
    monitor: Monitor,
}

impl Proof {
    pub fn for_prior(setting: &Setting) -> Result<Self> {
        let claim = Claim::proved(ROBUST_LMI_NAME);
        let centre = setting.prior.centre();
        let prior_factor = setting.prior.weight().inverse_factor().clone().qr().unpack_r();
        let on_states = prior_factor.view((0, 0), (centre.states(), centre.states())).into();
        let get_gain =
            |steps| monitored_disturbance_gain(centre, &on_states, steps, &setting.monitor);
        let loop_gain = get_gain(setting.steps)?;
        let horizon = setting.get_horizon();
        let settling_loop_gain =
            if horizon > setting.steps { get_gain(horizon)? } else { loop_gain };
        if loop_gain.max(settling_loop_gain) >= 1.0 {
            return Err(Error::prior_too_wide());
        }
        Ok(Self {
            prior_factor: Some(prior_factor),
            loop_gain,
            settling_loop_gain,
            ..Self::for_plant(centre.clone(), setting, claim)
        })
    }

    pub fn for_plant(plant: Model, setting: &Setting, claim: Claim) -> Self {
        Self {
            centre: plant,
            prior_factor: None,
            loop_gain: 0.0,
            steps: setting.steps,
            settling_steps: setting.get_horizon() - setting.steps,
            settling_loop_gain: 0.0,
            amplitude: setting.disturbance_energy.sqrt(),
            offset: setting.offset,
            outputs: setting.outputs.clone(),
            claim,
            monitor: setting.monitor.clone(),
        }
    }

    /// For a single plant: the larger of `enough` and the required gain, quickly if it is `enough`.
    pub fn gain_at_least(&self, signal: &Matrix, goal: &Weight, enough: f64) -> Result<f64> {
        debug_assert!(self.prior_factor.is_none());
        let whitening =
            Whitening::of(&informative(self.centre.respond(signal, None), self.offset))?;
        // Young's inequality for convolutions: ‖W𝒢‖ ≤ Σ_k ‖W·Aᵏ‖.
        let a = self.centre.a();
        let mut reach = 0.0;
        let mut power: Matrix = whitening.matrix().columns(0, a.nrows()).into();
        let mut next = power.clone();
        for _ in 1..signal.ncols() {
            self.monitor.check()?;
            reach += power.norm();
            next.gemm(1.0, &power, &a, 0.0);
            std::mem::swap(&mut power, &mut next);
        }
        let rounding = 1.0 + margins::QUICK_BOUND_DEFECTS * whitening.defect();
        if self.amplitude * (whitening.goal_norm(goal) + reach) * rounding <= enough {
            return Ok(enough);
        }
        let inequality = self.inequality(signal, goal)?;
        if inequality.excess(1.0 / enough)? <= 0.0 {
            Ok(enough)
        } else {
            Ok(inequality.least_gain()?.max(enough))
        }
    }

    fn check_shapes(&self, signal: &Matrix, goal: Option<&Weight>) -> Result<()> {
        if self.prior_factor.is_some() && signal.ncols() > self.steps {
            let message = format!("is longer than the {} steps that the proof is for", self.steps);
            return Err(Error::invalid("signal", message));
        }
        self.centre.check_shapes(signal, goal)
    }

    fn inequality(&self, signal: &Matrix, goal: &Weight) -> Result<Inequality<'_>> {
        let record = self.centre.respond(signal, None);
        // With an offset the rows of Ψ have mean zero, so projecting on them bounds the centred Φ.
        let seen = informative(record.clone(), self.offset);
        let (demand, whitening) = Demand::of(&seen, goal, self.amplitude)?;
        let moments = Moments::of(
            &self.centre,
            self.prior_factor.as_ref().map(|prior_factor| (prior_factor, &record)),
            &seen,
            &whitening,
            &self.monitor,
        )?;
        Ok(Inequality { proof: self, moments, demand })
    }
}

/// What the goal asks of the whitened regressors.
struct Demand {
    /// The diagonal of γ·WDWᵀ.
    diagonal: Vec<f64>,
    /// μ.
    largest: f64,
    /// How far the rows of Ψ may be from orthonormal.
    defect: f64,
}

impl Demand {
    /// The demand on the `seen` regressors, and W.
    fn of(seen: &Matrix, goal: &Weight, amplitude: f64) -> Result<(Self, Matrix)> {
        let whitening = Whitening::of(seen)?;
        // Turning W so that γ·WDWᵀ is diagonal makes M diagonal for every α.
        let demand_root = whitening.matrix() * goal.factor() * amplitude;
        let turn = eigen(outer(&demand_root, &demand_root))?.1.transpose();
        let turned_root = &turn * demand_root;
        // The row sums dominate whatever the eigensolver left off the diagonal.
        let diagonal: Vec<f64> =
            outer(&turned_root, &turned_root).abs().column_sum().iter().copied().collect();
        let defect = whitening.defect() + (outer(&turn, &turn) - identity(turn.nrows())).norm();
        let largest = diagonal.iter().copied().fold(0.0, f64::max).sqrt();
        if !largest.is_normal() {
            return Err(Error::overflow("the required gain"));
        }
        Ok((Self { diagonal, largest, defect }, turn * whitening.matrix()))
    }
}

/// f₁ + f₂ + f₃·(√γ/α + κσ)/(1 − κ) ≤ yᵀMy for one signal, as a function of 1/α.
struct Inequality<'a> {
    proof: &'a Proof,
    moments: Moments,
    demand: Demand,
}

impl Inequality<'_> {
    /// At most zero if the inequality holds for every y, and nearly linear in `inverse_gain`.
    fn excess(&self, inverse_gain: f64) -> Result<f64> {
        let Self { proof, moments, demand: Demand { largest, defect, .. } } = self;
        let diagonal = |demand: &f64| {
            1.0 - defect - (1.0 + defect) * 0.5 * inverse_gain * (demand / largest + largest)
        };
        let diagonal: Vec<f64> = self.demand.diagonal.iter().map(diagonal).collect();
        let least = diagonal.iter().copied().fold(f64::INFINITY, f64::min);
        if least <= 0.0 {
            return Ok(1.0 - least);
        }
        let remainder = (proof.amplitude * inverse_gain
            + proof.loop_gain * moments.second_order_gain)
            / (1.0 - proof.loop_gain);
        Ok(least
            * (quartic::sum_bound(&moments.terms(remainder), &diagonal, &proof.monitor)? - 1.0))
    }

    fn least_gain(&self) -> Result<f64> {
        least_gain(|inverse_gain| self.excess(inverse_gain), &self.demand)
    }
}

/// The least α at which `excess`, a rising function of 1/α, is found to be at most zero.
fn least_gain(excess: impl Fn(f64) -> Result<f64> + Sync, demand: &Demand) -> Result<f64> {
    let most = (1.0 - 2.0 * demand.defect - SINGULARITY_MARGIN) / demand.largest;
    let is_wide = demand.diagonal.len() > NARROW;
    let (at_infinite_gain, at_most) = join(is_wide, || excess(0.0), || excess(most));
    let at_infinite_gain = at_infinite_gain?;
    if at_infinite_gain >= 0.0 {
        return Err(Error::prior_too_wide());
    }
    let found =
        largest_feasible(&excess, (0.0, at_infinite_gain), (most, at_most?), GAIN_TOLERANCE)?;
    Some(found.recip())
        .filter(|gain| gain.is_normal())
        .ok_or_else(|| Error::overflow("the required gain"))
}

impl Certifier for Proof {
    fn claim(&self) -> Claim {
        self.claim.clone()
    }

    fn required_gain(&self, signal: &Matrix, goal: &Weight) -> Result<f64> {
        self.check_shapes(signal, Some(goal))?;
        self.inequality(signal, goal)?.least_gain()
    }

    /// |nominal| + ‖gΦ̂ᵀJᵀ‖_F + gᵀw + ‖g‖_F·(κ‖w‖ + σ)/(1 − κ),
    /// where g is 𝒢* of the output at that step.
    fn envelope(&self, signal: &Matrix) -> Result<Matrix> {
        self.check_shapes(signal, None)?;
        let Self { centre, outputs, monitor, settling_loop_gain: loop_gain, .. } = self;
        let record = centre.respond(&pad_signal(signal, self.settling_steps), None);
        let mut envelope = Envelope::nominal(centre, outputs, &record, monitor);
        let total_amplitude =
            envelope.add_admissible_disturbance(self.amplitude, signal.ncols())?;
        if let Some(prior_factor) = &self.prior_factor {
            let driven = transform(prior_factor, record.columns(0, record.ncols() - 1).into());
            let second_order = second_order_gain(centre, prior_factor, &driven, monitor)?;
            let remainder = (loop_gain * total_amplitude + second_order) / (1.0 - loop_gain);
            envelope.add_first_order(&driven)?;
            envelope.add_disturbance(&identity(centre.states()), remainder, usize::MAX)?;
        }
        envelope.finish()
    }
}
