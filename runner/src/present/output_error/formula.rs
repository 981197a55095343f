//! A continuous transfer function as engineers write it, with a gain and time constants.

use tarex_core::Complex;
use tarex_core::output_error::polynomial::roots;

use crate::present::numbers::number;
use crate::workflow::result::ContinuousTransfer;

/// A pole that grows more slowly than this share of the fastest one's rate is an integrator
/// that rounding has put outside the stable poles.
const ROUNDED: f64 = 1e-7;

/// "2 (3s + 1) e^(-0.5s) / ((10s + 1)(4s² + 0.8s + 1))". So many of the slowest poles and zeros are
/// `cancelled`, and the next poles are written as s if they are `integrators`.
pub fn formula(model: &ContinuousTransfer, integrators: usize, cancelled: usize) -> String {
    let [mut poles, zeros] = [model.poles.clone(), roots(&model.numerator)].map(|mut roots| {
        roots.sort_by(|x, y| x.norm().total_cmp(&y.norm()));
        roots.split_off(cancelled.min(roots.len()))
    });
    let fastest = poles.last().map_or(0.0, |pole| pole.norm());
    for (at, pole) in poles.iter_mut().enumerate() {
        if at < integrators || pole.im == 0.0 && (0.0..ROUNDED * fastest).contains(&pole.re) {
            *pole = Complex::ZERO;
        }
    }
    let ((above, top), (below, bottom)) = (factors(&zeros), factors(&poles));
    let delay = (model.delay > 0.0).then(|| format!("e^(-{}s)", number(model.delay)));
    let parts = [Some(number(model.numerator[0] * top / bottom)), Some(above.concat()), delay];
    let parts: Vec<String> = parts.into_iter().flatten().filter(|it| !it.is_empty()).collect();
    match &below[..] {
        [only] => format!("{} / {only}", parts.join(" ")),
        several => format!("{} / ({})", parts.join(" "), several.concat()),
    }
}

/// The factors that end in 1, and what Π(s − root) is a multiple of them by.
fn factors(roots: &[Complex]) -> (Vec<String>, f64) {
    let mut multiple = 1.0;
    let factor = |root: &Complex| {
        if root.im == 0.0 {
            multiple *= -root.re;
            return format!("({}s + 1)", number(-root.re.recip()));
        }
        let square = root.norm_sqr();
        multiple *= square;
        let sign = if root.re > 0.0 { '-' } else { '+' };
        format!(
            "({}s² {sign} {}s + 1)",
            number(square.recip()),
            number(2.0 * root.re.abs() / square)
        )
    };
    let (at_origin, others): (Vec<&Complex>, Vec<_>) =
        roots.iter().partition(|&&root| root == Complex::ZERO);
    let power = match at_origin.len() {
        0 => None,
        count @ 1..=3 => Some(["s", "s²", "s³"][count - 1].into()),
        count => Some(format!("s^{count}")),
    };
    let others = others.into_iter().filter(|root| root.im >= 0.0).map(factor);
    (power.into_iter().chain(others).collect(), multiple)
}

#[cfg(test)]
#[test]
fn a_formula_has_the_steady_gain_or_the_slope_in_front() {
    let model = |numerator: &[f64], poles: &[Complex]| ContinuousTransfer {
        numerator: numerator.into(),
        denominator: Vec::new(),
        delay: 0.5,
        poles: poles.into(),
    };
    let poles = [(-0.1).into(), Complex::new(-0.1, 0.7), Complex::new(-0.1, -0.7)];
    assert_eq!(
        formula(&model(&[-0.3, 0.1], &poles), 0, 0),
        "2 (-3s + 1) e^(-0.5s) / ((10s + 1)(2s² + 0.4s + 1))"
    );
    let poles = [(-1e-5).into(), (-0.125).into()];
    assert_eq!(formula(&model(&[0.00625], &poles), 1, 0), "0.05 e^(-0.5s) / (s(8s + 1))");
    assert_eq!(formula(&model(&[1.0], &[Complex::ZERO; 6]), 0, 0), "1 e^(-0.5s) / s^6");
}
