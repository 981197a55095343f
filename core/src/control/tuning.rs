//! From a model set and a specification to gains with proved margins, or to the cause of none.

use schemars::JsonSchema;
use serde::Serialize;

use super::curves::LoopCurves;
use super::forms::{Gains, Pid};
use super::proof::{LoopStatus, verify_loop};
use super::search::{compute_load_error, find_min_peak, search_gains};
use super::specification::Specification;
use crate::output_error::{Coverage, Margins, OutputModel, OutputPrior, Plants};
use crate::{Error, Infeasibility, Result};

/// The gains of one loop, and what is proved of them.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct LoopDesign {
    /// How it stands.
    pub status: LoopStatus,
    /// The seconds between two of its runs.
    pub sample_time: f64,
    /// The bound on both peaks.
    pub max_sensitivity: f64,
    /// Whether the gains are the config's, and not tuned.
    pub stated: bool,
    /// What the set is known to hold that the figures are about; `None` without a set.
    pub coverage: Option<Coverage>,
    /// The frequencies between which the log shows this path; `None` without a log.
    pub excited_hz: Option<[f64; 2]>,
    /// The gains, if there are any.
    #[serde(flatten)]
    pub gains: Option<Gains>,
    /// What holds for every model of the set, if the loop is stable with all of them.
    #[serde(flatten)]
    pub margins: Option<Margins>,
    /// The highest frequency at which the loop gain of the best fit is 1.
    pub crossover_hz: Option<f64>,
    /// ∫|y|·dt of the best fit, after a unit step at its input.
    pub load_error: Option<f64>,
    /// The least that gains within the same bounds would leave, if the best fit were exact.
    pub ideal_load_error: Option<f64>,
    /// `ideal_load_error` over `load_error`.
    pub performance: Option<f64>,
    /// If no gains keep the bound: about the least `max_sensitivity` that some do.
    pub least_sensitivity: Option<f64>,
    /// If stated gains keep the bound only with the stated orders: the worst peak with a model of
    /// other orders that fits the log too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rival: Option<RivalLoop>,
    /// The curves of the report.
    #[serde(skip)]
    pub curves: LoopCurves,
    /// The gains, if they were verified against a set.
    #[serde(skip)]
    pub pid: Option<Pid>,
    /// Whether the loop has one sample more of delay than the model, which has feedthrough.
    #[serde(skip)]
    pub is_delayed: bool,
}

/// The loop with models of other orders.
#[derive(Debug, Clone, Copy, Serialize, JsonSchema)]
pub struct RivalLoop {
    /// The highest peak of S or T; `None` if a loop is not proved stable.
    pub sensitivity: Option<f64>,
}

impl LoopDesign {
    fn new(status: LoopStatus, specification: &Specification) -> Self {
        Self {
            status,
            sample_time: specification.sample_time,
            max_sensitivity: specification.max_sensitivity,
            stated: specification.stated.is_some(),
            coverage: None,
            excited_hz: None,
            gains: specification.stated.as_ref().map(Pid::to_gains),
            margins: None,
            crossover_hz: None,
            load_error: None,
            ideal_load_error: None,
            performance: None,
            least_sensitivity: None,
            rival: None,
            curves: LoopCurves::default(),
            pid: None,
            is_delayed: false,
        }
    }

    /// Whether the loop keeps its bounds with a set that is proved.
    pub fn is_proved(&self) -> bool {
        self.status == LoopStatus::WithinBounds && self.coverage != Some(Coverage::Searched)
    }
}

/// Tunes or verifies the loop from `input` for the identified set of `model`.
pub fn tune(
    model: &OutputModel,
    input: usize,
    specification: &Specification,
) -> Result<LoopDesign> {
    let Some(set) = &model.posterior else {
        return Ok(LoopDesign::new(LoopStatus::NoSet, specification));
    };
    if model.shows_no_effect() {
        let excited_hz = set.known.excited_hz[input];
        let design = LoopDesign::new(LoopStatus::NoEffect, specification);
        return Ok(LoopDesign { coverage: Some(set.coverage), excited_hz, ..design });
    }
    tune_for_set(&set.known, set.coverage, input, specification)
}

/// Tunes or verifies the loop from `input` for a `set` whose `coverage` is known.
pub fn tune_for_set(
    set: &OutputPrior,
    coverage: Coverage,
    input: usize,
    specification: &Specification,
) -> Result<LoopDesign> {
    let stated_orders = Plants::new(&set.models, &[], input)?;
    // An ellipsoid leaves every coefficient open.
    let is_delayed = stated_orders.is_instant()
        || set.models.ellipsoid().is_some() && set.models.orders().nk()[input] == 0;
    let delay = |plants: Plants| if is_delayed { plants.delayed() } else { Ok(plants) };
    let sets: Vec<_> =
        list_plant_sets(set, input)?.into_iter().map(delay).collect::<Result<_>>()?;
    let excited_hz = set.excited_hz.get(input).copied();
    let mut design = match excited_hz {
        Some(None) => LoopDesign::new(LoopStatus::NoEffect, specification),
        _ => design_loop(&sets, excited_hz.flatten(), specification)?,
    };
    if let Some(pid) = design.pid.filter(|_| design.stated && set.logs.is_empty()) {
        let sensitivity = design.margins.map(|margins| margins.peak());
        let is_kept = |peak: f64| peak <= specification.max_sensitivity;
        if !sensitivity.is_some_and(is_kept)
            && let Some(margins) = delay(stated_orders)?.prove_margins(&pid.list_controllers())
        {
            design.rival = is_kept(margins.peak()).then_some(RivalLoop { sensitivity });
        }
    }
    let excited_hz = excited_hz.flatten();
    Ok(LoopDesign { coverage: Some(coverage), excited_hz, is_delayed, ..design })
}

