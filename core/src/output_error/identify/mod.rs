//! Identification: from records to the best fit, its model set and its diagnostics.

pub(crate) mod alternatives;
pub(crate) mod comparison;
mod descent;
pub(crate) mod equations;
pub(crate) mod evidence;
pub(crate) mod identification;
mod instrument;
mod nuisance_choice;
pub(crate) mod order_search;
pub(crate) mod output_model;
pub(crate) mod parameters;
pub(crate) mod preprocessing;
mod process;
pub(crate) mod set;
mod starts;

use crate::output_error::model::parametrisation::Coordinates;
use crate::output_error::model::projection::ProjectedFit;
use crate::output_error::model::regression::{Regression, ScaledRecords};
use descent::{Precision, descend};
use starts::{StartCounts, find_minima};

use crate::numerics::ranking::lowest_first;
use crate::output_error::model::reflection::to_reflection;
use crate::output_error::{Comparison, Orders, Records, TransferModel};
use crate::progress::{Monitor, Stage};
use crate::{Error, Result};

/// A minimum is refined if it is within this factor of the lowest: a rough descent may stop early.
const MAX_REFINED_ENERGY_RATIO: f64 = 1.05;
/// The largest number of minima that are refined.
const MAX_REFINED_COUNT: usize = 3;

/// The model that leaves the least output error, over all models of its orders that the records
/// allow: by default, the stable ones.
#[derive(Debug, Clone)]
pub struct Fit {
    /// The model.
    pub model: TransferModel,
    /// The rms of the output error that it leaves.
    pub residual_rms: f64,
    /// 1 − `residual_rms`/std(y).
    pub fit: f64,
    /// The output at rest for inputs of zero, if the records have an offset and no pole is at 1.
    pub offset: Option<f64>,
    /// How many rows were fitted.
    pub rows: usize,
    /// The denominators of the other minima, which may lie in far-off parts of the set.
    pub(super) others: Vec<Vec<f64>>,
    pub(super) found_at: Coordinates,
}

impl Fit {
    /// Searches from many starts. The start of each record, and the offset, are fitted too.
    pub fn new(records: &Records, orders: &Orders, monitor: &Monitor) -> Result<Self> {
        Self::with_hints(&Regression::new(&ScaledRecords::new(records), orders)?, &[], monitor)
    }

    /// The local minimum next to `model`, in its orders.
    fn refine(records: &Records, model: &TransferModel) -> Option<Self> {
        let signals = ScaledRecords::new(records);
        let regression = Regression::new(&signals, model.orders()).ok()?;
        let start = ProjectedFit::new(&regression, signals.parametrisation.nearest(&model.a())?)?;
        Self::from_projection(&regression, &descend(&regression, start, Precision::ROUGH)).ok()
    }

    pub(super) fn with_hints(
        regression: &Regression,
        hints: &[Coordinates],
        monitor: &Monitor,
    ) -> Result<Self> {
        monitor.report(Stage::Fitting, 0, None)?;
        let mut fits = find_minima(regression, hints, StartCounts::thorough(regression), monitor)?;
        let max_energy = MAX_REFINED_ENERGY_RATIO * fits[0].energy;
        for fit in fits.iter_mut().take(MAX_REFINED_COUNT).filter(|fits| fits.energy <= max_energy)
        {
            monitor.check()?;
            *fit = descend(regression, fit.clone(), Precision::FINE);
        }
        lowest_first(&mut fits, |it| it.energy);
        let others = fits.drain(1..).map(|fit| fit.a).collect();
        Ok(Self { others, ..Self::from_projection(regression, &fits[0])? })
    }

    pub(super) fn from_projection(regression: &Regression, best: &ProjectedFit) -> Result<Self> {
        let model = regression.model(&best.parameters())?;
        Ok(Self {
            offset: comparison::Residual::new(regression, &model).offset,
            model,
            residual_rms: regression.rms(best.energy),
            fit: regression.share_explained(best.energy),
            rows: regression.rows(),
            others: Vec::new(),
            found_at: best.coordinates.clone(),
        })
    }

    /// The coordinates of its denominator. With several poles near the unit circle, the
    /// coefficients may have too few digits to show that they are stable.
    pub(super) fn coordinates(&self) -> Option<Coordinates> {
        let a = self.model.a();
        let is_lost = to_reflection(&a).is_none() && self.found_at.denominator() == a;
        if is_lost { Some(self.found_at.clone()) } else { self.found_at.1.nearest(&a) }
    }

    fn from_model(
        records: &Records,
        model: TransferModel,
        residual_rms: f64,
        rows: usize,
    ) -> Result<Self> {
        let Comparison { fit, offset, .. } = Comparison::new(&model, records)?;
        let found_at =
            Coordinates::nearest_stable(&model.a()).ok_or_else(|| Error::overflow("the fit"))?;
        Ok(Self { model, residual_rms, fit, offset, rows, others: Vec::new(), found_at })
    }

    /// Takes `fit` and `offset` from the error without the filter.
    fn with_unfiltered_figures(self, records: &Records) -> Result<Self> {
        if records.filter().is_identity() {
            return Ok(self);
        }
        let Comparison { fit, offset, .. } = Comparison::new(&self.model, records)?;
        Ok(Self { fit, offset, ..self })
    }
}
