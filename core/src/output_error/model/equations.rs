//! Transfer functions that follow from equations in physical parameters.
//!
//! Their coefficients φ are kept in powers of z − 1. Those of slow poles are then small, and so are
//! their errors.

use std::sync::Arc;

use nalgebra::DVector;

use crate::error::ParameterError;
use crate::error::sized;
use crate::margins::COEFFICIENT_ROUNDING;
use crate::numerics::dense::{identity, invert_lower, is_finite};
use crate::numerics::interval::Interval;
use crate::numerics::minors::cramer;
use crate::numerics::taylor::{Taylor, TaylorMatrix};
use crate::output_error::model::polynomial::product;
use crate::output_error::{Orders, Quantity, TransferModel};
use crate::parameters::black_box::{BlackBox, failure};
use crate::parameters::entries::{check_names, expressions, outline};
use crate::parameters::expression::Expression;
use crate::parameters::{Cell, Entry, Parameter, ParameterEstimate, point_of, values_at};
use crate::{Error, Matrix, Result, positive, shaped};

/// The step of a finite difference, in half-widths of a range.
const DIFFERENCE_STEP: f64 = 1e-6;
/// The step for a black box, whose models have fewer accurate digits.
const BLACK_BOX_DIFFERENCE_STEP: f64 = 2e-3;

/// The models x′ = Ax + Bu, y = Cx, for every point of a box of parameters.
#[derive(Debug, Clone)]
pub struct Equations {
    parameters: Vec<Parameter>,
    /// Those that have a range and an effect. A *point* gives each a position in [−1, 1].
    pub(crate) varying: Vec<usize>,
    source: EquationSource,
    /// The columns of B that count.
    columns: Vec<usize>,
    /// The factor on each numerator, by output and input.
    units: Matrix,
    /// `None` in discrete time.
    sample_time: Option<f64>,
    /// What the true sample time may be, as a multiple of that.
    time_factor: Interval,
    /// For each output.
    orders: Vec<Orders>,
    /// θ is `origin` + `expansion`·φ.
    origin: DVector<f64>,
    pub(crate) expansion: Matrix,
    /// How far the rounding of each entry of θ can move φ.
    contraction: Matrix,
}

#[derive(Debug, Clone)]
enum EquationSource {
    /// [A B] and C, each column after column.
    Formulas([Vec<Expression>; 2]),
    /// From the values and the sample time to the discrete [A B; C 0].
    BlackBox(Arc<BlackBox>),
}

/// One output's φ over a cell.
pub(crate) struct Coefficients {
    /// A column for 1, for each variable δ, and for each product of two.
    pub terms: Matrix,
    pub remainder: DVector<f64>,
}

impl Equations {
    /// The matrices are given row by row. With a `sample_time` they are continuous, and are sampled
    /// under a zero-order hold. `delays` has an nk for each output and input; the hold alone gives
    /// 1.
    pub fn new(
        parameters: Vec<Parameter>,
        [a, b, c]: [&[Vec<Entry>]; 3],
        sample_time: Option<f64>,
        delays: &[Vec<usize>],
    ) -> Result<Self> {
        check_names(&parameters)?;
        sample_time.map(|seconds| positive("experiment.sample_time", seconds)).transpose()?;
        let (states, inputs) = (a.len(), delays.first().map_or(0, Vec::len));
        for (key, rows, shape, meaning) in [
            ("prior.A", a, (states, states), "a row and a column for each state"),
            ("prior.B", b, (states, inputs), "a row for each state and a column for each input"),
            (
                "prior.C",
                c,
                (delays.len(), states),
                "a row for each output and a column for each state",
            ),
        ] {
            let (found, (rows, columns)) = (outline(key, rows)?, shape);
            if found.shape() != shape || found.is_empty() {
                let (has, of) = found.shape();
                let message = format!("is {has} by {of}, but needs {meaning}: {rows} by {columns}");
                return Err(Error::invalid(key, message));
            }
        }
        let dynamics = expressions(&parameters, &[('A', a), ('B', b)])?;
        let source = EquationSource::Formulas([dynamics, expressions(&parameters, &[('C', c)])?]);
        Self::assembled(parameters, source, sample_time, states, delays, (0..inputs).collect())
    }

