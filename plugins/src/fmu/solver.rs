//! Integrates a model-exchange FMU by the Dormand–Prince 5(4) pair, and handles its events.
//!
//! The FMU must hear of each accepted step, and an event ends a step early. `ode_solvers` gives no
//! such control, and does not export its Butcher tableau.

use tarex_core::{Result, try_bisect};

use super::boundary::Instance;
use super::setup::Setup;
use super::vector::Vector;

/// The times of stages 2 to 7, as shares of the step.
const NODES: [f64; 6] = [1.0 / 5.0, 3.0 / 10.0, 4.0 / 5.0, 8.0 / 9.0, 1.0, 1.0];
/// Their weights for the rates before them. The last stage is at the new state.
const WEIGHTS: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
/// The weights of the error estimate.
const ERROR_WEIGHTS: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];
/// The safety factor of the step-size control. This and the next two are DOPRI5's defaults.
const SAFETY: f64 = 0.9;
/// The least ratio of one step to the one before.
const MIN_STEP_RATIO: f64 = 0.2;
/// The greatest such ratio.
const MAX_STEP_RATIO: f64 = 10.0;
/// Below this share of its nominal value, a state's error counts absolutely.
const SMALL_STATE: f64 = 1e-3;
/// The steps after which an interval is hopeless.
const MAX_STEPS: usize = 200_000;
/// The events after which it is: the FMU chatters.
const MAX_EVENTS: usize = 10_000;
/// With event indicators, the fewest steps of an interval, so that few crossings are stepped over.
const MIN_STEPS: f64 = 4.0;
/// The bisections that locate an event: to 1e-12 of a step.
const EVENT_BISECTIONS: usize = 40;
/// A time event this near to the end, as a share of the interval, is at the end.
const SAME_TIME: f64 = 1e-9;

pub(super) struct Solver {
    state: Vector,
    tolerance: f64,
    /// For each state, the size below which its error counts absolutely.
    floors: Vector,
    /// For each event indicator, whether it was above zero after the last event.
    domains: Vec<bool>,
    next_event: Option<f64>,
    step: f64,
    /// The rates of the seven stages.
    rates: [Vector; 7],
}

impl Solver {
    /// For an instance that has just been initialised, and so is in an event.
    pub fn new(setup: &Setup, instance: &Instance) -> Result<Self> {
        let description = &setup.package.description;
        let indicators = instance.count_event_indicators()?.unwrap_or(description.event_indicators);
        let state = Vector::zeros(setup.nominals.len());
        let mut solver = Self {
            tolerance: setup.tolerance,
            floors: &setup.nominals * SMALL_STATE,
            domains: vec![false; indicators],
            next_event: None,
            step: f64::INFINITY,
            rates: std::array::from_fn(|_| state.clone()),
            state,
        };
        solver.finish_event(instance)?;
        Ok(solver)
    }

    pub fn set_state(&mut self, instance: &Instance, state: &Vector) -> Result<()> {
        self.state.copy_from(state);
        instance.set_states(state.as_slice())
    }

    /// Allows each step an error of this `share` of each state's size.
    pub fn allow_error(&mut self, share: f64) {
        let sizes = (&self.floors / SMALL_STATE).sup(&self.state.abs());
        self.floors = sizes * (share / self.tolerance);
    }

    pub fn finish_event(&mut self, instance: &Instance) -> Result<()> {
        self.next_event = instance.finish_event()?.filter(|&time| time > instance.time());
        instance.get_states(self.state.as_mut_slice())?;
        self.domains = self.present_domains(instance)?;
        Ok(())
    }

    fn present_domains(&self, instance: &Instance) -> Result<Vec<bool>> {
        let mut indicators = vec![0.0; self.domains.len()];
        instance.get_event_indicators(&mut indicators)?;
        Ok(indicators.into_iter().map(|value| value > 0.0).collect())
    }

