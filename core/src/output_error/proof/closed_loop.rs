//! What is proved of a controller in a loop with every model of a set.
//!
//! A bounded sensitivity keeps the loop's polynomial χ = a·d + b·n from zero on the unit circle. So
//! no root crosses the circle within a piece, and all its models are stable if its centre is.

use std::f64::consts::{PI, TAU};

use schemars::JsonSchema;
use serde::Serialize;

use super::peak::jet::Stretch;
use super::peak::{Fraction, MOST_STRETCHES, Peak, SHORTEST, SLACK};
use crate::numerics::parallel;
use crate::numerics::root::bisect;
use crate::output_error::model::plants::Piece;
use crate::output_error::{Controller, Plants};

/// The ratio between the angles that bracket the crossover.
const CROSSOVER_STEP: f64 = 1.25;
/// The smallest crossover that is resolved, in radians per sample.
const MIN_CROSSOVER: f64 = 1e-10;
/// The bisection steps within that bracket.
const CROSSOVER_BISECTION_STEPS: usize = 9;

/// Figures that hold for every model of the set, at every frequency.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
pub struct Margins {
    /// A bound on |S|.
    pub sensitivity: f64,
    /// A bound on |T|.
    pub complementary_sensitivity: f64,
    /// The factor by which the loop's gain may rise; `None` for any.
    pub gain_margin: Option<f64>,
    /// The factor to which it may fall.
    pub lower_gain_margin: f64,
    /// The least phase margin.
    pub phase_margin_degrees: f64,
    /// The seconds of further delay that the loop bears.
    pub delay_margin: f64,
    /// The gain that stable, unmodelled dynamics may add to the plant's above `excited_hz`, if at
    /// lower frequencies they add less than its gain over `complementary_sensitivity`. `None`
    /// without a log, or if that shows every frequency.
    pub unseen_gain: Option<f64>,
    /// That as a multiple of the best fit's gain at the end of `excited_hz`.
    #[serde(skip)]
    pub unseen_multiple: f64,
    /// Above this frequency |C·G| < 1. `None` if that is not so at the Nyquist frequency.
    #[serde(skip)]
    pub(crate) crossover_hz: Option<f64>,
}

impl Margins {
    /// Derives the classical margins from the bounds on |S| and |T|.
    fn new([sensitivity, complementary]: [f64; 2], crossover_hz: Option<f64>) -> Self {
        let gain_margin =
            (sensitivity / (sensitivity - 1.0).max(0.0)).max(1.0 + complementary.recip());
        let lower = (sensitivity / (sensitivity + 1.0)).min(1.0 - complementary.recip());
        // Where |C·G| = 1, both |S| and |T| are 1/(2·sin(margin/2)).
        let half_margin = (0.5 / sensitivity.min(complementary)).min(1.0).asin();
        let phase_margin_degrees = 2.0 * half_margin.to_degrees();
        Self {
            sensitivity,
            complementary_sensitivity: complementary,
            gain_margin: gain_margin.is_finite().then_some(gain_margin),
            lower_gain_margin: lower.max(0.0),
            phase_margin_degrees,
            delay_margin: crossover_hz.map_or(0.0, |hertz| phase_margin_degrees / (360.0 * hertz)),
            unseen_gain: None,
            unseen_multiple: 0.0,
            crossover_hz,
        }
    }

    /// Returns the larger of the two peaks.
    pub fn peak(&self) -> f64 {
        self.sensitivity.max(self.complementary_sensitivity)
    }
}

/// What is proved about the stability of a loop.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stability {
    /// Every closed-loop pole is inside the unit circle.
    Stable,
    /// A closed-loop pole is outside the unit circle.
    Unstable,
    /// Neither is proved, as when a pole is within rounding error of the unit circle.
    Undecided,
}

/// The ratios of a loop with one controller.
pub(crate) struct Ratios {
    /// S and T.
    pub sensitivities: [Fraction; 2],
    pub open_loop: Fraction,
    /// C·S.
    effort: Fraction,
}

impl Ratios {
    pub fn new(controller: &Controller) -> Self {
        let [n, d] = &controller.to_polynomials();
        Self {
            sensitivities: [Fraction::new([d, &[], d, n]), Fraction::new([&[], n, d, n])],
            open_loop: Fraction::new([&[], n, d, &[]]),
            effort: Fraction::new([n, &[], d, n]),
        }
    }

    /// Decides the stability of the centre of `piece` by the argument principle: the winding number
    /// of χ on the unit circle is its number of roots with |q⁻¹| < 1.
    fn prove_stability(&self, piece: &Piece) -> Stability {
        let centre = &Piece { terms: piece.terms[..1].into(), centre: piece.centre.clone() };
        let fraction = &self.sensitivities[0];
        let (mut waiting, mut turned) = (vec![[0.0, PI]], 0.0);
        for _ in 0..MOST_STRETCHES {
            let Some(ends @ [low, high]) = waiting.pop() else {
                let is_stable = f64::abs(turned) < 0.5 * PI;
                return if is_stable { Stability::Stable } else { Stability::Unstable };
            };
            let stretch @ Stretch { middle, reach, .. } = Stretch::new(ends);
            let [.., own, fed_back] = fraction.jets(centre, stretch)[0];
            let values = || ends.map(|it| fraction.products(centre, it).next().unwrap_or_default());
            if (own + fed_back).least(reach) > 0.0 {
                let [from, to] = values().map(|it| it[2] + it[3]);
                turned += (to / from).arg();
            } else if own.least(reach) > fed_back.bounds(reach)[0] {
                let [from, to] = values();
                let [before, after] = [from, to].map(|it| (1.0 + it[3] / it[2]).arg());
                turned += (to[2] / from[2]).arg() + after - before;
            } else if reach > SHORTEST {
                waiting.extend([[low, middle], [middle, high]]);
            } else {
                break;
            }
        }
        Stability::Undecided
    }

