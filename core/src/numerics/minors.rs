//! The transfer functions of a state model in Taylor models, by expansion in minors.
//!
//! The recursions that are cheaper for many states subtract large terms from each other, and a
//! Taylor model's remainder does not cancel.

use super::interval::Interval;
use super::taylor::{Taylor, TaylorMatrix};

/// For the A of `model` and its `column`-th one as b: each entry of adj(Δ·I − A)·b, and then
/// the determinant. They are polynomials in Δ, with the lowest power first and
/// without the determinant's leading 1.
pub(crate) fn cramer(model: &TaylorMatrix, states: usize, column: usize) -> Vec<Vec<Taylor>> {
    let number =
        |value: f64| Taylor::constant(Interval::point(value), model.entry(0, 0).variables());
    // The minor of the first rows of [Δ·I − A, b], for each set of as many columns.
    let mut minors = vec![Vec::new(); 2 << states];
    minors[0] = vec![number(1.0)];
    for set in 0..minors.len() - 1 {
        let (row, minor) = (set.count_ones() as usize, minors[set].clone());
        for at in (0..=states).filter(|at| row < states && set >> at & 1 == 0 && !minor.is_empty())
        {
            let (entry, own_sign) = if at < states {
                (model.entry(row, at), -1.0)
            } else {
                (model.entry(row, column), 1.0)
            };
            let sign = if (set >> at).count_ones() % 2 == 0 { 1.0 } else { -1.0 };
            let larger = &mut minors[set | 1 << at];
            larger.resize(larger.len().max(minor.len() + usize::from(at == row)), number(0.0));
            for (power, term) in minor.iter().enumerate() {
                larger[power].add_scaled(sign * own_sign, &term.times(entry));
                if at == row {
                    larger[power + 1].add_scaled(sign, term);
                }
            }
        }
    }
    let without = |at: usize| {
        let sign = if at == states || (states - at) % 2 == 1 { 1.0 } else { -1.0 };
        let mut terms: Vec<_> =
            minors[(minors.len() - 1) ^ 1 << at].iter().map(|it| it.scaled(sign)).collect();
        terms.resize(states, number(0.0));
        terms
    };
    (0..=states).map(without).collect()
}
