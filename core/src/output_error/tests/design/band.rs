//! A goal on a band holds between its frequencies.

use super::adversary::literal_responses;
use super::rigs::{self, binary, bound, ellipsoid, model, ranges};
use crate::Random;
use crate::output_error::model::polynomial::{monic, roots};
use crate::output_error::{Problem, band_frequencies};

#[test]
fn the_bound_covers_the_literal_formula_on_a_dense_grid() {
    let priors = [
        ranges(model(&[(0.9, 0.0)], &[1.0], 1), 0.03, 0.2),
        ranges(model(&[(0.995, 0.47)], &[1.0], 1), 0.002, 0.1),
        ellipsoid(model(&[(0.99, 1.1)], &[1.0], 2), 0.004, 0.1),
        // A notch at 0.63 rad per sample.
        ellipsoid(model(&[(0.8, 0.0)], &[1.0, -1.61, 0.99], 1), 0.02, 0.001),
    ];
    let mut random = Random::new(0, "band");
    let mut max_excess = 0.0_f64;
    for prior in priors {
        let mut problem = rigs::problem(vec![prior.clone()], 100);
        problem.frequencies_hz = band_frequencies([0.01, 0.6]).unwrap();
        let signal = binary(&problem, 1);
        let at_listed = bound(&problem, &signal).proved;
        let on_band = bound(&Problem { is_band: true, ..problem.clone() }, &signal);
        assert_eq!(on_band.curves[0][0].proved.len(), 20);

        problem.frequencies_hz = (0..=1180).map(|index| 0.01 + 0.0005 * f64::from(index)).collect();
        let mut attained = 0.0_f64;
        for _ in 0..12 {
            let a = monic(&prior.sample(&mut random)[..prior.orders().na()]);
            if roots(&a)[0].norm() < 1.0 {
                let responses = literal_responses(&problem, 0, [&a, &a], &signal);
                attained = responses[0].iter().copied().fold(attained, f64::max);
            }
        }
        assert!((attained..2.0 * attained).contains(&on_band.proved), "{attained} {on_band:?}");
        max_excess = max_excess.max(attained / at_listed);
    }
    assert!(max_excess > 1.5, "the listed frequencies should miss a peak: {max_excess}");
}