/// Returns sets that each contain the rig, so that a proof for any one of them is enough.
fn list_plant_sets(set: &OutputPrior, input: usize) -> Result<Vec<Plants>> {
    if !set.logs.is_empty() {
        return set.logs.iter().map(|log| log.to_plants(input)).collect();
    }
    let message = "names a result with stated orders that does not record which other delays and \
                   lags fit its log, so gains could be unstable on the rig; give the log to \
                   `tune`, or run `identify` on it again";
    let alternatives = set.alternatives.as_ref();
    let alternatives = alternatives.ok_or_else(|| Error::invalid("prior.from", message))?;
    Ok(vec![Plants::new(&set.models, alternatives, input)?])
}

/// Finds gains for each of the `sets`, or takes the stated ones, and returns the best loop.
fn design_loop(
    sets: &[Plants],
    excited_hz: Option<[f64; 2]>,
    specification: &Specification,
) -> Result<LoopDesign> {
    let nyquist_hz = 0.5 / specification.sample_time;
    let max_crossover_hz = excited_hz.map(|[_, high]| high).filter(|&high| high < nyquist_hz);
    let limited = Specification { max_crossover_hz, ..specification.clone() };
    let (mut loops, mut is_rounding_limited) = (Vec::new(), false);
    for plants in sets {
        let pid =
            limited.stated.map_or_else(|| search_gains(plants, &limited), |pid| Ok(Some(pid)));
        is_rounding_limited |= matches!(pid, Err(Error::Infeasible(Infeasibility::LoopRounding)));
        let Some(pid) = ignore_rounding_error(pid)? else { continue };
        let verification = verify_loop(plants, &pid.list_controllers(), &limited);
        let cost = match verification.margins {
            None => f64::INFINITY,
            Some(margins) if limited.stated.is_some() => margins.peak(),
            Some(_) => compute_load_error(&pid.to_controller(), sets[0].nominal()),
        };
        loops.push((cost, plants, pid, verification));
    }
    let Some((_, plants, pid, verification)) = loops.into_iter().min_by(|x, y| x.0.total_cmp(&y.0))
    else {
        return match is_rounding_limited {
            true => Ok(LoopDesign::new(LoopStatus::RoundingLimited, specification)),
            false => diagnose(sets, &limited),
        };
    };
    let get_load_error = |pid: Pid| compute_load_error(&pid.to_controller(), plants.nominal());
    let load_error = verification.nominal_margins.map(|_| get_load_error(pid));
    let load_error = load_error.filter(|error| error.is_finite());
    let ideal = ignore_rounding_error(search_gains(&plants.to_nominal(), specification))?;
    let tuned_error = load_error.filter(|_| limited.stated.is_none());
    let ideal_load_error =
        ideal.map(get_load_error).into_iter().chain(tuned_error).reduce(f64::min);
    let (is_stable, steps) = (verification.margins.is_some(), specification.response_steps);
    let curves = LoopCurves::new(plants, &pid.to_controller(), is_stable, load_error, steps);
    Ok(LoopDesign {
        gains: Some(pid.to_gains()),
        pid: Some(pid),
        margins: verification.margins,
        crossover_hz: verification.nominal_margins.and_then(|margins| margins.crossover_hz),
        performance: ideal_load_error.zip(load_error).map(|(ideal, actual)| ideal / actual),
        load_error,
        ideal_load_error,
        curves,
        ..LoopDesign::new(verification.status, specification)
    })
}

/// Treats a search whose proof fails by rounding errors as one that found nothing.
fn ignore_rounding_error<T>(result: Result<Option<T>>) -> Result<Option<T>> {
    match result {
        Err(Error::Infeasible(Infeasibility::LoopRounding)) => Ok(None),
        other => other,
    }
}

/// Finds the cause of a failed search, and the lowest bound on the peaks that gains can keep.
fn diagnose(sets: &[Plants], specification: &Specification) -> Result<LoopDesign> {
    if !sets.iter().any(Plants::have_one_sign) {
        return Ok(LoopDesign::new(LoopStatus::SignOpen, specification));
    }
    let has_nominal_gains = |specification: &Specification| {
        ignore_rounding_error(search_gains(&sets[0].to_nominal(), specification))
            .map(|pid| pid.is_some())
    };
    let status = if has_nominal_gains(specification)? {
        LoopStatus::SetTooWide
    } else if has_nominal_gains(&Specification { max_crossover_hz: None, ..specification.clone() })?
    {
        LoopStatus::BeyondLog
    } else {
        LoopStatus::NoneForBestFit
    };
    // Over a wide envelope, this search takes minutes, and a better test is the remedy.
    let has_envelope = sets.iter().any(|plants| plants.envelope.is_some());
    let searched = sets.iter().filter(|_| !has_envelope);
    let peaks = searched.map(|plants| ignore_rounding_error(find_min_peak(plants, specification)));
    let least_sensitivity =
        peaks.collect::<Result<Vec<_>>>()?.into_iter().flatten().reduce(f64::min);
    Ok(LoopDesign { least_sensitivity, ..LoopDesign::new(status, specification) })
}