    /// The same for a `model` that gives the discrete A, B and C from the parameters' values and a
    /// sample time. It is called within the box only, from any thread, and must always give the
    /// same answer.
    ///
    /// Nothing can be proved about the points between those that were tried. So intervals are only
    /// searched, and the guarantee of a design is at best probabilistic.
    pub fn from_black_box(
        parameters: Vec<Parameter>,
        model: impl Fn(&[f64], f64) -> Result<[Matrix; 3]> + Send + Sync + 'static,
        sample_time: f64,
        delays: &[Vec<usize>],
    ) -> Result<Self> {
        check_names(&parameters)?;
        let middle: Vec<f64> = parameters.iter().map(Parameter::middle).collect();
        let nominal = model(&middle, positive("experiment.sample_time", sample_time)?);
        let states = nominal.map_err(|cause| failure(&parameters, &middle, cause))?[0].nrows();
        let (outputs, inputs) = (delays.len(), delays.first().map_or(0, Vec::len));
        let joined = move |values: &[f64]| {
            let (values, seconds) = values.split_at(values.len() - 1);
            let [a, b, c] = model(values, seconds[0])?;
            let mut all = Matrix::zeros(states + outputs, states + inputs);
            for (name, part, corner, shape) in [
                ("A", a, (0, 0), (states, states)),
                ("B", b, (0, states), (states, inputs)),
                ("C", c, (states, 0), (outputs, states)),
            ] {
                shaped(name, &part, shape)?;
                all.view_mut(corner, shape).copy_from(&part);
            }
            is_finite(&all).then_some(all).ok_or_else(|| Error::overflow("it"))
        };
        let source = EquationSource::BlackBox(Arc::new(BlackBox::new(joined)));
        let columns = (0..inputs).collect();
        let own = Self::assembled(parameters, source, Some(sample_time), states, delays, columns)?;
        own.at(&middle).and(Ok(own))
    }

    fn assembled(
        parameters: Vec<Parameter>,
        source: EquationSource,
        sample_time: Option<f64>,
        states: usize,
        delays: &[Vec<usize>],
        columns: Vec<usize>,
    ) -> Result<Self> {
        if delays.iter().flatten().any(|&delay| delay == 0) {
            let message = "must be 1 or more beside equations, since the hold alone gives 1";
            return Err(Error::invalid("model.nk", message));
        }
        let inputs = columns.len();
        Quantity::Inputs.within(inputs, 1, crate::capacity::INPUTS)?;
        let orders = delays.iter().map(|nk| Orders::new(states, vec![states; inputs], nk.clone()));
        let orders = orders.collect::<Result<_>>()?;
        let is_used = |at: usize| match &source {
            EquationSource::Formulas(all) => {
                all.iter().flatten().flat_map(Expression::parameters).any(|it| it == at)
            }
            EquationSource::BlackBox(_) => true,
        };
        let varies = |&at: &usize| parameters[at].range.width() > 0.0 && is_used(at);
        let difference = |power| (0..power).fold(vec![1.0], |p, _| product(&p, &[1.0, -1.0]));
        let block = Matrix::from_fn(states, states, |lag, term| {
            lag.checked_sub(term).map_or(0.0, |at| difference(states - 1 - term)[at])
        });
        let expansion = identity(1 + inputs).kronecker(&block);
        let origin = DVector::from_column_slice(&difference(states)[1..]);
        Ok(Self {
            varying: (0..parameters.len()).filter(varies).collect(),
            origin: origin.resize_vertically(expansion.nrows(), 0.0),
            contraction: invert_lower(&expansion).ok_or_else(|| Error::overflow("A"))?.abs(),
            time_factor: Interval::point(1.0),
            parameters,
            units: Matrix::repeat(delays.len(), inputs, 1.0),
            source,
            columns,
            sample_time,
            orders,
            expansion,
        })
    }

    /// The same for a sample time that is only known to this `fraction`.
    pub fn with_sample_time_uncertainty(self, fraction: f64) -> Result<Self> {
        let factor = Parameter::sample_time_factor(positive("sample_time_uncertainty", fraction)?);
        Ok(Self { time_factor: factor.range, ..self })
    }

    /// The same models for outputs and inputs that are each divided by their scale.
    pub fn scaled(&self, output_scales: &[f64], input_scales: &[f64]) -> Result<Self> {
        sized("output_scales", output_scales, self.orders.len())?;
        sized("input_scales", input_scales, self.columns.len())?;
        let scaled =
            |output: usize, input: usize, it| it * input_scales[input] / output_scales[output];
        Ok(Self { units: self.units.map_with_location(scaled), ..self.clone() })
    }

