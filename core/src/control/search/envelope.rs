//! The responses of an envelope that come closest to a loop's critical point.

use std::f64::consts::{PI, TAU};

use crate::Complex;
use crate::output_error::{Controller, ResponseEnvelope};

/// The fraction of the peak's excess over 1 that is reserved for the slack of the envelope's proof.
pub(super) const ENVELOPE_RESERVE: f64 = 0.015;
/// The largest step between two points of a polygon's edge, in ln G.
const EDGE_STEP: f64 = 0.03;
/// The range of ln|C·G| outside which no sensitivity peak is high.
const LOG_GAIN_RANGE: f64 = 3.0;

/// The responses at `angle` with the highest |S| and the highest |T|, where these exceed `level`.
pub(super) fn find_violations(
    envelope: &ResponseEnvelope,
    controller: &Controller,
    angle: f64,
    level: f64,
) -> Vec<Complex> {
    let controller = controller.response(angle);
    let polygon = envelope.get_polygon(angle).translate((envelope.sign() * controller).ln(), 0.0);
    let [min_phase, max_phase] = polygon.phase_range();
    // The critical phase that is nearest to the polygon's middle.
    let critical = PI + TAU * ((min_phase.midpoint(max_phase) - PI) / TAU).round();
    let (center, corner) = (Complex::new(0.0, critical), Complex::new(LOG_GAIN_RANGE, PI));
    let vertices = polygon.clip_vertices(center - corner, center + corner);
    let edges = vertices.iter().zip(vertices.iter().cycle().skip(1));
    let points = edges.flat_map(|(start, end)| {
        let count = ((end - start).norm() / EDGE_STEP).ceil().max(1.0);
        (0..count as usize).map(move |index| (start + (end - start) * (index as f64 / count)).exp())
    });
    let loop_gains: Vec<Complex> = points.collect();
    let sensitivities: [fn(Complex) -> f64; 2] =
        [|gain| (1.0 + gain).norm_sqr().recip(), |gain| gain.norm_sqr() / (1.0 + gain).norm_sqr()];
    let worst = sensitivities.into_iter().filter_map(|get_square| {
        let violations = loop_gains
            .iter()
            .map(|&gain| (get_square(gain), gain))
            .filter(|it| it.0 > level * level);
        violations.max_by(|x, y| x.0.total_cmp(&y.0))
    });
    worst.map(|(_, gain)| gain / controller).collect()
}
