//! Looks for plants that contradict a plugin's claim. Finding none is no proof.

use tarex_core::bounds::{Claim, FrequencyResponse, GuaranteeKind, LineBounds, TransferBounds};
use tarex_core::search::least_margin;
use tarex_core::{
    Complex, ComplexMatrix, Error, Matrix, Model, ParameterSet, Random, Result, Setting, Weight,
};

const SAMPLES: usize = 200;

/// Fails if more of the sampled plants break the claim than it allows.
fn judge(claim: &Claim, broken: usize, what: &str) -> Result<()> {
    // By Bernstein's inequality, a true claim exceeds this with a chance below 1e-9.
    let allowed = claim.sampling.map_or(0.0, |terms| {
        let expected = terms.delta * SAMPLES as f64;
        expected + 7.0 + (49.0 + 42.0 * expected).sqrt()
    });
    if broken as f64 <= allowed {
        return Ok(());
    }
    Err(Error::Falsified {
        estimator: claim.source.clone(),
        evidence: format!("{broken} of the plants tried {what}"),
    })
}

pub(super) fn certificate(
    claim: &Claim,
    setting: &Setting,
    goal: &Weight,
    signal: &Matrix,
) -> Result<()> {
    if claim.kind == GuaranteeKind::None {
        return Ok(());
    }
    let breaks = |plants: &ParameterSet| {
        let mut narrowed = setting.clone();
        narrowed.prior = plants.clone();
        least_margin(&narrowed, goal, signal) < 1.0 - 1e-7
    };
    let mut random = Random::new(setting.seed, "falsify certificate");
    let mut broken = usize::from(claim.kind == GuaranteeKind::Proved && breaks(&setting.prior));
    // A search over the whole prior beats samples, so a proof needs only a few of them.
    for _ in 0..if claim.kind == GuaranteeKind::Proved { SAMPLES / 10 } else { SAMPLES } {
        let one_plant = ParameterSet::new(
            setting.prior.sample(&mut random),
            setting.prior.weight().widened(1e-12),
        )?;
        broken += usize::from(breaks(&one_plant));
    }
    judge(claim, broken, "miss the goal under the signal that it accepts")
}

pub(super) fn transfer_bounds(
    bounds: &TransferBounds,
    prior: &ParameterSet,
    seed: u64,
) -> Result<()> {
    let centre = prior.centre();
    let claim = &bounds.claim;
    if claim.kind == GuaranteeKind::None {
        return Ok(());
    }
    let nominal = FrequencyResponse::at_each(centre, &bounds.frequencies)?;
    let breaks = |plant: &Model| {
        let mut lines = bounds.frequencies.iter().zip(&bounds.lines).zip(&nominal);
        lines.any(|((&frequency, line), nominal)| {
            !FrequencyResponse::of(plant, frequency)
                .is_ok_and(|at| line.covers(&at.least_bounds(nominal)))
        })
    };
    let mut random = Random::new(seed, "falsify transfer bounds");
    let mut plants: Vec<Model> = Vec::new();
    if claim.kind == GuaranteeKind::Proved {
        plants.extend(
            (0..SAMPLES)
                .map(|_| prior.member(&random.on_sphere(centre.states(), centre.regressors()))),
        );
        for ((&frequency, line), nominal) in
            bounds.frequencies.iter().zip(&bounds.lines).zip(&nominal)
        {
            for part in [0, 1, 0, 1] {
                plants.push(climb(
                    prior,
                    frequency,
                    line,
                    nominal,
                    part,
                    random.on_sphere(centre.states(), centre.regressors()),
                ));
            }
        }
    } else {
        let stable = (0..100 * SAMPLES)
            .map(|_| prior.sample(&mut random))
            .filter(|plant| plant.spectral_radius().is_ok_and(|radius| radius < 1.0));
        plants.extend(stable.take(SAMPLES));
    }
    judge(claim, plants.iter().filter(|plant| breaks(plant)).count(), "exceed its transfer bounds")
}

/// A boundary plant at which one `part` of a line's bounds is tight, by conditional gradients.
fn climb(
    prior: &ParameterSet,
    frequency: f64,
    line: &LineBounds,
    nominal: &FrequencyResponse,
    part: usize,
    mut delta: Matrix,
) -> Model {
    let bound = line.parts()[part];
    let ridge = ComplexMatrix::identity(bound.nrows(), bound.nrows()).scale(1e-9 * bound.norm());
    let inverse = (bound + ridge).try_inverse();
    for _ in 0..12 {
        let (Ok(at), Some(inverse)) =
            (FrequencyResponse::of(&prior.member(&delta), frequency), &inverse)
        else {
            break;
        };
        // Each matrix N moves as dN = Y·dθ·`right`.
        let (bounded, right) = match part {
            0 => (&at.input - &nominal.input, at.input_to_regressors()),
            _ => (at.disturbance.clone(), at.disturbance_to_regressors()),
        };
        // The gradient of tr((NᴴΓ⁻¹N)⁴), which stands in for the largest eigenvalue.
        let usage = (bounded.adjoint() * inverse * &bounded).normalize();
        let slope =
            (right * usage.pow(3) * bounded.adjoint() * inverse * &at.disturbance).transpose();
        let next = (slope.map(|z: Complex| z.re) * prior.weight().inverse_factor().transpose())
            .normalize();
        if !next.norm().is_finite() {
            break;
        }
        delta = next;
    }
    prior.member(&delta)
}
