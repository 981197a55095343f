//! Arithmetic expressions in the parameters: their values at a point, and bounds over a cell.

mod function;
mod parser;

use function::Function;
pub(crate) use parser::is_name;

use super::Cell;
use crate::error::expression::ExpressionError;
use crate::numerics::interval::Interval;
use crate::numerics::taylor::Taylor;

/// One step of a stack machine.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Step {
    Number(f64),
    Parameter(usize),
    Negate,
    Call(Function),
    Add,
    Multiply,
    Divide,
}

/// An expression in postfix order.
#[derive(Debug, Clone)]
pub(crate) struct Expression {
    steps: Vec<Step>,
}

/// Two enclosures of one quantity over a cell. The Taylor model is the tighter on a small cell. The
/// range still works on a large one, and where a function is not smooth.
#[derive(Clone)]
pub(crate) struct Bounds {
    pub model: Taylor,
    pub range: Interval,
}

impl Expression {
    pub fn number(value: f64) -> Self {
        Self { steps: vec![Step::Number(value)] }
    }

    /// The parameters that it names, with repeats.
    pub fn parameters(&self) -> impl Iterator<Item = usize> {
        self.steps.iter().filter_map(|step| match step {
            Step::Parameter(parameter) => Some(*parameter),
            _ => None,
        })
    }

    pub fn at(&self, values: &[f64]) -> f64 {
        if let [Step::Number(value)] = self.steps[..] {
            return value;
        }
        let mut stack: Vec<f64> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let value = match *step {
                Step::Number(value) => value,
                Step::Parameter(parameter) => values[parameter],
                Step::Negate => -pop(&mut stack),
                Step::Call(function) => function.at(pop(&mut stack)),
                Step::Add => pop(&mut stack) + pop(&mut stack),
                Step::Multiply => pop(&mut stack) * pop(&mut stack),
                Step::Divide => {
                    let divisor = pop(&mut stack);
                    pop(&mut stack) / divisor
                }
            };
            stack.push(value);
        }
        pop(&mut stack)
    }

    /// Bounds over `cell`, or the fault that they cannot rule out.
    pub fn over(&self, cell: &Cell) -> Result<Bounds, ExpressionError> {
        let mut stack: Vec<Bounds> = Vec::new();
        for step in &self.steps {
            let (model, range) = match *step {
                Step::Number(value) => {
                    let range = Interval::point(value);
                    (Taylor::constant(range, cell.variables()), range)
                }
                Step::Parameter(parameter) => (cell.taylor(parameter), cell.range(parameter)),
                Step::Negate => {
                    let Bounds { model, range } = pop(&mut stack);
                    (model.scaled(-1.0), -range)
                }
                Step::Call(function) => pop(&mut stack).through(function)?,
                Step::Add => {
                    let (right, mut left) = (pop(&mut stack), pop(&mut stack));
                    left.model.add_scaled(1.0, &right.model);
                    (left.model, left.range + right.range)
                }
                Step::Multiply => {
                    let (right, left) = (pop(&mut stack), pop(&mut stack));
                    (left.model.times(&right.model), left.range * right.range)
                }
                Step::Divide => {
                    let (right, left) = (pop(&mut stack), pop(&mut stack));
                    let range =
                        left.range.over(right.range).ok_or(ExpressionError::DividesByZero)?;
                    (left.model.times(&right.through(Function::Power(-1.0))?.0), range)
                }
            };
            stack.push(Bounds::tightened(model, range)?);
        }
        Ok(pop(&mut stack))
    }
}

fn pop<T>(stack: &mut Vec<T>) -> T {
    stack.pop().expect("the parser gives each step its operands")
}

impl Bounds {
    /// Lets each enclosure gain from the other.
    fn tightened(model: Taylor, range: Interval) -> Result<Self, ExpressionError> {
        if !range.is_finite() {
            return Err(ExpressionError::Overflow);
        }
        let modelled = model.range();
        let range = if modelled.is_finite() { range.intersection(modelled) } else { range };
        if modelled.is_finite() && model.remainder() <= range.radius() {
            return Ok(Self { model, range });
        }
        Ok(Self { model: Taylor::constant(range, model.variables()), range })
    }

    /// Taylor's theorem about the model's centre, with Lagrange's remainder.
    fn through(&self, function: Function) -> Result<(Taylor, Interval), ExpressionError> {
        let range = Some(function.over(self.range)?).filter(|range| range.is_finite());
        let range = range.ok_or(ExpressionError::Overflow)?;
        if !self.model.growth().is_empty() {
            let Function::Power(exponent) = function else {
                return Self { model: self.model.with_growth(&[]), ..*self }.through(function);
            };
            let model = self.model.clone().without_factor();
            let rest = Self { range: model.range(), model }.through(function);
            let plain = || Taylor::constant(range, self.model.variables());
            return Ok((
                rest.map_or_else(|_| plain(), |it| it.0.grown_by(self.model.growth(), exponent)),
                range,
            ));
        }
        let constant = |range| Taylor::constant(range, self.model.variables());
        let expansion = || {
            let centre = Interval::point(self.model.centre());
            let at_centre = |order| function.derivative(order, centre).ok();
            let reach = self.range - centre;
            let third = function.derivative(3, self.range.hull(centre)).ok()?;
            let rest = (third * reach * reach.squared()).over(Interval::point(6.0))?;
            let offset = self.model.centred();
            let mut model = constant(at_centre(0)? + rest);
            model.add_scaled(1.0, &constant(at_centre(1)?).times(&offset));
            model.add_scaled(0.5, &constant(at_centre(2)?).times(&offset.times(&offset)));
            Some(model)
        };
        Ok((expansion().unwrap_or_else(|| constant(range)), range))
    }
}