    /// Returns an angle above which no model's loop gain reaches 1, close to the smallest such.
    fn bound_crossover(&self, pieces: &[Piece]) -> Option<f64> {
        let is_clear = |angle: f64| {
            pieces.iter().all(|it| self.open_loop.at(it, angle).is_below(SLACK.powi(-2), 0.0))
        };
        let mut low = PI;
        while low > MIN_CROSSOVER && is_clear(low) {
            low /= CROSSOVER_STEP;
        }
        while low < PI {
            let bracket = [(low * CROSSOVER_STEP).min(PI), low];
            let high = bisect(bracket, CROSSOVER_BISECTION_STEPS, f64::midpoint, is_clear);
            let peak = self.open_loop.peak(pieces, [high, PI], 1.0);
            if peak.bound <= 1.0 {
                return Some(high);
            }
            low = peak.angle.max(high);
        }
        None
    }
}

impl Plants {
    /// Returns margins that hold for every model with each of the `controllers`, or `None` if one
    /// such loop is not proved stable.
    pub fn prove_margins(&self, controllers: &[Controller]) -> Option<Margins> {
        let peaks = self.bound_peaks(controllers).map(|peak| peak.bound);
        if peaks[0].max(peaks[1]).is_infinite() || self.find_unstable_piece(controllers).is_some() {
            return None;
        }
        let crossover_hz = controllers.iter().try_fold(0.0, |highest: f64, controller| {
            let of_pieces = Ratios::new(controller).bound_crossover(&self.pieces)?;
            let of_envelope =
                self.envelope.iter().map(|envelope| envelope.bound_loop(controller).crossover);
            let angle = of_envelope.fold(of_pieces, f64::max);
            Some(highest.max(angle / (TAU * controller.sample_time)))
        });
        Some(Margins::new(peaks, crossover_hz))
    }

    /// Whether the loop with `controller` is proved unstable for one of the models. A loop without
    /// margins need not be: rounding errors can prevent both proofs.
    pub(crate) fn is_proved_unstable(&self, controller: &Controller) -> bool {
        let ratios = Ratios::new(controller);
        self.pieces.iter().any(|piece| ratios.prove_stability(piece) == Stability::Unstable)
    }

    /// Returns the gain that a stable resonance may add to any model's response above `min_angle`,
    /// before a stable loop can become unstable. By the small-gain theorem, it is 1/|C·S|.
    pub(crate) fn bound_unmodelled_gain(&self, controllers: &[Controller], min_angle: f64) -> f64 {
        let angles = [min_angle.clamp(0.0, PI), PI];
        let bound_effort = |known: f64, controller: &Controller| {
            let envelopes = self.envelope.iter();
            let efforts = envelopes.map(|it| it.bound_control_effort(controller, angles[0]));
            let known = efforts.fold(known, f64::max);
            Ratios::new(controller).effort.peak(&self.pieces, angles, known).bound
        };
        controllers.iter().fold(0.0, bound_effort).recip()
    }

    /// Returns upper bounds on the H∞ norms of S and T, over all models and `controllers`.
    pub(crate) fn bound_peaks(&self, controllers: &[Controller]) -> [Peak; 2] {
        let mut peaks = [Peak { bound: 0.0, angle: 0.0 }; 2];
        if let Some(envelope) = &self.envelope {
            for controller in controllers {
                let [sensitivity, complementary] = envelope.bound_loop(controller).peaks;
                peaks = [peaks[0].higher(sensitivity), peaks[1].higher(complementary)];
            }
        }
        for ratios in controllers.iter().map(Ratios::new) {
            for (peak, fraction) in peaks.iter_mut().zip(&ratios.sensitivities) {
                *peak = peak.higher(fraction.peak(&self.pieces, [0.0, PI], peak.bound));
            }
        }
        peaks
    }

    /// Returns the first piece whose centre is not proved stable with each of the `controllers`.
    pub(crate) fn find_unstable_piece(&self, controllers: &[Controller]) -> Option<&Piece> {
        let loops: Vec<Ratios> = controllers.iter().map(Ratios::new).collect();
        let is_stable =
            |piece| loops.iter().all(|ratios| ratios.prove_stability(piece) == Stability::Stable);
        let unstable = |piece| (!is_stable(piece)).then_some(piece);
        parallel::map(true, self.pieces.iter().collect(), unstable).into_iter().flatten().next()
    }
}
