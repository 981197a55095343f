//! What a result rests on.

use std::fmt;

use crate::present::numbers::{amount, describe_band, names, number};
use crate::workflow::result::Assumption;

/// The part of the output error that a limit on an output includes.
const LIMITED_ERROR: &str = "A limit on an output includes the error that is listed with it: 3 \
                             times the rms bound, or up to 9 times with an error band, plus \
                             `limits.output_drift` in open loop. A larger spike or drift adds to \
                             it.";

impl fmt::Display for Assumption {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::StateModel => out.write_str(
                "The plant obeys x⁺ = Ax + Bu + w, and its full state is measured. Nonlinearity \
                 and sensor noise count as w.",
            ),
            Self::DisturbanceEnergy(energy) => {
                write!(out, "The disturbance energy Σ‖w‖² is at most {}.", number(*energy))
            }
            Self::InPrior(radius) => write!(
                out,
                "For the signal's guarantee, the true [A B] lies in the prior, whose radius is {}.",
                number(*radius)
            ),
            Self::InRanges { radius } => write!(
                out,
                "The true parameters lie in their ranges, and give the true [A B]{}. The sample \
                 time is exact, and the input is held between samples.",
                radius.map_or(String::new(), |it| {
                    format!(" to within the prior's own error, whose radius is {}", number(it))
                })
            ),
            Self::PlayedFromRest { under_feedback } => write!(
                out,
                "The plant starts at rest, and gets the signal exactly as written, held between \
                 samples{}.",
                if *under_feedback { ", added to the feedback Kx" } else { "" }
            ),
            Self::DisturbanceAfterSignal(steps) => write!(
                out,
                "The limits hold until {steps} steps after the signal, if the disturbance keeps \
                 its energy bound over every interval as long as the experiment."
            ),
            Self::OutputErrorModel => out.write_str(
                "Each output is a stable transfer function of the inputs, of these orders and \
                 delays, plus an error. Noise, drift, nonlinearity and unmodelled dynamics all \
                 count as that error, so the bands do not cover dynamics beyond these orders.",
            ),
            Self::ChosenOrders => out.write_str(
                "The rig is linear and stable, with the chosen poles and at most one more lag. \
                 Noise, drift and nonlinearity count as the output error. No band covers dynamics \
                 that the log does not show, such as a resonance above the signal's frequencies. \
                 For a rig under feedback that may be unstable, set `model.stable: false`.",
            ),
            Self::ProcessModel => out.write_str(
                "The rig is linear, and stable or integrating, with up to three poles and a dead \
                 time. Noise and nonlinearity count as the output error. Outside the error's \
                 band, as for the steady gain, a range rests on that form alone. Nothing covers \
                 dynamics that the log does not show, such as a resonance above the signal's \
                 frequencies.",
            ),
            Self::MaybeUnstable { is_open } => write!(
                out,
                "The rig is linear, {}. It may be unstable, with poles that together grow up to \
                 tenfold in a sample. Noise, drift and nonlinearity count as the output error. \
                 Nothing covers {}.",
                if *is_open {
                    "with the chosen poles and at most one more lag"
                } else {
                    "of these orders and delays"
                },
                if *is_open {
                    "dynamics that the log does not show"
                } else {
                    "dynamics beyond these orders"
                },
            ),
            Self::SameRig => out.write_str(
                "The rig is the same as in the logs behind the prior, and their error kept its \
                 bound.",
            ),
            Self::RestedBefore => out.write_str(
                "The rig was at rest before each log, with the inputs at `data.input_before`, and \
                 its first reading is off by at most three times the bound on the rms.",
            ),
            Self::InputsRest(inputs) => write!(
                out,
                "The signal is planned as if {} stayed at rest. Its effect counts as output error \
                 there, and the limits leave it out.",
                names(inputs)
            ),
            Self::OutputRms { output, rms, times_residual, band_hz } => {
                let rms = amount(*rms, &output.unit);
                write!(
                    out,
                    "The error of `{}`{} has an rms of at most {rms}.",
                    output.name,
                    describe_band(*band_hz)
                )?;
                times_residual.iter().try_for_each(|factor| {
                    write!(out, " That is only assumed, as {factor} times the residual of a fit.")
                })
            }
            Self::Equations => out.write_str(
                "The rig obeys the equations of `prior`, with its parameters in their ranges and \
                 exactly the delay of `model.nk`. All that the equations leave out counts as the \
                 output error.",
            ),
            Self::TransferInPrior => out.write_str("The true transfer function lies in the prior."),
            Self::PlannedForNominalOrders => out.write_str(
                "The signal's claim is about the prior's models with the nominal orders and \
                 whole delay, and a load step counts as error. The next fit covers other delays \
                 and lags too, so its band can be wider.",
            ),
            Self::PlayedAsWritten { settling_steps } => {
                out.write_str(
                    "The plant gets the signal exactly as written, held between samples. ",
                )?;
                match settling_steps {
                    Some(steps) => write!(
                        out,
                        "The limits on the outputs hold from rest until {steps} steps after the \
                         signal, with the inputs back at the operating point. {LIMITED_ERROR}"
                    ),
                    None => out.write_str("It need not start at rest."),
                }
            }
            Self::LoggedAsPlayed { fits_offset } => write!(
                out,
                "The log that is fitted has the signal's rows and no idle ones (see \
                 `data.window`), and is fitted {} an offset.",
                if *fits_offset { "with or without" } else { "without" }
            ),
            Self::LoopAsWritten { is_delayed } => write!(
                out,
                "The controller runs once in each sample, with the timing of the log{}, and the \
                 input does not saturate.",
                if *is_delayed {
                    " and one sample more of delay, since the model answers within the sample"
                } else {
                    ""
                }
            ),
            Self::PlayedInLoop { settling_steps } => {
                out.write_str(
                    "The PID of `feedback` runs once in each sample, on the logged output, and \
                     does not saturate. The signal is added exactly as written, and the total \
                     input is logged.",
                )?;
                settling_steps.iter().try_for_each(|steps| {
                    write!(
                        out,
                        " The limits hold from rest until {steps} steps after the signal, if the \
                         unfiltered error keeps its rms that long. They cover the response of the \
                         loop to that error. {LIMITED_ERROR}"
                    )
                })
            }
            Self::OtherLoopsOpen => out.write_str(
                "All other loops are taken as open. Closing one changes the plant that this loop \
                 sees.",
            ),
            Self::ScaledUnits => out.write_str(
                "Radii, energies and costs are in scaled units: each channel divided by its \
                 scale.",
            ),
            Self::Deviations => {
                out.write_str("All values here are deviations from the operating point.")
            }
        }
    }
}
