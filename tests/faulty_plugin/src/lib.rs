//! Plugins that misbehave on purpose.

use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};
use tarex_core::bounds::{Certifier, Claim, Nominal, RobustLmi, TransferBounds};
use tarex_core::nalgebra::{self, dmatrix};
use tarex_core::{
    Complex, Error, GammaBoundEstimator, Matrix, Model, ParameterSet, Plant, PlantDescription,
    Result, Setting, TimeDomain, Weight, typetag,
};

#[derive(Debug, Serialize, Deserialize)]
struct Faulty {
    fault: String,
    #[serde(skip)]
    busy: AtomicBool,
}

#[typetag::serde]
impl Plant for Faulty {
    fn describe(&self, _: f64) -> Result<PlantDescription> {
        Ok(PlantDescription::new(
            TimeDomain::Continuous,
            Model::new(&dmatrix![-1.0], &dmatrix![1.0])?,
        ))
    }

    fn evaluate(&self, state: &[f64], input: &[f64], _: f64, out: &mut [f64]) -> Result<()> {
        assert!(!self.busy.swap(true, Ordering::SeqCst), "two calls overlap");
        assert!(self.fault != "panic", "the gearbox broke");
        std::thread::yield_now();
        out[0] = if self.fault == "nan" { f64::NAN } else { input[0] - state[0] };
        self.busy.store(false, Ordering::SeqCst);
        Ok(())
    }
}

/// Claims a proof for a gain that is `share` times the honest one.
struct Boastful {
    honest: Box<dyn Certifier>,
    share: f64,
}

impl Certifier for Boastful {
    fn claim(&self) -> Claim {
        Claim::proved("faulty")
    }

    fn required_gain(&self, signal: &Matrix, goal: &Weight) -> Result<f64> {
        Ok(self.share * self.honest.required_gain(signal, goal)?)
    }
}

/// Just above the radius of the tests' goal.
const FINAL_RADIUS: f64 = 0.00101;

/// Wrong only for a goal looser than the final one, which is what an early round has.
struct FalseEarly(Box<dyn Certifier>);

impl Certifier for FalseEarly {
    fn claim(&self) -> Claim {
        Claim::proved("faulty")
    }

    fn required_gain(&self, signal: &Matrix, goal: &Weight) -> Result<f64> {
        let share = if goal.radius() > FINAL_RADIUS { 0.5 } else { 1.0 };
        Ok(share * self.0.required_gain(signal, goal)?)
    }
}

#[typetag::serde]
impl GammaBoundEstimator for Faulty {
    fn transfer_bounds(
        &self,
        prior: &ParameterSet,
        frequencies: &[f64],
        seed: u64,
    ) -> Result<TransferBounds> {
        let mut bounds = RobustLmi::default().transfer_bounds(prior, frequencies, seed)?;
        let line = &mut bounds.lines[0];
        match self.fault.as_str() {
            "certificate_only" => return Err(Error::Unsupported("transfer bounds")),
            "nan" => line.disturbance[0] = Complex::from(f64::NAN),
            "skew" => line.disturbance[1] += 1.0,
            "negative" => line.disturbance.neg_mut(),
            "false" => line.input_error.scale_mut(0.8),
            "size" => drop(bounds.lines.pop()),
            _ => {}
        }
        Ok(bounds)
    }

    fn certifier(&self, setting: &Setting) -> Result<Box<dyn Certifier>> {
        match self.fault.as_str() {
            "transfer_only" => Err(Error::Unsupported("a certificate")),
            // Right for the prior's centre, and wrong only near its boundary.
            "false" => Ok(Box::new(Boastful {
                honest: Nominal::default().certifier(setting)?,
                share: 1.0,
            })),
            "false_early" => Ok(Box::new(FalseEarly(RobustLmi::default().certifier(setting)?))),
            "nan" => Ok(Box::new(Boastful {
                honest: Nominal::default().certifier(setting)?,
                share: f64::NAN,
            })),
            _ => RobustLmi::default().certifier(setting),
        }
    }
}

tarex_plugins::export!(
    plants: [("faulty", Faulty, "A plant with a chosen fault")],
    estimators: [("faulty", Faulty, "An estimator with a chosen fault")],
);
