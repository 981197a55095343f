//! What a signal proves of a frequency response.

/// How closely a signal pins down the frequency response: half-widths ε, as shares of |Ĝ|.
///
/// They are for the worst case, a record that some model fits with no residual. Where the best fit
/// leaves a residual, the set is about √(1 − (residual/rms)²) times as wide.
#[derive(Debug, Clone, PartialEq)]
pub struct ResponseBound {
    /// The ε that the signal guarantees as it stands, at all frequencies, inputs and outputs.
    pub proved: f64,
    /// The largest ε that a search of the prior found. No proof of this kind can go below it.
    pub searched: f64,
    /// How many boxes the proof examined.
    pub boxes: usize,
    /// For how many steps after the signal the limits on outputs hold too, with the inputs at zero.
    /// It is zero if there are no such limits.
    pub settling_steps: usize,
    /// Under feedback, a bound on the peaks of S and T with every model of the prior.
    pub loop_peak: Option<f64>,
    /// For each output, a curve for each input.
    pub curves: Vec<Vec<ResponseCurve>>,
}

/// The ε from one input to one output at each frequency of the goal, over the leeway there.
#[derive(Debug, Clone, PartialEq)]
pub struct ResponseCurve {
    /// What is guaranteed. The proof tightens only the largest of an output's values.
    pub proved: Vec<f64>,
    /// The largest that a search of the prior found.
    pub searched: Vec<f64>,
    /// The ε between models with the nominal poles.
    pub nominal: Vec<f64>,
}

impl ResponseBound {
    pub(crate) fn divided_by(mut self, gain: f64) -> Self {
        let curves = self.curves.iter_mut().flatten();
        let lists = curves.flat_map(|it| [&mut it.proved, &mut it.searched, &mut it.nominal]);
        lists.flatten().chain([&mut self.proved, &mut self.searched]).for_each(|it| *it /= gain);
        self
    }
}
