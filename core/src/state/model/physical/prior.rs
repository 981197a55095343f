//! A box of parameters with a model for each of its points.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::formulas::Formulas;
use super::{Enclosure, Member};
use crate::error::sized;
use crate::numerics::dense::is_finite;
use crate::numerics::interval::Interval;
use crate::numerics::taylor::TaylorMatrix;
use crate::parameters::black_box::{BlackBox, failure};
use crate::parameters::entries::check_names;
use crate::parameters::{Cell, Entry, Parameter};
use crate::{Error, Matrix, Model, ParameterSet, Result, Weight, shaped};

/// The plants θ(p) + ΔJ, for the points p of a box and ‖Δ‖_F ≤ 1. The second term is there only if
/// the prior has a [radius](Self::with_radius).
#[derive(Clone)]
pub struct PhysicalPrior {
    parameters: Vec<Parameter>,
    source: Source,
    /// Whether the models depend on a sample time, so that `source` accepts a factor on it.
    is_sampled: bool,
    /// The parameters that have a range and an effect. A *point* gives each a position in [−1, 1].
    pub(crate) varying: Vec<usize>,
    /// What each regressor is divided by.
    scales: Vec<f64>,
    /// K, if the models are those from v to x under u = Kx + v.
    feedback: Option<Matrix>,
    radius: Option<Weight>,
    centre: Model,
    pub(crate) derived: Arc<Derived>,
}

#[derive(Debug, Clone)]
enum Source {
    Formulas(Arc<Formulas>),
    BlackBox(Arc<BlackBox>),
}

/// What is worked out when it is first needed.
#[derive(Default)]
pub(crate) struct Derived {
    pub probes: OnceLock<Vec<Member>>,
    pub enclosing_set: OnceLock<ParameterSet>,
}

impl PhysicalPrior {
    /// A prior whose A and B are given row by row. With a `sample_time` they are continuous, and
    /// are sampled under a zero-order hold. Without one they are discrete.
    pub fn from_expressions(
        parameters: Vec<Parameter>,
        a: &[Vec<Entry>],
        b: &[Vec<Entry>],
        sample_time: Option<f64>,
    ) -> Result<Self> {
        check_names(&parameters)?;
        let formulas = Formulas::new(&parameters, a, b, sample_time)?;
        let prior = Self::new(parameters, Source::Formulas(Arc::new(formulas)))?;
        Ok(Self { is_sampled: sample_time.is_some(), ..prior })
    }

    /// A prior whose discrete `model` is a function of the parameters' values, in their order. It
    /// is called within the box only, from any thread, and must always give the same answer.
    ///
    /// Nothing can be proved about the points between those that were tried, so the guarantee of a
    /// design is at best probabilistic.
    pub fn from_black_box(
        parameters: Vec<Parameter>,
        model: impl Fn(&[f64]) -> Result<Model> + Send + Sync + 'static,
    ) -> Result<Self> {
        check_names(&parameters)?;
        let black_box = BlackBox::new(move |values| Ok(model(values)?.parameters().clone()));
        Self::new(parameters, Source::BlackBox(Arc::new(black_box)))
    }

    /// A black box whose `model` is also given a sample time, so that an estimate can allow for an
    /// uncertain one.
    pub fn from_sampled_black_box(
        parameters: Vec<Parameter>,
        model: impl Fn(&[f64], f64) -> Result<Model> + Send + Sync + 'static,
        sample_time: f64,
    ) -> Result<Self> {
        let count = parameters.len();
        let prior = Self::from_black_box(parameters, move |values| {
            model(&values[..count], sample_time * values.get(count).unwrap_or(&1.0))
        })?;
        Ok(Self { is_sampled: true, ..prior })
    }

    fn new(parameters: Vec<Parameter>, source: Source) -> Result<Self> {
        let middle: Vec<f64> = parameters.iter().map(Parameter::middle).collect();
        let centre = source.model(&middle).map_err(|cause| failure(&parameters, &middle, cause))?;
        let prior = Self {
            parameters,
            source,
            is_sampled: false,
            varying: Vec::new(),
            scales: vec![1.0; centre.regressors()],
            feedback: None,
            radius: None,
            centre,
            derived: Arc::default(),
        };
        prior.changed()
    }

    /// Brings up to date what follows from the other fields.
    fn changed(mut self) -> Result<Self> {
        let varies = |&at: &usize| self.parameters[at].range.width() > 0.0 && self.source.uses(at);
        self.varying = (0..self.parameters.len()).filter(varies).collect();
        self.centre = self.plant_at(&vec![0.0; self.varying.len()])?;
        Ok(Self { derived: Arc::default(), ..self })
    }

    /// The prior for the variables x/`scales[..nx]` and u/`scales[nx..]`. A radius stays as it is.
    pub fn in_scaled_units(&self, scales: &[f64]) -> Result<Self> {
        self.centre.check_scales(scales)?;
        let scales = self.scales.iter().zip(scales).map(|(old, new)| old * new).collect();
        Self { scales, ..self.clone() }.changed()
    }

