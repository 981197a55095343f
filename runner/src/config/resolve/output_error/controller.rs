//! The PID that is wanted of one loop, or that is to be judged.

use tarex_core::control::{Pid, PidKind, Specification, derive_goal};
use tarex_core::output_error::{Feedback, Goal, OutputPrior};
use tarex_core::{capacity, positive};

use super::parts::position;
use crate::config::Entry;
use crate::config::channels::{Channel, Channels};
use crate::config::controller::ControllerSection;
use crate::config::error::{Error, Result};
use crate::config::resolve::common::Resolver;
use crate::config::resolve::common::refuse_removed_delay;

const DEFAULT_MAX_SENSITIVITY: f64 = 1.6;

#[derive(Clone)]
pub struct PidJob {
    pub specification: Specification,
    pub output: usize,
    pub input: usize,
    /// `goal.control`.
    pub share: Option<f64>,
}

/// The PID that runs during a test, in physical units.
#[derive(Clone, Copy)]
pub struct FeedbackJob {
    pub pid: Pid,
    pub added_to: Entry,
}

impl FeedbackJob {
    pub fn to_loop(self) -> Feedback {
        match self.added_to {
            Entry::Setpoint => Feedback::at_setpoint(self.pid.to_controller()),
            Entry::Input => Feedback::at_input(self.pid.to_controller()),
        }
    }
}

impl PidJob {
    /// The job, if the config asks for one.
    pub fn if_asked(resolver: &Resolver, channels: &Channels) -> Result<Option<Self>> {
        let sections = resolver.sections;
        let has_goal = sections.goal.as_ref().is_some_and(|goal| goal.control.is_some());
        (has_goal || sections.controller.is_some())
            .then(|| Self::new(resolver, channels))
            .transpose()
    }

    pub fn new(resolver: &Resolver, channels: &Channels) -> Result<Self> {
        refuse_removed_delay(resolver.sections)?;
        let section = resolver.sections.controller.clone().unwrap_or_default();
        let peak = section.max_sensitivity.unwrap_or(DEFAULT_MAX_SENSITIVITY);
        let mut specification = Specification::new(peak, resolver.seconds())?;
        specification.has_derivative = section.kind != Some(PidKind::Pi);
        let noise = section.max_noise_gain.map(|it| positive("controller.max_noise_gain", it));
        specification.max_noise_gain = noise.transpose()?;
        let steps = |steps| capacity::check("controller.steps", "steps", steps, capacity::STEPS);
        specification.stated = stated(&section, &specification)?;
        specification.response_steps = section.steps.map(steps).transpose()?;
        Ok(Self {
            output: channel("controller.output", &section.output, &channels.measured)?,
            input: channel("controller.input", &section.input, &channels.inputs)?,
            share: share(resolver)?,
            specification,
        })
    }

    /// The band that `goal.control` comes to on the nominal model of the `priors`.
    pub fn goal(&self, priors: &[OutputPrior]) -> Result<Option<Goal>> {
        let Some(share) = self.share else { return Ok(None) };
        let (model, path) = (priors[self.output].models.nominal(), [self.output, self.input]);
        let goal = derive_goal(model, path, share, &self.specification)?;
        let message = "cannot be planned for, since no gains with any room keep the controller's \
                       bounds on the prior's nominal model; raise `controller.max_sensitivity`, or \
                       ask for a smaller share";
        goal.map(Some).ok_or_else(|| Error::at_key("goal.control", message))
    }
}

fn share(resolver: &Resolver) -> Result<Option<f64>> {
    let Some((goal, share)) =
        resolver.sections.goal.as_ref().and_then(|it| Some((it, it.control?)))
    else {
        return Ok(None);
    };
    if goal.response.is_some() || goal.paths.is_some() {
        let message = "sets the half-widths and the path itself; remove `goal.response` and \
                       `goal.paths`, and name the loop in `controller.input` and `.output`";
        return Err(Error::at_key("goal.control", message));
    }
    let message = "must be a share between 0 and 1, such as 0.9; no test gives exact knowledge";
    (0.0 < share && share < 1.0)
        .then_some(Some(share))
        .ok_or_else(|| Error::at_key("goal.control", message))
}

fn stated(section: &ControllerSection, specification: &Specification) -> Result<Option<Pid>> {
    if section.kd.is_some_and(|kd| kd != 0.0) && !specification.has_derivative {
        return Err(Error::at_key("controller.kd", "is for `type: pid`; set that, or remove it"));
    }
    let gains = [section.kp, section.ki, section.kd, section.tf];
    (gains != [None; 4]).then(|| pid("controller", gains, specification.sample_time)).transpose()
}

/// From the `gains` of a `section`.
fn pid(section: &str, gains @ [.., kd, tf]: [Option<f64>; 4], sample_time: f64) -> Result<Pid> {
    if kd.is_some_and(|kd| kd != 0.0) && tf.is_none() {
        let message = "is missing; give the seconds of the derivative's filter, which are \
                       kd/(kp·N) for a filter factor N, or 0 if there is none";
        return Err(Error::at_key(format!("{section}.tf"), message));
    }
    Pid::new(gains.map(Option::unwrap_or_default), sample_time)
        .map_err(|it| Error::from(it).under(section))
}

/// The PID that runs during the test.
pub fn feedback(resolver: &Resolver, channels: &Channels) -> Result<Option<FeedbackJob>> {
    let Some(section) = &resolver.sections.feedback else { return Ok(None) };
    refuse_removed_delay(resolver.sections)?;
    if channels.measured.len() != 1 || channels.driven().len() != 1 {
        let message = "is for one loop; keep one output, and mark all other inputs `measured_only`";
        return Err(Error::at_key("feedback", message));
    }
    let pid = pid("feedback", section.gains(), resolver.seconds())?;
    Ok(Some(FeedbackJob { pid, added_to: section.added_to.unwrap_or(Entry::Input) }))
}

/// The channels of a signal. One that is added to the setpoint has the output's name and unit.
pub fn signal_channels(resolver: &Resolver, channels: &Channels) -> Result<Channels> {
    let mut own = channels.of_signal()?;
    if feedback(resolver, channels)?.is_some_and(|it| it.added_to == Entry::Setpoint) {
        own.inputs[0] = Channel { scale: own.inputs[0].scale, ..own.measured[0].clone() };
    }
    Ok(own)
}

/// The one that is named, or the only one that a loop can use.
fn channel(key: &str, name: &Option<String>, among: &[Channel]) -> Result<usize> {
    let usable: Vec<usize> = (0..among.len()).filter(|&at| !among[at].measured_only).collect();
    let named = name.as_ref().map(|name| position(key, name, among)).transpose()?;
    let only = usable.first().filter(|_| usable.len() == 1).copied();
    named.or(only).filter(|at| usable.contains(at)).ok_or_else(|| {
        let names: Vec<&str> = usable.iter().map(|&at| among[at].name.as_str()).collect();
        let fault = if name.is_some() || names.is_empty() {
            "cannot be `measured_only`"
        } else {
            "is missing"
        };
        Error::at_key(key, format!("{fault}; name that of the loop, from [{}]", names.join(", ")))
    })
}
