//! The diagnostics of an output-error model set.

use tarex_core::output_error::Finding;

use crate::present::numbers::number;

pub fn finding(output: &str, finding: &Finding) -> String {
    match finding {
        Finding::OrderTooHigh { lower, lower_rms, .. } => format!(
            "The order is too high for the data of `{output}`: a model with one pole fewer fits \
             too, at an rms of {}. The data cannot locate the extra pole, since a zero can cancel \
             it. Use `model: {{na: {}, nb: {:?}}}`, or a signal that reaches higher frequencies.",
            number(*lower_rms),
            lower.na(),
            lower.nb()
        ),
        Finding::FitOutsidePrior => format!(
            "The best fit for `{output}` has poles outside the prior. If the prior is wrong, so is \
             any guarantee that was designed from it."
        ),
    }
}
