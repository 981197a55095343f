//! Plant templates: the responses at each frequency that a loop must keep away from −1.
//!
//! For one shape of the controller, each response excludes an interval of gains. Within each
//! remaining interval, no loop passes from stable to unstable.

use std::f64::consts::PI;

use crate::Complex;
use crate::output_error::model::polynomial::at_frequency;
use crate::output_error::model::process::evaluate_difference;
use crate::output_error::proof::peak::jet::size;
use crate::output_error::{Controller, TransferModel};

/// The ratio between two frequencies of the grid.
const GRID_STEP: f64 = 1.05;
/// The ratio between the slowest pole or zero and the lowest frequency of the grid.
const GRID_MARGIN: f64 = 100.0;
/// The lower limit of the grid, in radians per sample.
const MIN_ANGLE: f64 = 1e-6;
/// The loop gain that is required at the lowest frequency of the grid.
const MIN_LOOP_GAIN: f64 = 2.0;

pub(crate) struct Templates {
    /// By rising frequency.
    pub by_angle: Vec<Template>,
    /// The models whose loops are checked for stability, the nominal one first.
    models: Vec<TransferModel>,
}

pub(crate) struct Template {
    pub angle: f64,
    /// δ = 1 − q⁻¹ at `angle`.
    difference: Complex,
    /// The nominal one first.
    pub responses: Vec<Complex>,
    /// a, and b with its delay, of each of the `models`.
    polynomials: Vec<[Complex; 2]>,
}

/// The constraints on the loop's responses.
#[derive(Clone, Copy)]
pub(crate) struct LoopConstraints {
    pub peak: f64,
    /// The relative error that each of them may have besides.
    pub uncertainty: f64,
    /// The angle from which the nominal loop gain is below 1.
    pub crossover: f64,
}

/// Returns the discs in which |S| and |T| exceed `peak`, each as [−centre, radius].
pub(crate) fn get_peak_discs(peak: f64) -> [[f64; 2]; 2] {
    let square = peak * peak;
    [[1.0, peak.recip()], [square / (square - 1.0), peak / (square - 1.0)]]
}

fn evaluate_polynomials(model: &TransferModel, angle: f64) -> [Complex; 2] {
    let delay = Complex::cis(-angle * model.orders().nk()[0] as f64);
    [at_frequency(&model.a(), angle), delay * at_frequency(model.b(0), angle)]
}

impl Templates {
    /// The nominal responses on a grid, and at the poles, the zeros and the highest `crossover`.
    pub fn new(nominal: &TransferModel, crossover: f64) -> Self {
        let roots: Vec<Complex> = nominal.poles().into_iter().chain(nominal.zeros(0)).collect();
        let delayed = PI / (nominal.orders().nk()[0] + 1) as f64;
        let slowest = roots.iter().map(|it| it.ln().norm()).fold(delayed.min(crossover), f64::min);
        let lowest = (slowest / GRID_MARGIN).max(MIN_ANGLE);
        let grid = (0..).map(|at| PI / GRID_STEP.powi(at)).take_while(|&angle| angle >= lowest);
        let others = roots.iter().map(|root| root.arg()).chain([crossover]);
        let mut templates = Self { by_angle: Vec::new(), models: vec![nominal.clone()] };
        grid.chain(others.filter(|it| (lowest..PI).contains(it)))
            .for_each(|it| _ = templates.get_template(it));
        templates
    }

    pub fn nominal(&self) -> &TransferModel {
        &self.models[0]
    }

    /// Returns the template at `angle`, and inserts it if it is new.
    pub fn get_template(&mut self, angle: f64) -> &mut Template {
        let at = self.by_angle.partition_point(|template| template.angle < angle);
        if self.by_angle.get(at).is_none_or(|template| template.angle != angle) {
            let polynomials: Vec<_> =
                self.models.iter().map(|it| evaluate_polynomials(it, angle)).collect();
            let responses = polynomials.iter().map(|[a, b]| b / a).collect();
            self.by_angle.insert(
                at,
                Template { angle, difference: evaluate_difference(angle), responses, polynomials },
            );
        }
        &mut self.by_angle[at]
    }

    pub fn add_model(&mut self, model: TransferModel) {
        for template in &mut self.by_angle {
            let [a, b] = evaluate_polynomials(&model, template.angle);
            template.polynomials.push([a, b]);
            template.responses.push(b / a);
        }
        self.models.push(model);
    }

    /// Returns the highest interval of gains on `shape`, up to `max_gain`, that keeps the
    /// `constraints` and stabilises all `models`.
    pub fn find_gain_interval(
        &self,
        shape: &Controller,
        constraints: LoopConstraints,
        mut max_gain: f64,
    ) -> Option<[f64; 2]> {
        let LoopConstraints { peak, uncertainty, crossover } = constraints;
        let shape: Vec<Complex> =
            self.by_angle.iter().map(|template| shape.evaluate(template.difference)).collect();
        // A loop that is slower than the grid would escape it.
        let min_gain = MIN_LOOP_GAIN / size(shape[0] * self.by_angle[0].responses[0]);
        let mut excluded = vec![[0.0, min_gain]];
        for [centre, radius] in get_peak_discs(peak) {
            for (template, shape) in self.by_angle.iter().zip(&shape) {
                if template.angle >= crossover {
                    max_gain = max_gain.min(size(shape * template.responses[0]).recip());
                }
                for open in template.responses.iter().map(|it| it * shape) {
                    let widened =
                        if uncertainty > 0.0 { radius * uncertainty * size(open) } else { 0.0 };
                    let (half, square) = (
                        widened - centre * open.re,
                        open.norm_sqr() * (1.0 - uncertainty * uncertainty),
                    );
                    let spread = half * half - square * (centre * centre - radius * radius);
                    if half > 0.0 && spread > 0.0 {
                        let [low, high] =
                            [-1.0, 1.0].map(|side| (half + side * spread.sqrt()) / square);
                        match excluded.last_mut().filter(|last| low <= last[1] && last[0] <= high) {
                            Some(last) => *last = [last[0].min(low), last[1].max(high)],
                            None => excluded.push([low, high]),
                        }
                    }
                }
            }
        }
        excluded.push([max_gain, f64::INFINITY]);
        excluded.sort_by(|x, y| x[0].total_cmp(&y[0]));
        let mut reached = 0.0_f64;
        let gaps = excluded.into_iter().map(|[low, high]| {
            let gap = [reached, low];
            reached = reached.max(high);
            gap
        });
        let gaps: Vec<_> = gaps.filter(|[low, high]| low < high && high.is_finite()).collect();
        gaps.into_iter().rfind(|gap| self.is_stable(&shape, gap[1]))
    }

    /// χ is a·(1 + C·G) times a d that turns by a quarter over the half circle.
    fn is_stable(&self, shape: &[Complex], gain: f64) -> bool {
        (0..self.models.len()).all(|model| {
            let each = self.by_angle.iter().zip(shape);
            let values = each.map(|(template, shape)| {
                template.polynomials[model][0] + template.polynomials[model][1] * shape * gain
            });
            let (mut last, mut crossings) = (-Complex::I, 0);
            for value in values {
                if (last.im < 0.0) != (value.im < 0.0) && (last.conj() * value).im * last.im > 0.0 {
                    crossings += if last.im < 0.0 { -1 } else { 1 };
                }
                last = value;
            }
            crossings == 0 && last.re > 0.0
        })
    }
}
