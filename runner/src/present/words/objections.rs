//! Evidence against a guarantee, each with its remedy.

use std::fmt;

use crate::present::numbers::{digits, half_width, number, rounded};
use crate::workflow::result::{Ground, Objection};

impl fmt::Display for Objection {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let name = &self.channel;
        match &self.ground {
            Ground::OnlyFeedback { input, is_instant } => write!(
                out,
                "`{input}` is only feedback from `{name}`, so the fit is the inverse of the \
                 controller, not the rig. Move the setpoint during the test, or add a signal to \
                 the controller's output{}.",
                if *is_instant {
                    "; if the rig really answers within one sample, state `model.nk: 0`"
                } else {
                    ""
                }
            ),
            Ground::Stuck { first, rows, reading, clips } => {
                let [start, end] = &**first;
                let until = end.line.map_or(String::new(), |line| format!(" to {line}"));
                let skipped = format!("skip those rows with `data.missing: [{reading}]`");
                if *clips {
                    return write!(
                        out,
                        "The sensor of `{name}` clips at {reading}, on {rows} rows, first at \
                         {start}{until}. Use a smaller signal or a wider range, or {skipped}."
                    );
                }
                write!(
                    out,
                    "The sensor of `{name}` is frozen on {rows} rows, first at {start}{until}, \
                     while the rig must have moved. Empty those cells, cut them off with \
                     `data.window`, or {skipped}."
                )
            }
            Ground::Level { drifts, rms } => {
                let (what, key) =
                    if *drifts { ("a drift", "trend") } else { ("an offset", "offset") };
                write!(
                    out,
                    "`{name}` has {what}, which distorts the model: fitting {what} too leaves \
                     a residual rms of {}, with no more poles or zeros. Set `data.{key}: true`.",
                    number(*rms)
                )
            }
            Ground::Validation { multiple, refutes: false } => write!(
                out,
                "The validation log is noisier than the bound allows: on `{name}`, the best model \
                 of the model set leaves {} times the bound. That is no evidence of another rig.",
                digits(*multiple, 3)
            ),
            Ground::Validation { multiple, .. } => write!(
                out,
                "The validation log refutes the model set: on `{name}`, the best of its models \
                 leaves at least {} times the bound. The rig is not linear over both logs, has \
                 changed, or has dynamics or disturbances that the first log lacks. Fit both logs \
                 together, or raise the bound.",
                rounded(*multiple, 3, f64::floor)
            ),
            Ground::IncompleteEquations => write!(
                out,
                "A model of `{name}` with one more lag, another delay or a resonance fits far \
                 better than the prior's equations, so their parameters would be biased. Add that \
                 to the equations or to `model.nk`, or state a `disturbance.rms` that includes its \
                 effect."
            ),
            Ground::Data(finding) => finding.fmt(out),
            Ground::CorrelatedResidual(correlation) => write!(
                out,
                "No controller is guaranteed: its cost is for a white disturbance, but the \
                 residual has a correlation of {correlation:.2} at lag 1, as from a state that is \
                 not logged. Log that state, or get a PID from `tarex tune`."
            ),
            Ground::EarlierLog { input, frequency_hz, .. } => write!(
                out,
                "This log contradicts the one behind the prior: at {} Hz, no response from \
                 `{input}` to `{name}` lies in both bands. The rig has changed or is not linear, \
                 or a bound is too small. Fit both logs together, or this one without `prior`.",
                digits(*frequency_hz, 3)
            ),
            Ground::Rival { input, frequency_hz, distance, half_width: band, has_equations } => {
                write!(
                    out,
                    "That holds for the {} only: a model with another delay or one more lag \
                 fits too, and is {}% off from `{input}` to `{name}` at {} Hz, where the band is \
                 {}. To cover it, {}.",
                    if *has_equations { "prior's equations" } else { "stated orders" },
                    digits(100.0 * distance, 3),
                    digits(*frequency_hz, 3),
                    half_width(*band),
                    if *has_equations { "add a lag to them" } else { "leave the orders open" }
                )
            }
            Ground::AbovePilotBand { fraction, top_hz } => write!(
                out,
                "The signal on `{name}` has {:.0}% of its energy above {} Hz, where the pilot \
                 shows nothing. A resonance there can take the output beyond the pilot's range.",
                100.0 * fraction,
                digits(*top_hz, 3)
            ),
            Ground::BeyondPilot { ratio, in_rms } => write!(
                out,
                "The signal moves `{name}` {} times as much as the pilot did{}, and the rig may \
                 not be linear that far. To stay where it was tried, {}.",
                digits(*ratio, 2),
                if *in_rms { ", in rms" } else { "" },
                if *in_rms {
                    "lower the limits"
                } else {
                    "set `limits.input` and `limits.output` to `pilot`"
                }
            ),
        }
    }
}

/// Names the rows of an `objection` that were left out of the fit.
pub(super) fn write_excluded_rows(out: &mut fmt::Formatter, objection: &Objection) -> fmt::Result {
    let Ground::Stuck { first, rows, reading, clips } = &objection.ground else {
        return write!(out, "{objection}");
    };
    let [start, end] = &**first;
    let until = end.line.map_or(String::new(), |line| format!(" to {line}"));
    let cause = if *clips {
        "as if its sensor clips or the rig is at a stop"
    } else {
        "as if its sensor is frozen or the rig sticks"
    };
    write!(
        out,
        "{rows} rows are left out, first at {start}{until}: `{}` stays at {reading} there, \
         {cause}. The result holds only while it moves freely.",
        objection.channel
    )
}
