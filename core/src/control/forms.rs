//! The forms in which the settings of a controller are written. Each makes a [`Controller`].

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::output_error::{Controller, Quantity};
use crate::{Error, Result, positive};

/// The significant digits of a setting that is converted to another form.
const FORM_DIGITS: usize = 5;

/// The terms of a controller for one loop.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum PidKind {
    /// Proportional, integral, and a filtered derivative.
    Pid,
    /// Without the derivative.
    Pi,
}

/// The parallel form C = kp + ki/s + kd·s/(tf·s + 1), with s = (1 − q⁻¹)/`sample_time`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pid {
    /// The proportional gain.
    pub kp: f64,
    /// The integral gain, per second.
    pub ki: f64,
    /// The derivative gain, in seconds.
    pub kd: f64,
    /// The time constant of the derivative's filter, in seconds.
    pub tf: f64,
    /// The seconds between two runs of the controller.
    pub sample_time: f64,
}

/// A gain and two times.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
pub struct Form {
    /// The gain.
    pub k: f64,
    /// The integral time in seconds; `None` without integral action.
    pub ti: Option<f64>,
    /// The derivative time in seconds.
    pub td: f64,
}

/// C = kp + ki/s + kd·s/(tf·s + 1), with s = (1 − q⁻¹)/`sample_time`.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct Gains {
    /// Whether it has a derivative.
    #[serde(rename = "type")]
    pub kind: PidKind,
    /// The proportional gain.
    pub kp: f64,
    /// The integral gain, per second.
    pub ki: f64,
    /// The derivative gain, in seconds.
    pub kd: f64,
    /// The seconds of the derivative's filter.
    pub tf: f64,
    /// k·(1 + 1/(ti·s) + td·s/(tf·s + 1)), if C has that form.
    pub standard: Option<Form>,
    /// k·(1 + 1/(ti·s))·(td·s + 1)/(tf·s + 1), if C has that form.
    pub series: Option<Form>,
    /// The numerator of C, in the delay q⁻¹.
    pub numerator: Vec<f64>,
    /// Its denominator, which is as long.
    pub denominator: Vec<f64>,
    /// |C| at the Nyquist frequency.
    pub noise_gain: f64,
}

impl Form {
    /// Rounds the settings to `FORM_DIGITS`. Returns `None` if they describe no controller.
    fn new(gain: f64, integral_time: f64, derivative_time: f64) -> Option<Self> {
        let [k, ti, td] = [gain, integral_time.abs(), derivative_time.abs()]
            .map(|setting| round_to_digits(setting, FORM_DIGITS));
        let ti_if_finite = ti.is_finite().then_some(ti);
        (k.is_normal() && ti > 0.0 && td.is_finite()).then_some(Self { k, ti: ti_if_finite, td })
    }

    fn get_integral_gain(&self) -> f64 {
        self.ti.map_or(0.0, |ti| self.k / ti)
    }
}

/// Returns the number that is read back from `value` printed with `digits` significant digits.
pub fn round_to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

impl Pid {
    /// Checks kp, ki, kd and tf.
    pub fn new(gains @ [kp, ki, kd, tf]: [f64; 4], sample_time: f64) -> Result<Self> {
        Quantity::Parameters.finite(&gains)?;
        if tf < 0.0 {
            return Err(Error::invalid("tf", "must be a time of zero or more"));
        }
        if [kp, ki, kd] == [0.0; 3] {
            return Err(Error::invalid("kp", "is zero, as are ki and kd; give a gain"));
        }
        Ok(Self { kp, ki, kd, tf, sample_time: positive("sample_time", sample_time)? })
    }

    /// Returns the transfer function.
    pub fn to_controller(&self) -> Controller {
        let Self { kp, ki, kd, tf, sample_time } = *self;
        // The denominator of the derivative's filter, and the numerator of the PD part over it.
        let filter = [sample_time, tf].map(|time| time / (tf + sample_time));
        let pd = [kp * filter[0], kp * filter[1] + kd / (tf + sample_time)];
        if ki == 0.0 {
            return Controller::new([pd, filter], sample_time);
        }
        let integral = filter.map(|term| ki * sample_time * term);
        let numerator = [integral[0], pd[0] + integral[1], pd[1]];
        Controller::new([numerator, [0.0, filter[0], filter[1]]], sample_time)
    }

    /// Returns the settings in each form.
    pub fn to_gains(&self) -> Gains {
        let (Self { kp, ki, kd, tf, .. }, controller) = (*self, self.to_controller());
        let [numerator, denominator] = controller.to_polynomials();
        Gains {
            kind: if kd == 0.0 { PidKind::Pi } else { PidKind::Pid },
            standard: self.to_standard(),
            series: self.to_series(),
            noise_gain: controller.get_noise_gain(),
            kp,
            ki,
            kd,
            tf,
            numerator,
            denominator,
        }
    }

    /// Returns the controller that the printed digits of each form describe, the parallel form
    /// first. A proof covers them all.
    pub fn list_controllers(&self) -> Vec<Controller> {
        let tf = self.tf;
        let standard =
            self.to_standard().map(|form| [form.k, form.get_integral_gain(), form.k * form.td]);
        let series = self.to_series().map(|form| {
            let ki = form.get_integral_gain();
            let kp = form.k + ki * (form.td - tf);
            [kp, ki, form.k * form.td - kp * tf]
        });
        let converted =
            standard.into_iter().chain(series).map(|[kp, ki, kd]| Self { kp, ki, kd, ..*self });
        std::iter::once(*self).chain(converted).map(|pid| pid.to_controller()).collect()
    }

    /// Returns the standard form, if the gains have one sign and kp is not zero.
    fn to_standard(self) -> Option<Form> {
        let Self { kp, ki, kd, .. } = self;
        Form::new(kp, kp / ki, kd / kp).filter(|_| kp * ki >= 0.0 && kp * kd >= 0.0)
    }

    /// Returns the series form, if the standard form exists and the controller's zeros are real.
    fn to_series(self) -> Option<Form> {
        let Self { kp, ki, kd, tf, .. } = self;
        self.to_standard()?;
        let (quadratic, linear) = (kp * tf + kd, kp + ki * tf);
        let gain = 0.5 * linear * (1.0 + (1.0 - 4.0 * quadratic * ki / linear.powi(2)).sqrt());
        Form::new(gain, gain / ki, quadratic / gain)
    }
}
