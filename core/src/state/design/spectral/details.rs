//! What a design by the published method reports beside its signal.

use crate::Matrix;
use crate::state::proof::estimator::TransferBounds;

/// The published method's own figures.
#[derive(Debug, Clone)]
pub struct SpectralDetails {
    /// γ_e², the energy divided by T.
    pub gamma_e_squared: f64,
    /// The ε that was used.
    pub epsilon: f64,
    /// Whether γ_e settled within the iteration limit. If not, the best iterate is used.
    pub converged: bool,
    /// The two-sided line ū(ω) of each input (row) at each frequency of the bounds (column).
    pub amplitudes: Matrix,
    /// The transfer bounds that the design used.
    pub bounds: TransferBounds,
}
