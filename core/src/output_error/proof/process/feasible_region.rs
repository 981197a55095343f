//! Linear functions over the points of a box that meet one least-squares constraint.
//!
//! An active-set search proposes a dual vector. Every dual vector gives a true bound, so a search
//! that ends early only weakens it.

use super::constraint::{Row, VARIABLE_COUNT, Variables};

/// The changes of the active set in one search.
const MAX_ITERATIONS: usize = 10;
/// Sweeps of coordinate descent towards the least residual.
const DESCENT_SWEEPS: usize = 25;
/// The fraction of the bound that keeps the normal equations positive definite.
const RIDGE: f64 = 1e-9;

fn dot(left: &Variables, right: &Variables) -> f64 {
    let mut sum = 0.0;
    for index in 0..VARIABLE_COUNT {
        sum += left[index] * right[index];
    }
    sum
}

/// The x in [−1, 1]ⁿ for which the `rows`, each moved by up to its remainder, have a norm of at
/// most `radius`.
pub(super) struct FeasibleRegion {
    rows: Vec<Row>,
    radius: f64,
    /// ‖rows(x)‖² = `constant` + 2·`linear`·x + xᵀ·`quadratic`·x.
    constant: f64,
    linear: Variables,
    quadratic: [Variables; VARIABLE_COUNT],
    /// About the point with the least norm, and that norm squared.
    center: Variables,
    min_energy: f64,
}

/// The inequality `slopes`·x ≤ `limit`, which holds in the whole region.
#[derive(Clone, Copy, Default)]
pub(super) struct CuttingPlane {
    slopes: Variables,
    limit: f64,
}

impl CuttingPlane {
    /// An upper bound on `objective`·x.
    pub fn bound(&self, objective: &Variables) -> f64 {
        let mut sum = self.limit;
        for (weight, slope) in objective.iter().zip(&self.slopes) {
            sum += (weight - slope).abs();
        }
        sum
    }
}

impl FeasibleRegion {
    /// `None` if the region is proved to be empty.
    pub fn new(rows: Vec<Row>, radius: f64) -> Option<Self> {
        let get_sum = |term: &dyn Fn(&Row) -> f64| rows.iter().map(term).sum::<f64>();
        let linear: Variables = std::array::from_fn(|i| get_sum(&|row| row.offset * row.slopes[i]));
        let mut quadratic: [Variables; VARIABLE_COUNT] = std::array::from_fn(|i| {
            std::array::from_fn(|j| get_sum(&|row| row.slopes[i] * row.slopes[j]))
        });
        (0..VARIABLE_COUNT).for_each(|i| quadratic[i][i] += RIDGE * radius * radius);
        let mut center = [0.0; VARIABLE_COUNT];
        for i in (0..DESCENT_SWEEPS).flat_map(|_| 0..VARIABLE_COUNT) {
            center[i] = (center[i] - (linear[i] + dot(&quadratic[i], &center)) / quadratic[i][i])
                .clamp(-1.0, 1.0);
        }
        let constant = get_sum(&|row| row.offset.powi(2));
        let min_energy = get_sum(&|row| (row.offset + dot(&row.slopes, &center)).powi(2));
        let region = Self { rows, radius, constant, linear, quadratic, center, min_energy };
        let is_empty = [0.0, 1.0].iter().any(|&shrinkage| {
            region.build_cut(&center, 1.0, shrinkage).bound(&[0.0; VARIABLE_COUNT]) < 0.0
        });
        (!is_empty).then_some(region)
    }

    /// The cut for the dual vector `multiplier`·rows(`point`), with each row first moved towards 0
    /// by `shrinkage` times its remainder.
    fn build_cut(&self, point: &Variables, multiplier: f64, shrinkage: f64) -> CuttingPlane {
        let (mut cut, mut energy) = (CuttingPlane::default(), 0.0);
        for row in &self.rows {
            let value = row.offset + dot(&row.slopes, point);
            let dual =
                multiplier * (value.abs() - shrinkage * row.remainder).max(0.0).copysign(value);
            energy += dual * dual;
            cut.limit += dual.abs() * row.remainder - dual * row.offset;
            for index in 0..VARIABLE_COUNT {
                cut.slopes[index] += dual * row.slopes[index];
            }
        }
        CuttingPlane { limit: cut.limit + self.radius * energy.sqrt(), ..cut }
    }

    /// The cut with about the least bound on `objective`·x.
    pub fn find_cut(&self, objective: &Variables) -> CuttingPlane {
        // The remainder of the last row acts like a larger radius.
        let radius = self.radius + self.rows.last().map_or(0.0, |row| row.remainder);
        let (point, multiplier) =
            self.maximise(objective, (radius * radius).max(1.01 * self.min_energy));
        let cut = self.build_cut(&point, multiplier, 0.0);
        if cut.bound(objective) < CuttingPlane::default().bound(objective) {
            cut
        } else {
            CuttingPlane::default()
        }
    }

    /// A point that goes far along `objective`, and uses this `fraction` of the energy left.
    pub fn find_point(&self, objective: &Variables, fraction: f64) -> Variables {
        let level = self.min_energy + fraction * (self.radius.powi(2) - self.min_energy).max(0.0);
        self.maximise(objective, level).0
    }

