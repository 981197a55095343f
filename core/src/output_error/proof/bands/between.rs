//! The band at every frequency of a range, and not only at some.

use std::f64::consts::PI;

use super::Bands;
use crate::Result;
use crate::output_error::proof::peak::Fraction;
use crate::output_error::{Plants, TransferModel};

/// Each of so many parts of a range may be bounded by another log.
const PARTS: i32 = 24;

impl Bands {
    /// A bound on |G − Ĝ|/|Ĝ| from `input` at every frequency from `low` to `high` hertz, or
    /// `floor` if that is one. A higher floor saves time. It is within 0.02% of what a model
    /// attains, for one log and an exact sample time.
    pub fn largest_error(&self, input: usize, band_hz: [f64; 2], floor: f64) -> Result<f64> {
        let ends = self.angles(input, &band_hz)?;
        let share = self.sample_time_uncertainty;
        let [low, high] = [ends[0] * (1.0 - share).max(0.0), (ends[1] * (1.0 + share)).min(PI)];
        let nominal = self.model.of_inputs(&[input])?;
        let (a, b) = (nominal.a(), nominal.b(0));
        let negated: Vec<f64> = b.iter().map(|it| -it).collect();
        let error =
            Fraction { lag: nominal.orders().nk()[0], ..Fraction::new([&negated, &a, b, &[]]) };
        let logs = [self].into_iter().chain(&self.earlier).filter_map(|it| {
            Some(match &it.envelope {
                Some(envelope) => Plants::from_envelope(&it.model, envelope, &it.rivals),
                None => Plants::around(&it.model, it.ellipsoid.as_ref()?, &it.rivals, input),
            })
        });
        let logs = logs.collect::<Result<Vec<_>>>()?;
        let parts = if logs.len() > 1 || share > 0.0 { PARTS } else { 1 };
        let first = low.max(1e-3 * high);
        let end = |at: i32| match at {
            0 => low,
            _ if at == parts => high,
            _ => first * (high / first).powf(f64::from(at) / f64::from(parts)),
        };
        let mut largest = floor;
        for at in (0..parts).rev() {
            let ends = [end(at), end(at + 1)];
            let drift = drift(&nominal, ends, share)?;
            let enough = (1.0 + largest) / drift - 1.0;
            let mut least = f64::INFINITY;
            for log in &logs {
                if least > enough {
                    let of_envelope = log
                        .envelope
                        .iter()
                        .map(|envelope| envelope.bound_relative_error(&nominal, ends));
                    least = least.min(
                        error.peak(&log.pieces, ends, of_envelope.fold(enough, f64::max)).bound,
                    );
                }
            }
            if least > enough {
                largest = (1.0 + least) * drift - 1.0;
            }
        }
        Ok(largest)
    }
}

/// 1 plus the relative change that a sample time which is off by `share` can make to the nominal
/// response, at angles that it takes to between `ends`.
fn drift(nominal: &TransferModel, [low, high]: [f64; 2], share: f64) -> Result<f64> {
    if share == 0.0 {
        return Ok(1.0);
    }
    let by_lag = |p: &[f64], first: usize, sign: f64| -> Vec<f64> {
        (first..).zip(p).map(|(lag, it)| sign * lag as f64 * it).collect()
    };
    let (b, lag) = (nominal.b(0), nominal.orders().nk()[0]);
    // The derivative of ln Ĝ by the angle.
    let slope = Fraction::new([&by_lag(b, lag, 1.0), &by_lag(&nominal.a(), 0, -1.0), b, &[]]);
    let ends = [low / (1.0 + share), high / (1.0 - share).max(f64::MIN_POSITIVE)];
    let pieces = Plants::of_model(nominal, 0)?.pieces;
    let steepest = Fraction { lag, ..slope }.peak(&pieces, [ends[0], ends[1].min(PI)], 0.0).bound;
    Ok((share * ends[1] * steepest).exp())
}
