//! Convex polytopes, kept as their vertices, that planes can cut.

use nalgebra::DVector;

use crate::Matrix;

/// How far a cut stays from every vertex, as a share of the polytope's extent. Rounding then puts
/// no vertex on the wrong side, and every vertex lies on exactly as many facets as it must.
const CLEARANCE: f64 = 1e-9;
/// How far repeated cuts can have moved a coordinate of size 1.
const DRIFT: f64 = 64.0 * f64::EPSILON;

/// A part of the cube [−1, 1]^d. A convex function is largest at one of its vertices.
#[derive(Debug, Clone)]
pub(crate) struct Polytope {
    /// A column for each vertex.
    vertices: Matrix,
    /// The d facets of each vertex in turn, ascending. The ends of an edge share all but one.
    facets: Vec<usize>,
    /// How many facets have been numbered.
    numbered: usize,
}

impl Polytope {
    /// The whole cube. `dimension` must be at least 1.
    pub(crate) fn cube(dimension: usize) -> Self {
        let count = 1_usize << dimension;
        let facets_of = |vertex: usize| (0..dimension).map(move |i| 2 * i + (vertex >> i & 1));
        let coordinate = |i: usize, vertex: usize| if vertex >> i & 1 == 1 { 1.0 } else { -1.0 };
        Self {
            vertices: Matrix::from_fn(dimension, count, coordinate),
            facets: (0..count).flat_map(facets_of).collect(),
            numbered: 2 * dimension,
        }
    }

    /// A column for each vertex.
    pub(crate) fn vertices(&self) -> &Matrix {
        &self.vertices
    }

    pub(crate) fn vertex(&self, index: usize) -> DVector<f64> {
        self.vertices.column(index).into_owned()
    }

    /// The mean of the vertices.
    pub(crate) fn centre(&self) -> DVector<f64> {
        self.vertices.column_mean()
    }

    /// `normal`ᵀx at each vertex x.
    pub(crate) fn heights(&self, normal: &DVector<f64>) -> DVector<f64> {
        self.vertices.tr_mul(normal)
    }

    /// All points with `normal`ᵀx ≤ `level`, and perhaps a sliver more. Nothing, if there are none.
    pub(crate) fn below(&self, normal: &DVector<f64>, level: f64) -> Option<Self> {
        self.negative_part(&self.heights_above(normal, level))
    }

    /// The parts on both sides of a plane that lies midway along `normal`.
    pub(crate) fn halves(&self, normal: &DVector<f64>) -> [Option<Self>; 2] {
        let heights = self.heights(normal);
        let above = self.heights_above(normal, 0.5 * (heights.min() + heights.max()));
        [self.negative_part(&above), self.negative_part(&-above)]
    }

    /// The largest squared distance between two vertices under `metric`, and the normal of the
    /// plane that bisects them. A metric that sees no distance gives way to the ordinary one.
    pub(crate) fn longest_chord(&self, metric: &Matrix) -> (f64, DVector<f64>) {
        let centre = self.centre();
        let offsets = self.vertices.map_with_location(|i, _, entry| entry - centre[i]);
        let longest = |metric: &Matrix| {
            let products = offsets.tr_mul(&(metric * &offsets));
            let length = |(i, j)| products[(i, i)] + products[(j, j)] - 2.0 * products[(i, j)];
            let chords = (0..offsets.ncols()).flat_map(|i| (0..i).map(move |j| (i, j)));
            let (i, j) = chords.max_by(|&x, &y| f64::total_cmp(&length(x), &length(y)))?;
            let normal = (metric * (offsets.column(i) - offsets.column(j))).normalize();
            (length((i, j)) > 0.0 && normal.sum().is_finite()).then_some((length((i, j)), normal))
        };
        longest(metric).unwrap_or_else(|| {
            let ordinary = longest(&Matrix::identity(centre.len(), centre.len()));
            (0.0, ordinary.map_or(centre * 0.0, |chord| chord.1))
        })
    }

    /// The heights above `level`, once that is raised clear of every vertex.
    fn heights_above(&self, normal: &DVector<f64>, mut level: f64) -> DVector<f64> {
        let heights = self.heights(normal);
        let clearance = CLEARANCE * (heights.max() - heights.min()) + DRIFT * normal.lp_norm(1);
        while heights.iter().any(|height| (height - level).abs() < clearance) {
            level += 2.0 * clearance;
        }
        heights.add_scalar(-level)
    }

    /// The part on which the affine function with these `values` at the vertices is at most zero.
    fn negative_part(&self, values: &DVector<f64>) -> Option<Self> {
        let dimension = self.vertices.nrows();
        let facets_of = |vertex: usize| &self.facets[vertex * dimension..][..dimension];
        let (outside, inside): (Vec<_>, Vec<_>) = (0..values.len()).partition(|&v| values[v] > 0.0);
        let mut coordinates = Vec::new();
        let mut facets = Vec::new();
        for &kept in &inside {
            let start = self.vertices.column(kept);
            coordinates.extend(start.iter());
            facets.extend(facets_of(kept));
            for &lost in &outside {
                let shared = facets_of(kept).iter().filter(|facet| facets_of(lost).contains(facet));
                if shared.clone().count() + 1 == dimension {
                    let share = values[kept] / (values[kept] - values[lost]);
                    let ends = start.iter().zip(self.vertices.column(lost));
                    coordinates.extend(ends.map(|(start, end)| start + share * (end - start)));
                    facets.extend(shared.chain([&self.numbered]));
                }
            }
        }
        (!inside.is_empty()).then(|| Self {
            vertices: Matrix::from_vec(dimension, coordinates.len() / dimension, coordinates),
            facets,
            numbered: self.numbered + 1,
        })
    }
}

#[cfg(test)]
#[test]
fn the_vertices_span_exactly_what_the_cuts_leave() {
    let mut random = crate::Random::new(8, "polytope");
    for trial in 0..80 {
        let dimension = 1 + trial % 4;
        let mut draw = || DVector::from_column_slice(random.normal(dimension, 1).as_slice());
        // Whole numbers send many planes through vertices and along facets.
        let mut normal = || draw().map(|entry| if trial % 8 < 4 { entry.round() } else { entry });
        let planes: Vec<_> = (0..6).map(|cut| (normal(), f64::from(cut % 2))).collect();
        let cut = |cell: Polytope, (normal, level): &(_, f64)| cell.below(normal, *level).unwrap();
        let cell = planes.iter().fold(Polytope::cube(dimension), cut);
        assert!(planes.iter().all(|(normal, level)| cell.heights(normal).max() < level + 1e-7));

        let halves = cell.halves(&cell.longest_chord(&Matrix::zeros(dimension, dimension)).1);
        let directions: Vec<_> = (0..30).map(|_| draw()).collect();
        let is_spanned = |point: &DVector<f64>, part: &Polytope| {
            directions.iter().all(|along| point.dot(along) <= part.heights(along).max())
        };
        for point in (0..300).map(|_| draw().map(f64::tanh)) {
            if planes.iter().all(|(normal, level)| point.dot(normal) <= *level) {
                assert!(halves.iter().flatten().any(|half| is_spanned(&point, half)));
            }
        }
    }
    assert!(Polytope::cube(2).below(&DVector::repeat(2, 1.0), -2.1).is_none());
}