    /// Maximises `objective`·x for an energy of at most `level`, from the center and always within
    /// the box. Returns the point and the constraint's multiplier.
    fn maximise(&self, objective: &Variables, level: f64) -> (Variables, f64) {
        let (mut point, mut multiplier) = (self.center, 0.0);
        let mut is_free = point.map(|value| value.abs() < 1.0);
        for _ in 0..MAX_ITERATIONS {
            let (target, step) = self.solve_free(objective, level, &point, &is_free);
            multiplier = if step > 0.0 { step.recip() } else { 0.0 };
            let (mut fraction, mut blocked) = (1.0, None);
            for index in (0..VARIABLE_COUNT).filter(|&index| target[index].abs() > 1.0) {
                let allowed =
                    (target[index].signum() - point[index]) / (target[index] - point[index]);
                if allowed < fraction {
                    (fraction, blocked) = (allowed, Some(index));
                }
            }
            for index in 0..VARIABLE_COUNT {
                point[index] += fraction * (target[index] - point[index]);
            }
            if let Some(index) = blocked {
                (point[index], is_free[index]) = (target[index].signum(), false);
                continue;
            }
            let (mut strongest, mut released) = (0.0, None);
            for index in (0..VARIABLE_COUNT).filter(|&index| !is_free[index]) {
                let gradient = self.linear[index] + dot(&self.quadratic[index], &point);
                let inward = point[index] * (multiplier * gradient - objective[index]);
                if inward > strongest {
                    (strongest, released) = (inward, Some(index));
                }
            }
            let Some(index) = released else { break };
            is_free[index] = true;
        }
        (point, multiplier)
    }

    /// The maximiser over the free variables without their bounds, and the multiple of the inverse
    /// Hessian times `objective` by which it differs from the minimiser of the energy.
    fn solve_free(
        &self,
        objective: &Variables,
        level: f64,
        point: &Variables,
        is_free: &[bool; VARIABLE_COUNT],
    ) -> (Variables, f64) {
        let mut base: Variables =
            std::array::from_fn(|index| if is_free[index] { 0.0 } else { point[index] });
        // Gaussian elimination, with the gradient and the objective as right-hand sides.
        let mut matrix = self.quadratic;
        let mut sides: [[f64; 2]; VARIABLE_COUNT] =
            std::array::from_fn(|i| [-self.linear[i] - dot(&matrix[i], &base), objective[i]]);
        let free = || (0..VARIABLE_COUNT).filter(|&index| is_free[index]);
        for pivot in free() {
            for row in free().filter(|&row| row > pivot) {
                let factor = matrix[row][pivot] / matrix[pivot][pivot];
                for column in 0..VARIABLE_COUNT {
                    matrix[row][column] -= factor * matrix[pivot][column];
                }
                sides[row] = [
                    sides[row][0] - factor * sides[pivot][0],
                    sides[row][1] - factor * sides[pivot][1],
                ];
            }
        }
        let (mut shift, mut direction) = ([0.0; VARIABLE_COUNT], [0.0; VARIABLE_COUNT]);
        for pivot in free().rev() {
            shift[pivot] = (sides[pivot][0] - dot(&matrix[pivot], &shift)) / matrix[pivot][pivot];
            direction[pivot] =
                (sides[pivot][1] - dot(&matrix[pivot], &direction)) / matrix[pivot][pivot];
            base[pivot] = shift[pivot];
        }
        let mut energy = self.constant;
        for index in 0..VARIABLE_COUNT {
            energy += base[index] * (2.0 * self.linear[index] + dot(&self.quadratic[index], &base));
        }
        let curvature = dot(objective, &direction);
        let step = if curvature > 0.0 {
            ((level - energy).max(RIDGE * level) / curvature).sqrt()
        } else {
            0.0
        };
        (std::array::from_fn(|index| base[index] + step * direction[index]), step)
    }
}

#[cfg(test)]
#[test]
fn bounds_contain_every_sampled_point_and_are_nearly_attained() {
    for seed in 0..40 {
        let mut random = crate::Random::new(seed, "test");
        let mut draw = |scale: f64| -> Variables {
            std::array::from_fn(|_| scale * (2.0 * random.uniform() - 1.0))
        };
        let rows: Vec<Row> = (0..7)
            .map(|_| Row { offset: draw(0.3)[0], slopes: draw(0.7), remainder: 0.0 })
            .collect();
        let get_norm = |point: &Variables| {
            rows.iter()
                .map(|row| (row.offset + dot(&row.slopes, point)).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let (region, objective) = (FeasibleRegion::new(rows.clone(), 1.0).unwrap(), draw(1.0));
        let bound = region.find_cut(&objective).bound(&objective);
        for point in (0..3000).map(|_| draw(1.0)).filter(|point| get_norm(point) <= 1.0) {
            assert!(dot(&objective, &point) <= bound);
        }
        let best = region.find_point(&objective, 1.0);
        assert!(
            get_norm(&best) < 1.0 + 1e-6 && bound < dot(&objective, &best) + 1e-4,
            "seed {seed}"
        );
    }
}
