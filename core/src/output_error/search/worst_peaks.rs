//! Searches a prior for the models whose response to a signal peaks highest.

use nalgebra::DVector;

use super::peak_models::{PeakModel, select_peak_models};
use super::worst_pairs::{ASCENT_TOLERANCE, MAX_ASCENT_STEPS, STEP_REDUCTION};
use crate::numerics::parallel;
use crate::output_error::proof::signal::peaks::ModelResponse;
use crate::output_error::proof::signal::region::Point;
use crate::output_error::proof::signal::setting::SensorSetting;
use crate::progress::Monitor;
use crate::{Matrix, Result};

/// The segments of the experiment, in each of which an ascent raises the highest nominal sample.
const SEGMENT_COUNT: usize = 8;
/// The maximum number of models for which an output is kept within its limit.
const MAX_MODEL_COUNT: usize = 10;

/// Conditional gradient steps from several starts. A model's point is x followed by w.
pub(super) struct PeakAscent<'a> {
    pub setting: &'a SensorSetting,
    pub signal: &'a Matrix,
}

impl PeakAscent<'_> {
    /// Returns distinct models that peak about highest, the worst first. The `previous` ones are
    /// further starts and candidates.
    pub fn find_models(
        &self,
        previous: Vec<PeakModel>,
        monitor: &Monitor,
    ) -> Result<Vec<PeakModel>> {
        let setting = self.setting;
        let size = setting.region.dimension() + setting.region.by_numerator.ncols();
        let create_start = |x: &Point| self.create_model(x.clone().resize_vertically(size, 0.0));
        let extremes = setting.extremes();
        let starts = extremes.iter().map(create_start).chain(previous.iter().cloned());
        let mut starts: Vec<_> = starts.map(|model| (model, None)).collect();
        let nominal = self.simulate_model(&mut create_start(setting.home())).values;
        let length = nominal.len().div_ceil(SEGMENT_COUNT);
        for (index, segment) in nominal.chunks(length).enumerate() {
            let step = index * length + find_highest_step(segment);
            starts.push((create_start(setting.home()), Some(step)));
        }
        let mut models = parallel::map(setting.is_heavy(starts.len()), starts, |(start, step)| {
            self.maximise_peak(start, step, monitor)
        });
        monitor.check()?;
        for mut model in previous {
            self.simulate_model(&mut model);
            models.push(model);
        }
        Ok(select_peak_models(models, MAX_MODEL_COUNT, DVector::norm))
    }

    /// Raises the response at `step`, or else wherever it is highest.
    fn maximise_peak(
        &self,
        mut best: PeakModel,
        step: Option<usize>,
        monitor: &Monitor,
    ) -> PeakModel {
        let get_step = |it: &ModelResponse| step.unwrap_or_else(|| find_highest_step(&it.values));
        let get_height = |it: &ModelResponse| it.values[get_step(it)].abs();
        let region = &self.setting.region;
        let mut response = self.simulate_model(&mut best);
        let mut step_length = 1.0;
        for _ in (0..MAX_ASCENT_STEPS).take_while(|_| !monitor.is_cancelled()) {
            let step = get_step(&response);
            let gradient = response.gradient(step) * response.values[step].signum();
            let (x, w) = self.furthest(&gradient);
            let target = DVector::from_iterator(best.point.len(), x.iter().chain(&w).copied());
            let mut trial = self.create_model(best.point.lerp(&target, step_length));
            let increase = gradient.dot(&(&trial.parameters - &best.parameters));
            if increase < ASCENT_TOLERANCE * get_height(&response) {
                break;
            }
            let is_in_prior = region.holds(&trial.point.rows(0, x.len()).into());
            let next = is_in_prior.then(|| self.simulate_model(&mut trial));
            match next.filter(|next| get_height(next) > get_height(&response)) {
                Some(next) => (best, response) = (trial, next),
                None => step_length *= STEP_REDUCTION,
            }
        }
        best
    }

    /// Returns the model at `point`, with a peak of zero until it is simulated.
    fn create_model(&self, point: DVector<f64>) -> PeakModel {
        let region = &self.setting.region;
        let (x, w) = point.rows_range_pair(..region.dimension(), region.dimension()..);
        let parameters = region.parameters(&x.into()) + &region.by_numerator * w;
        PeakModel { point, parameters, peak: 0.0 }
    }

    /// Also sets the model's peak.
    fn simulate_model(&self, model: &mut PeakModel) -> ModelResponse<'_> {
        let response = ModelResponse::new(self.setting, model.parameters.as_slice(), self.signal);
        model.peak = response.values[find_highest_step(&response.values)].abs();
        response
    }

    /// The (x, w) that go about furthest along a `gradient` by θ.
    fn furthest(&self, gradient: &DVector<f64>) -> (Point, DVector<f64>) {
        let region = &self.setting.region;
        let by_x = region.by_denominator.tr_mul(gradient);
        let by_w = region.by_numerator.tr_mul(gradient);
        if !region.is_ball {
            return (self.setting.furthest(&by_x), by_w.map(f64::signum));
        }
        let on_sphere = &by_x / by_x.norm().hypot(by_w.norm());
        let x = if region.holds(&on_sphere) { on_sphere } else { self.setting.furthest(&by_x) };
        let w = by_w.try_normalize(0.0).unwrap_or(by_w) * region.room_beside(&x);
        (x, w)
    }
}

fn find_highest_step(values: &[f64]) -> usize {
    let sizes = values.iter().map(|value| value.abs()).enumerate();
    sizes.fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best }).0
}
