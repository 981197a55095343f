//! What an identified set says about the physical parameters.

mod fit;

use fit::SetFit;

use crate::parameters::{IntervalKind, ParameterEstimate};
use crate::progress::Monitor;
use crate::state::model::physical::PhysicalPrior;
use crate::state::proof::intervals as outer;
use crate::{Matrix, Model, ParameterSet, Result, Weight, positive, shaped};

/// The relative difference up to which a model counts as one of the prior's.
const MODEL_TOLERANCE: f64 = 1e-6;

impl PhysicalPrior {
    /// Bounds each parameter, given the set that data leave for the model in scaled units.
    pub fn estimate(&self, set: &ParameterSet, monitor: &Monitor) -> Result<ParameterEstimate> {
        let fit = SetFit::new(self, set, monitor)?;
        let mut minima = fit.minima(Vec::new())?;
        let mut ranges = fit.ranges(&minima)?;
        let mut kind = IntervalKind::Searched;
        if !self.is_black_box() {
            let mut outer = outer::bound(self, set, ranges.as_deref(), monitor)?;
            if ranges.is_none() && !outer.open_points.is_empty() {
                // What the proof could not rule out shows the search where to look.
                minima = fit.minima(outer.open_points)?;
                ranges = fit.ranges(&minima)?;
                outer = outer::bound(self, set, ranges.as_deref(), monitor)?;
            }
            (kind, ranges) = (outer.kind, outer.ranges);
        }
        let best = &minima[0];
        let closest = (self.values(&best.point), best.cost);
        let slopes = fit.slopes(&best.point)?;
        ParameterEstimate::new(self.parameters(), &self.varying, kind, ranges, closest, &slopes)
    }

    /// [`estimate`](Self::estimate) for data whose sample time is only known to this `fraction`.
    /// The intervals hold for every such sample time.
    pub fn estimate_with_sample_time_uncertainty(
        &self,
        set: &ParameterSet,
        fraction: f64,
        monitor: &Monitor,
    ) -> Result<ParameterEstimate> {
        let fraction = positive("sample_time_uncertainty", fraction)?;
        let mut estimate = self.estimate(set, monitor)?;
        if let Some(extended) = self.add_sample_time_factor(fraction)? {
            let mut wider = extended.estimate(set, monitor)?;
            wider.intervals.pop();
            wider.closest.pop();
            estimate.intervals = wider.intervals;
            if estimate.distance > 1.0 {
                (estimate.closest, estimate.distance) = (wider.closest, wider.distance);
            }
        }
        Ok(estimate)
    }

    /// Whether a search finds `model`, in scaled units, among the prior's plants. Each column of
    /// [A B] may be off by a millionth, as a numerical linearisation is.
    pub fn contains(&self, model: &Model) -> Result<bool> {
        shaped("model", model.parameters(), self.centre().parameters().shape())?;
        let columns =
            model.parameters().column_iter().zip(self.centre().parameters().column_iter());
        let sizes = columns.map(|(given, nominal)| given.norm().max(nominal.norm()));
        let weights =
            sizes.map(|size| 1.0 / (MODEL_TOLERANCE * if size > 0.0 { size } else { 1.0 }));
        let weight =
            Weight::from_factor(&Matrix::from_diagonal(&weights.collect::<Vec<_>>().into()));
        let set = ParameterSet::new(model.clone(), weight?)?;
        Ok(SetFit::new(self, &set, &Monitor::default())?.minima(Vec::new())?[0].cost <= 1.0)
    }

    /// The prior with the intervals of its `estimate` as ranges. It stays as it is if no point
    /// fits, or if the intervals are only searched and so may miss the true values.
    pub fn narrowed(&self, estimate: &ParameterEstimate) -> Result<Self> {
        let narrowed = estimate.narrowed(self.parameters())?;
        if narrowed == self.parameters() {
            return Ok(self.clone());
        }
        self.clone().within(narrowed.into_iter().map(|it| it.range))
    }
}