    /// The same models as they answer to the `inputs` alone, while the others rest.
    pub fn of_inputs(&self, inputs: &[usize]) -> Result<Self> {
        inputs.iter().try_for_each(|&input| self.orders[0].check_input(input))?;
        let kept = |all: &[usize]| inputs.iter().map(|&input| all[input]).collect::<Vec<_>>();
        let delays: Vec<_> = self.orders.iter().map(|it| kept(it.nk())).collect();
        let Self { parameters, source, sample_time, time_factor, .. } = self.clone();
        let (states, columns) = (self.orders[0].na(), kept(&self.columns));
        let own = Self::assembled(parameters, source, sample_time, states, &delays, columns)?;
        Ok(Self { units: self.units.select_columns(inputs), time_factor, ..own })
    }

    /// The same models within the intervals of an `estimate` of them. They stay as they are if no
    /// point fits, or if the intervals are only searched and so may miss the true values.
    pub fn narrowed(&self, estimate: &ParameterEstimate) -> Result<Self> {
        let parameters = estimate.narrowed(&self.parameters)?;
        let mut varying = self.varying.clone();
        varying.retain(|&at| parameters[at].range.width() > 0.0);
        Ok(Self { parameters, varying, ..self.clone() })
    }

    /// The same at each end of the sample time's range, if it has one, and in its middle.
    pub(crate) fn list_sample_time_extremes(&self) -> Vec<Self> {
        let mut factors = vec![1.0, self.time_factor.low, self.time_factor.high];
        factors.dedup();
        factors
            .into_iter()
            .map(|it| Self { time_factor: Interval::point(it), ..self.clone() })
            .collect()
    }

    /// Whether its models come from a function rather than from expressions.
    pub fn is_black_box(&self) -> bool {
        matches!(self.source, EquationSource::BlackBox(_))
    }

    /// The step in a position for a finite difference.
    pub(crate) fn step(&self) -> f64 {
        if self.is_black_box() { BLACK_BOX_DIFFERENCE_STEP } else { DIFFERENCE_STEP }
    }

    /// The parameters, in the order in which they were given.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The orders of each output's transfer function.
    pub fn orders(&self) -> &[Orders] {
        &self.orders
    }

    /// The transfer function to each output, given a value for each parameter.
    pub fn models(&self, values: &[f64]) -> Result<Vec<TransferModel>> {
        let each = self.at(values)?.into_iter().enumerate();
        each.map(|(output, coefficients)| self.model(output, &coefficients)).collect()
    }

    /// The same in the middle of every range.
    pub fn nominal(&self) -> Result<Vec<TransferModel>> {
        self.models(&self.values(&[]))
    }

    pub(crate) fn at(&self, values: &[f64]) -> Result<Vec<Coefficients>> {
        Quantity::Parameters.exactly(values.len(), self.parameters.len())?;
        let time_factor = if self.time_factor.width() > 0.0 { 1.0 } else { self.time_factor.low };
        let all =
            self.enclosed(&Cell::point(&[values, &[time_factor]].concat())).map_err(|error| {
                match error {
                    Error::Physical(ParameterError::NoEnclosure) => {
                        Error::overflow("the sampled model")
                    }
                    cause => failure(&self.parameters, values, cause),
                }
            })?;
        self.gathered(all).ok_or_else(|| Error::overflow("the sampled model"))
    }

    /// The model in the middle of a cell.
    pub(crate) fn model(&self, output: usize, of_cell: &Coefficients) -> Result<TransferModel> {
        self.model_with(output, of_cell.terms.column(0).into())
    }

    pub(crate) fn model_with(&self, output: usize, phi: DVector<f64>) -> Result<TransferModel> {
        let parameters = &self.origin + &self.expansion * phi;
        TransferModel::from_parameters(self.orders[output].clone(), parameters.data.into())
    }

    /// The values of all parameters at a point.
    pub(crate) fn values(&self, point: &[f64]) -> Vec<f64> {
        values_at(&self.parameters, &self.varying, point)
    }

    /// The inverse of [`values`](Self::values).
    pub(crate) fn point(&self, values: &[f64]) -> Vec<f64> {
        point_of(&self.parameters, &self.varying, values)
    }

    /// The whole box. Its last range is the factor on the sample time.
    pub(crate) fn cell(&self) -> Cell {
        let is_open = self.sample_time.is_some() && self.time_factor.width() > 0.0;
        let mut varying = self.varying.clone();
        varying.extend(is_open.then_some(self.parameters.len()));
        let ranges = self.parameters.iter().map(|it| it.range).chain([self.time_factor]);
        Cell::new(ranges.collect(), &varying)
    }