    /// The prior that also admits these unstructured errors around each model, in scaled units.
    pub fn with_radius(&self, radius: Weight) -> Result<Self> {
        ParameterSet::new(self.centre.clone(), radius.clone())?;
        Self { radius: Some(radius), ..self.clone() }.changed()
    }

    /// The parameters, in the order in which they were given.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// Whether its models come from a function rather than from expressions.
    pub fn is_black_box(&self) -> bool {
        matches!(self.source, Source::BlackBox(_))
    }

    /// The unstructured errors that it admits.
    pub fn radius(&self) -> Option<&Weight> {
        self.radius.as_ref()
    }

    /// The nominal model: that at the middle of every range.
    pub fn centre(&self) -> &Model {
        &self.centre
    }

    /// The discrete model in scaled units, given a value for each parameter.
    pub fn model(&self, values: &[f64]) -> Result<Model> {
        sized("values", values, self.parameters.len())?;
        let adapted = self.source.model(values).and_then(|model| {
            shaped("[A B]", model.parameters(), self.centre.parameters().shape())?;
            let mut model = model.in_scaled_units(&self.scales);
            if let Some(gain) = &self.feedback {
                model = model.under_feedback(gain);
            }
            is_finite(model.parameters()).then_some(model).ok_or_else(|| Error::overflow("it"))
        });
        adapted.map_err(|cause| failure(&self.parameters, values, cause))
    }

    /// The same plants, as models from v to x under u = Kx + v.
    pub(crate) fn under_feedback(&self, gain: &Matrix) -> Result<Self> {
        if gain.iter().all(|&entry| entry == 0.0) {
            return Ok(self.clone());
        }
        let radius = self.radius.as_ref().map(|radius| radius.under_feedback(gain)).transpose()?;
        let feedback = Some(self.feedback.as_ref().map_or_else(|| gain.clone(), |it| it + gain));
        Self { feedback, radius, ..self.clone() }.changed()
    }

    /// The prior whose ranges and radius are `factor` times as wide, for a factor up to 1.
    pub(crate) fn shrunk(&self, factor: f64) -> Result<Self> {
        let shrink = |it: &Parameter| Interval { low: it.at(-factor), high: it.at(factor) };
        let radius = self.radius.as_ref().map(|radius| radius.widened(factor));
        Self { radius, ..self.clone() }.within(self.parameters.iter().map(shrink))
    }

    /// Appends a factor on the sample time as a parameter; `None` for a discrete model.
    pub(crate) fn add_sample_time_factor(&self, fraction: f64) -> Result<Option<Self>> {
        let parameters =
            [&self.parameters[..], &[Parameter::sample_time_factor(fraction)]].concat();
        self.is_sampled.then(|| Self { parameters, ..self.clone() }.changed()).transpose()
    }

    /// The prior on a part of its box.
    pub(crate) fn within(mut self, ranges: impl Iterator<Item = Interval>) -> Result<Self> {
        self.parameters.iter_mut().zip(ranges).for_each(|(old, range)| old.range = range);
        self.changed()
    }

    /// The whole box.
    pub(crate) fn cell(&self) -> Cell {
        Cell::new(self.parameters.iter().map(|parameter| parameter.range).collect(), &self.varying)
    }

    /// A true bound on θ(p) over `cell`. There is none for a black box, or if the cell is too wide.
    pub(crate) fn taylor(&self, cell: &Cell) -> Option<TaylorMatrix> {
        let Source::Formulas(formulas) = &self.source else { return None };
        let mut matrix = formulas.enclose(cell, &self.scales)?;
        if let Some(gain) = &self.feedback {
            matrix = matrix.under_feedback(gain);
        }
        Some(matrix)
    }

    /// The same, term by term.
    pub(crate) fn enclose(&self, cell: &Cell) -> Option<Enclosure> {
        let matrix = self.taylor(cell)?;
        let mut terms = matrix.terms();
        let remainder = matrix.remainders();
        (is_finite(&remainder) && terms.iter().all(is_finite)).then(|| Enclosure {
            variables: cell.variables(),
            centre: Model::from_parameters(terms.remove(0)),
            terms,
            remainder,
        })
    }
}

impl Source {
    fn model(&self, values: &[f64]) -> Result<Model> {
        match self {
            Self::Formulas(formulas) => formulas.model(values),
            Self::BlackBox(black_box) => black_box.at(values).map(Model::from_parameters),
        }
    }

    fn uses(&self, parameter: usize) -> bool {
        match self {
            Self::Formulas(formulas) => formulas.uses(parameter),
            Self::BlackBox(_) => true,
        }
    }
}

impl fmt::Debug for PhysicalPrior {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("PhysicalPrior")
            .field("parameters", &self.parameters)
            .field("source", &self.source)
            .field("scales", &self.scales)
            .field("feedback", &self.feedback)
            .field("radius", &self.radius)
            .finish_non_exhaustive()
    }
}
