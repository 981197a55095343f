//! The finite-time proof on one cell of a box of physical parameters.
//! `docs/proofs/physical-priors.md` derives it.

mod corners;
mod expansion;
mod inequality;
mod small_gain;

use expansion::{add_scaled, expand};
pub(crate) use inequality::CellInequality;
use small_gain::{Errors, LoopGains};

use super::envelope::Envelope;
use crate::parameters::Cell;
use crate::state::model::dynamics::transform;
use crate::state::model::physical::{Enclosure, PhysicalPrior};
use crate::{Error, Matrix, Result, Setting, Weight};

/// What is known of the plants of one cell, whatever the signal.
pub(crate) struct CellModel<'a> {
    setting: &'a Setting,
    radius: Option<&'a Weight>,
    enclosure: Enclosure,
    errors: Errors,
    /// `None` if the cell is too large for the small-gain argument.
    gains: Option<LoopGains>,
}

impl<'a> CellModel<'a> {
    /// `None` if the cell is too large for any bound on its models. The bounds hold for `steps`
    /// steps, which for an envelope must be the horizon of the `setting`.
    pub fn new(
        setting: &'a Setting,
        prior: &'a PhysicalPrior,
        cell: &Cell,
        steps: usize,
    ) -> Option<Self> {
        let enclosure = prior.enclose(cell)?;
        let errors = Errors::of(&enclosure, prior.radius(), steps)?;
        let gains = errors.loop_gains(&enclosure.centre.a(), steps);
        Some(Self { setting, radius: prior.radius(), enclosure, errors, gains })
    }

    fn gains(&self) -> Result<&LoopGains> {
        self.gains.as_ref().ok_or_else(Error::prior_too_wide)
    }

    /// JΦ̂, if there is a radius.
    fn driven(&self, record: &Matrix) -> Option<Matrix> {
        self.radius.map(|radius| transform(radius.inverse_factor(), record.clone()))
    }

    /// How much halving each side would help: by its part of the loop gain, and by the `sizes` of
    /// the terms' effects as shares of the response. Both shrink with the side, so each gets a
    /// turn.
    pub fn efforts(&self, sizes: Option<&[f64]>) -> Option<Vec<f64>> {
        let mut effects = sizes.map_or_else(|| vec![0.0; self.errors.shares.len()], Vec::from);
        let loop_gain = self.gains.as_ref().map_or(1.0, |gains| gains.around);
        add_scaled(&mut effects, loop_gain, &self.errors.shares);
        self.enclosure.efforts(&effects)
    }

    /// The certified condition for multiples of `signal`.
    pub fn inequality(&self, signal: &Matrix, goal: &Weight) -> Result<CellInequality<'a>> {
        CellInequality::new(self, self.gains()?, signal, goal)
    }

    /// Bounds on the limited outputs up to the horizon, and how much each term moves them.
    pub fn envelope(&self, signal: &Matrix) -> Result<(Matrix, Vec<f64>)> {
        let Self { setting, enclosure, errors, .. } = self;
        let Setting { outputs, monitor, .. } = setting;
        let centre = &enclosure.centre;
        let record = centre.respond(&setting.pad_signal(signal), None);
        let mut envelope = Envelope::nominal(centre, outputs, &record, monitor);
        let driven = self.driven(&record.columns(0, record.ncols() - 1).into());

        let mut sizes = vec![0.0_f64; enclosure.terms.len()];
        let peaks: Vec<f64> = envelope.bounds.row_iter().map(|row| row.max()).collect();
        let mut carried = vec![sizes.clone(); outputs.len()];
        let widen = |step: usize, now: &Matrix| {
            for (at, (output, terms)) in outputs.iter().zip(&mut carried).enumerate() {
                let states = || now.as_slice().chunks_exact(now.nrows()).enumerate();
                states().for_each(|(state, moved)| add_scaled(terms, output.now[state], moved));
                for (term, size) in terms.iter_mut().zip(&mut sizes) {
                    let moved = std::mem::take(term).abs();
                    envelope.bounds[(at, step)] += moved;
                    *size = size.max(moved / peaks[at].max(moved).max(f64::MIN_POSITIVE));
                }
                states().for_each(|(state, moved)| add_scaled(terms, output.before[state], moved));
            }
        };
        let remainder =
            expand(enclosure, (errors, self.gains()?), &record, driven.as_ref(), monitor, widen)?;
        if let Some(driven) = &driven {
            envelope.add_first_order(driven)?;
        }
        let amplitude = setting.disturbance_energy.sqrt();
        let amplitude = envelope.add_admissible_disturbance(amplitude, signal.ncols())?;
        let left = remainder.of_signal + remainder.of_disturbance * amplitude;
        envelope.add_disturbance(&errors.inverse_metric, left, usize::MAX)?;
        Ok((envelope.finish()?, sizes))
    }
}