    /// A true bound on each output's φ. There is none if the `cell` is too wide.
    pub(crate) fn over(&self, cell: &Cell) -> Option<Vec<Coefficients>> {
        self.gathered(self.enclosed(cell).ok()?)
    }

    /// The discrete [A − I, B] and C over a cell. A black box has them only at a point.
    fn matrices(&self, cell: &Cell) -> Result<[TaylorMatrix; 2]> {
        let (states, outputs) = (self.orders[0].na(), self.orders.len());
        let unbounded = || Error::Physical(ParameterError::NoEnclosure);
        let step =
            self.sample_time.map(|seconds| cell.taylor(self.parameters.len()).scaled(seconds));
        let formulas = match &self.source {
            EquationSource::Formulas(formulas) => formulas,
            EquationSource::BlackBox(_) if cell.variables() > 0 => return Err(unbounded()),
            EquationSource::BlackBox(black_box) => {
                let mut values = cell.middle();
                values[self.parameters.len()] *= self.sample_time.unwrap_or(1.0);
                let all = black_box.at(&values)?;
                let parts = [all.rows(0, states), all.view((states, 0), (outputs, states))];
                let [dynamics, sensors] = parts.map(|part| {
                    let entries = part.iter().map(|&it| Taylor::constant(Interval::point(it), 0));
                    TaylorMatrix::new(part.nrows(), entries.collect())
                });
                return Ok([dynamics.less_identity(), sensors]);
            }
        };
        let [entries, sensors] = formulas.each_ref().map(|entries| -> Result<Vec<Taylor>> {
            entries.iter().map(|it| Ok(it.over(cell).map_err(|_| unbounded())?.model)).collect()
        });
        let sampled = match step {
            Some(step) => {
                let entries = entries?.iter().map(|it| it.times(&step)).collect();
                TaylorMatrix::new(states, entries).held_change().ok_or_else(unbounded)?
            }
            None => TaylorMatrix::new(states, entries?).less_identity(),
        };
        Ok([sampled, TaylorMatrix::new(outputs, sensors?)])
    }

    /// Each output's φ. The denominator and then each numerator have their highest power first.
    pub(crate) fn enclosed(&self, cell: &Cell) -> Result<Vec<Vec<Taylor>>> {
        let (states, [sampled, sensors]) = (self.orders[0].na(), self.matrices(cell)?);
        let each: Vec<_> =
            self.columns.iter().map(|it| cramer(&sampled, states, states + it)).collect();
        let of_output = |output: usize| {
            let mut own: Vec<Taylor> = each[0][states].iter().rev().cloned().collect();
            for (to_states, &unit) in each.iter().zip(&self.units.row(output)) {
                own.extend((0..states).rev().map(|power| {
                    let mut sum = Taylor::constant(Interval::point(0.0), cell.variables());
                    for (state, terms) in to_states[..states].iter().enumerate() {
                        sum.add_scaled(unit, &sensors.entry(output, state).times(&terms[power]));
                    }
                    sum
                }));
            }
            own
        };
        Ok((0..self.orders.len()).map(of_output).collect())
    }

    fn gathered(&self, all: Vec<Vec<Taylor>>) -> Option<Vec<Coefficients>> {
        all.into_iter().map(|own| self.coefficients(&TaylorMatrix::new(own.len(), own))).collect()
    }

    /// The remainder also covers the rounding of θ in the cell's middle.
    pub(crate) fn coefficients(&self, column: &TaylorMatrix) -> Option<Coefficients> {
        let terms = column.term_columns();
        let sizes = self.origin.abs() + self.expansion.abs() * terms.column(0).abs();
        let share = COEFFICIENT_ROUNDING * (1 + self.orders[0].na()) as f64;
        let remainder = column.remainders().column(0) + &self.contraction * sizes * share;
        let is_bounded = is_finite(&terms) && remainder.iter().all(|it| it.is_finite());
        is_bounded.then_some(Coefficients { terms, remainder })
    }
}

impl Coefficients {
    /// For each entry, the size of all that is not affine in the cell's `variables`.
    pub fn bends(&self, variables: usize) -> DVector<f64> {
        self.terms.columns_range(1 + variables..).abs().column_sum() + &self.remainder
    }

    /// The most that `map` makes of that part.
    pub fn bend_under(&self, map: &Matrix, variables: usize) -> f64 {
        let quadratic = map * self.terms.columns_range(1 + variables..);
        let rest = map.column_iter().zip(&self.remainder).map(|(column, it)| column.norm() * it);
        quadratic.column_iter().map(|it| it.norm()).chain(rest).sum()
    }
}
