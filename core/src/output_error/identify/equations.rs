//! From the records of all outputs to the physical parameters of their equations.

use crate::Result;
use crate::output_error::{Equations, Identification, IdentifyOptions, Records};
use crate::parameters::ParameterEstimate;

/// The result of [`Equations::identify`].
#[derive(Debug, Clone)]
pub struct IdentifiedEquations {
    /// For each output, the models of the parameters that fit.
    pub outputs: Vec<Identification>,
    /// The parameters of the best fit.
    pub values: Vec<f64>,
    /// The intervals of the parameters; `None` without a bound on the error.
    pub estimate: Option<ParameterEstimate>,
}

impl Equations {
    /// Fits the parameters to the `records` of each output, and encloses all that keep the bounds
    /// of its `options`, for a sample time with this relative uncertainty.
    pub fn identify(
        &self,
        records: Vec<Records>,
        options: &[IdentifyOptions],
        sample_time_uncertainty: Option<f64>,
    ) -> Result<IdentifiedEquations> {
        let IdentifyOptions { at_rest, inputs_before, stable, monitor, .. } = &options[0];
        let add_rest =
            |it: Records| it.with_rest(at_rest.or(Some(false)), inputs_before.as_deref());
        let records: Vec<_> = records.into_iter().map(add_rest).collect();
        let mut equations = self.clone();
        if let Some(uncertainty) = sample_time_uncertainty.filter(|&fraction| fraction > 0.0) {
            equations = equations.with_sample_time_uncertainty(uncertainty)?;
        }
        let best = equations.fit(&records, monitor)?;
        let allows_unstable = *stable == Some(false) || best.is_unstable();
        let outputs =
            records.iter().zip(&best.fits).zip(options).map(|((records, fit), options)| {
                let records = records.clone().with_unstable(allows_unstable);
                (Identification::from_fit(records, fit.clone(), options), options)
            });
        let outputs: Vec<_> = outputs.collect();
        let bounds: Option<Vec<f64>> =
            outputs.iter().map(|(output, options)| output.get_total_rms(options)).collect();
        let enclosed =
            bounds.map(|rms| equations.enclose(&records, &best, &rms, monitor)).transpose()?;
        let mut sets = enclosed.iter().flat_map(|enclosed| &enclosed.sets).cloned();
        let outputs =
            outputs.into_iter().map(|(it, options)| it.with_given_set(sets.next(), options));
        Ok(IdentifiedEquations {
            outputs: outputs.collect::<Result<_>>()?,
            values: best.values,
            estimate: enclosed.map(|enclosed| enclosed.estimate),
        })
    }
}
