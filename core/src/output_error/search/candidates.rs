//! The searches over a prior of coefficients, as the proofs and the surrogate call them.

use super::peak_models::get_highest_peak;
use super::worst_pairs::{Case, PairSearch, Start};
use super::worst_peaks::PeakAscent;
use crate::output_error::proof::signal::memo::Memo;
use crate::output_error::proof::signal::prover::{ResponseProver, ResponseSearch};
use crate::output_error::proof::signal::region::Point;
use crate::{Infeasibility, Matrix, Result};

/// The surrogate starts an ascent at every so many probes. Neighbours share their local maxima.
const PROBE_STRIDE: usize = 6;

/// The surrogate's search, with its latest result.
pub(super) struct CaseSearch<'a> {
    pub prover: &'a ResponseProver<'a>,
    cases: Memo<Vec<Vec<Case>>>,
}

impl<'a> CaseSearch<'a> {
    pub fn new(prover: &'a ResponseProver<'a>) -> Self {
        Self { prover, cases: Memo::default() }
    }

    /// Returns for each output the pairs that `signal` distinguishes least, the worst first.
    pub fn find_cases(&self, signal: &Matrix) -> Result<Vec<Vec<Case>>> {
        let amplitude = signal.amax();
        if amplitude == 0.0 {
            return Err(Infeasibility::SignalNotExciting.error());
        }
        let mut cases = self.cases.get(signal, |unit| {
            let searches =
                (0..self.prover.settings.len()).map(|it| self.prover.create_search(it, unit));
            searches.map(|search| search.run(search.starts(PROBE_STRIDE))).collect()
        })?;
        let responses = cases.iter_mut().flatten().flat_map(|case| &mut case.responses);
        responses.for_each(|response| *response /= amplitude);
        Ok(cases)
    }
}

/// The searches that precede a proof.
pub(crate) struct ThoroughSearch;

impl ResponseProver<'_> {
    pub(super) fn create_search<'b>(&'b self, output: usize, signal: &'b Matrix) -> PairSearch<'b> {
        PairSearch {
            setting: &self.settings[output],
            values: &self.denominator_floors[output].values,
            signal,
            monitor: &self.problem.monitor,
        }
    }
}

impl ResponseSearch for ThoroughSearch {
    fn find_worst_pairs(
        &self,
        prover: &ResponseProver,
        output: usize,
        signal: &Matrix,
    ) -> Result<Vec<Vec<f64>>> {
        let search = prover.create_search(output, signal);
        let cases = search.run(search.thorough_starts(prover.problem.seed))?;
        Ok(cases.into_iter().map(|case| case.responses).collect())
    }

    fn refine_pair(
        &self,
        prover: &ResponseProver,
        output: usize,
        signal: &Matrix,
        start: [Point; 2],
    ) -> Option<Vec<f64>> {
        prover.create_search(output, signal).climb(Start::free(start)).map(|case| case.responses)
    }

    fn evaluate_nominal(
        &self,
        prover: &ResponseProver,
        output: usize,
        signal: &Matrix,
    ) -> Option<Vec<f64>> {
        prover.create_search(output, signal).nominal()
    }

    fn find_peak(&self, prover: &ResponseProver, output: usize, signal: &Matrix) -> Result<f64> {
        let ascent = PeakAscent { setting: &prover.settings[output], signal };
        Ok(get_highest_peak(&ascent.find_models(Vec::new(), &prover.problem.monitor)?))
    }
}
