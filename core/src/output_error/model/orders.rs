//! The orders and delays of a model, which fix the layout of its parameters.

use std::ops::Range;

use crate::output_error::Quantity;
use crate::{Result, capacity, positive};

/// The orders and delays for one output.
///
/// In the delay q⁻¹ the denominator is a = 1 + a₁q⁻¹ + … + a_na·q^(−na), and each input has the
/// numerator b = q^(−nk)·(b₁ + … + b_nb·q^(1−nb)). The parameters θ are a₁ … a_na, then each
/// input's b₁ … b_nb.
#[derive(
    Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, schemars::JsonSchema,
)]
pub struct Orders {
    /// The poles.
    na: usize,
    /// The terms of each numerator.
    nb: Vec<usize>,
    /// The delays.
    nk: Vec<usize>,
}

impl Orders {
    /// The most poles. A proof checks 2^na corners of every box.
    pub(crate) const MOST_POLES: usize = 8;
    /// The most parameters of one output.
    pub(crate) const MOST_PARAMETERS: usize = 64;
    /// The longest delay, in samples.
    pub(crate) const LONGEST_DELAY: usize = 10_000;

    /// `nb` and `nk` have an entry for each input. A delay may be 0.
    pub fn new(na: usize, nb: Vec<usize>, nk: Vec<usize>) -> Result<Self> {
        Quantity::Poles.within(na, 1, Self::MOST_POLES)?;
        Quantity::Inputs.within(nb.len(), 1, capacity::INPUTS)?;
        Quantity::Delays.exactly(nk.len(), nb.len())?;
        for (&terms, &delay) in nb.iter().zip(&nk) {
            Quantity::NumeratorTerms.within(terms, 1, Self::MOST_PARAMETERS - 1)?;
            Quantity::Delay.within(delay, 0, Self::LONGEST_DELAY)?;
        }
        let orders = Self { na, nb, nk };
        Quantity::Parameters.within(orders.parameters(), 2, Self::MOST_PARAMETERS)?;
        Ok(orders)
    }

    /// The number of poles.
    pub fn na(&self) -> usize {
        self.na
    }

    /// The number of coefficients in each input's numerator.
    pub fn nb(&self) -> &[usize] {
        &self.nb
    }

    /// Each input's delay, in samples.
    pub fn nk(&self) -> &[usize] {
        &self.nk
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.nb.len()
    }

    /// The length of θ.
    pub fn parameters(&self) -> usize {
        self.na + self.nb.iter().sum::<usize>()
    }

    /// Where the numerator of `input` lies in θ.
    pub fn numerator(&self, input: usize) -> Range<usize> {
        let start = self.na + self.nb[..input].iter().sum::<usize>();
        start..start + self.nb[input]
    }

    /// The input and the lag that each numerator coefficient multiplies, in the order of θ.
    pub fn input_lags(&self) -> impl Iterator<Item = (usize, usize)> {
        let lags = |input: usize| self.nk[input]..self.nk[input] + self.nb[input];
        (0..self.inputs()).flat_map(move |input| lags(input).map(move |lag| (input, lag)))
    }

    /// How many rows at the start of each record are not fitted. They depend on more of the input
    /// before the record than a free response can stand for.
    pub fn skipped_rows(&self) -> usize {
        self.input_lags().map(|(_, lag)| lag.saturating_sub(self.na)).max().unwrap_or(0)
    }

    /// The orders that are left when a pole cancels a zero of every input, if each has one.
    pub(crate) fn after_cancellation(&self) -> Option<Self> {
        let nb = self.nb.iter().map(|terms| terms - 1).collect();
        Self::new(self.na - 1, nb, self.nk.clone()).ok()
    }

    /// The orders with one more term in each numerator: ahead of the others, where the delay leaves
    /// room. To first order, that term stands for any small lag or change of the delay.
    pub fn with_extra_term(&self) -> Result<Self> {
        let nb = self.nb.iter().map(|terms| terms + 1).collect();
        Self::new(self.na, nb, self.nk.iter().map(|delay| delay.saturating_sub(1)).collect())
    }

    /// The factor on each entry of θ, if the output and the inputs are divided by their scales.
    pub(crate) fn units(&self, output_scale: f64, input_scales: &[f64]) -> Result<Vec<f64>> {
        Quantity::Inputs.exactly(input_scales.len(), self.inputs())?;
        let mut units = vec![1.0; self.na];
        for (input, _) in self.input_lags() {
            units.push(positive("scale", input_scales[input])? / positive("scale", output_scale)?);
        }
        Ok(units)
    }

    pub(crate) fn with_delay(&self, input: usize, delay: usize) -> Result<Self> {
        let mut nk = self.nk.clone();
        nk[input] = delay;
        Self::new(self.na, self.nb.clone(), nk)
    }

    /// Where each entry of θ lies in that of the `wider` orders, which must have the same poles and
    /// every lag of these.
    pub(crate) fn places_in(&self, wider: &Self) -> Result<Vec<usize>> {
        Quantity::Poles.exactly(wider.na, self.na)?;
        Quantity::Inputs.exactly(wider.inputs(), self.inputs())?;
        let place = |term| Some(self.na + wider.input_lags().position(|other| other == term)?);
        let places: Vec<usize> = (0..self.na).chain(self.input_lags().filter_map(place)).collect();
        Quantity::Parameters.exactly(places.len(), self.parameters())?;
        Ok(places)
    }

    /// Checks that `input` is one of the model's.
    pub(crate) fn check_input(&self, input: usize) -> Result<()> {
        Quantity::InputIndex.within(input, 0, self.inputs() - 1)
    }
}

/// The orders and delays that the user states. See [`Orders`].
#[derive(Debug, Clone, Default, PartialEq)]
pub struct KnownOrders {
    /// The number of poles.
    pub na: Option<usize>,
    /// The number of coefficients in each input's numerator.
    pub nb: Option<Vec<usize>>,
    /// Each input's delay, in samples.
    pub nk: Option<Vec<usize>>,
}

impl KnownOrders {
    /// Whether nothing is left to the data.
    pub fn is_complete(&self) -> bool {
        self.na.is_some() && self.nb.is_some() && self.nk.is_some()
    }

    /// The smallest orders that agree with these, with a delay of 1 where it is open.
    pub fn get_min_orders(&self, inputs: usize) -> Result<Orders> {
        let [nb, nk] = [&self.nb, &self.nk].map(|given| given.clone().unwrap_or(vec![1; inputs]));
        Quantity::Numerators.exactly(nb.len(), inputs)?;
        Orders::new(self.na.unwrap_or(1), nb, nk)
    }
}