    /// Leaves the FMU at the end of a step `from` one time `to` another, and gives the state there.
    fn try_step(&mut self, instance: &mut Instance, from: f64, to: f64) -> Result<Vector> {
        let mut state = self.state.clone();
        for (stage, (node, weights)) in NODES.into_iter().zip(WEIGHTS).enumerate() {
            state.copy_from(&self.state);
            for (weight, rate) in weights.iter().zip(&self.rates) {
                state.axpy((to - from) * weight, rate, 1.0);
            }
            if !state.iter().all(|value| value.is_finite()) {
                break;
            }
            instance.set_time(if node < 1.0 { from + node * (to - from) } else { to })?;
            match instance.set_states(state.as_slice()) {
                Err(_) if instance.has_declined() => return Ok(state.map(|_| f64::NAN)),
                outcome => outcome?,
            }
            instance.get_derivatives(self.rates[stage + 1].as_mut_slice())?;
        }
        Ok(state)
    }

    /// The error of the step just tried, as a multiple of what is allowed.
    fn error(&self, next: &Vector, duration: f64) -> f64 {
        let errors = (0..next.len()).map(|i| {
            let rate: f64 = ERROR_WEIGHTS.iter().zip(&self.rates).map(|(w, k)| w * k[i]).sum();
            let size = self.state[i].abs().max(next[i].abs()) + self.floors[i];
            let error = (duration * rate).abs() / (self.tolerance * size);
            if error.is_nan() || !next[i].is_finite() { f64::INFINITY } else { error }
        });
        errors.fold(0.0, f64::max)
    }

    /// Shortens a step that crosses an event, so that it ends just after it.
    fn locate_event(&mut self, instance: &mut Instance, from: f64, to: f64) -> Result<Vector> {
        let after = try_bisect([to, from], EVENT_BISECTIONS, f64::midpoint, |time| -> Result<_> {
            self.try_step(instance, from, time)?;
            Ok(self.present_domains(instance)? != self.domains)
        })?;
        self.try_step(instance, from, after)
    }

    pub fn advance(&mut self, instance: &mut Instance, duration: f64) -> Result<()> {
        let mut time = instance.time();
        let mut end = time + duration;
        let longest = if self.domains.is_empty() { duration } else { duration / MIN_STEPS };
        let mut events = 0;
        instance.get_derivatives(self.rates[0].as_mut_slice())?;
        for _ in 0..MAX_STEPS {
            if !self.rates[0].iter().all(|rate| rate.is_finite()) {
                return Err(instance.fault("gave no finite derivative"));
            }
            let scheduled = self.next_event.unwrap_or(f64::INFINITY);
            if (scheduled - end).abs() <= SAME_TIME * duration {
                end = scheduled;
            }
            let planned = self.step.min(longest);
            let to = (time + planned).min(end).min(scheduled);
            if to <= time {
                break;
            }
            let mut next = self.try_step(instance, time, to)?;
            let error = self.error(&next, to - time);
            let fitting =
                (to - time) * (SAFETY * error.powf(-0.2)).clamp(MIN_STEP_RATIO, MAX_STEP_RATIO);
            // A step that was cut short says little about the next one.
            let is_cut_short = error <= 1.0 && to < time + planned;
            self.step = if is_cut_short { fitting.max(planned) } else { fitting };
            if error > 1.0 {
                continue;
            }
            let has_crossed = self.present_domains(instance)? != self.domains;
            if has_crossed {
                next = self.locate_event(instance, time, to)?;
            }
            self.state = next;
            self.rates.swap(0, 6);
            time = instance.time();
            if instance.complete_step()? || has_crossed || time >= scheduled {
                events += 1;
                if events > MAX_EVENTS {
                    let what = format!("had more than {MAX_EVENTS} events in one sample");
                    return Err(instance.fault_with_remedy(&what, Some("smooth what chatters")));
                }
                instance.begin_event()?;
                self.finish_event(instance)?;
                instance.get_derivatives(self.rates[0].as_mut_slice())?;
            }
            if time >= end {
                return Ok(());
            }
        }
        let remedy = "if it is stiff, use `interface: co_simulation`; otherwise its state runs \
                      away, or leaves the range of its equations";
        Err(instance.fault_with_remedy("stopped tarex's solver", Some(remedy)))
    }
}
