//! The setpoint of a loop as an instrument: the two-stage method of Van den Hof and Schrama.
//!
//! Under feedback the input responds to the output error, and a fit can mistake that for the plant.
//! The part of the input that the setpoint explains is free of it. With that part as the input, the
//! plant is the same, and the error is what the disturbances do to the output in the closed loop.

use crate::Result;
use crate::numerics::vector::{add_multiple, dot};
use crate::output_error::Record;
use crate::output_error::model::basis::{orthonormalise, remove_part};
use crate::output_error::model::error_filter::{ErrorFilter, delay_signal};

/// The regressors are the setpoint at this many lags, and after a chain of ever slower low-passes.
const DIRECT_LAG_COUNT: usize = 3;
const CORNER_RATIO: f64 = 1.25;
/// The slowest low-pass has this many radians in the record.
const MIN_CORNER: f64 = 12.0;
/// The setpoint has to explain this fraction of the input's variance.
const MIN_EXPLAINED_FRACTION: f64 = 0.3;

impl Record {
    /// This record of one input, with the part of the input that `setpoint` explains in its place.
    /// `None` if the setpoint explains too little of it.
    pub fn project_onto_setpoint(&self, setpoint: &[f64]) -> Result<Option<Self>> {
        let input = self.inputs().as_slice();
        crate::error::sized("setpoint", setpoint, input.len())?;
        let mut signal: Vec<f64> = setpoint.iter().map(|value| value - setpoint[0]).collect();
        let mut residual = input.to_vec();
        let mut basis: Vec<Vec<f64>> = Vec::new();
        let mut add_regressor = |mut column: Vec<f64>| {
            orthonormalise(&mut column, |column| {
                basis.iter().for_each(|direction| _ = remove_part(column, direction))
            });
            remove_part(&mut residual, &column);
            basis.push(column);
            dot(&residual, &residual)
        };
        let variance = add_regressor(vec![1.0; input.len()]);
        let mut unexplained = (0..DIRECT_LAG_COUNT)
            .map(|lag| add_regressor(delay_signal(&signal, lag)))
            .fold(variance, f64::min);
        let corners = std::iter::successors(Some(1.0), |corner| Some(corner / CORNER_RATIO));
        for corner in corners.take_while(|corner| corner * input.len() as f64 > MIN_CORNER) {
            ErrorFilter::new([0.0, corner])?.apply(&mut signal);
            unexplained = add_regressor(signal.clone());
        }
        if unexplained >= (1.0 - MIN_EXPLAINED_FRACTION) * variance {
            return Ok(None);
        }
        let mut projected = self.inputs().clone();
        add_multiple(projected.as_mut_slice(), -1.0, &residual);
        Ok(Some(Self::new(projected, self.output().into())?.with_start_time(self.get_time(0))))
    }
}
