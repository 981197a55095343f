//! Reads an expression by recursive descent.
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("+" | "-") signed | atom [ ("^" | "**") signed ]
//! atom    = number | name | [ name ] "(" sum ")"
//! ```

use std::f64::consts::PI;

use super::function::Function;
use super::{Expression, Step};
use crate::capacity::{EXPRESSION_DEPTH, EXPRESSION_LENGTH};
use crate::error::expression::ExpressionError;
use crate::parameters::Parameter;

const OPERAND: &str = "a number, a name or `(`";

/// Whether `name` can stand in an expression.
pub(crate) fn is_name(name: &str) -> bool {
    name.starts_with(starts_name) && name.chars().all(continues_name)
}

fn starts_name(character: char) -> bool {
    character.is_alphabetic() || character == '_'
}

fn continues_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

impl Expression {
    pub fn parse(text: &str, parameters: &[Parameter]) -> Result<Self, ExpressionError> {
        if text.chars().nth(EXPRESSION_LENGTH).is_some() {
            return Err(ExpressionError::TooLarge);
        }
        // Text that is copied from a paper has the typographic minus.
        let text = text.chars().map(|it| if it == '−' { '-' } else { it }).collect();
        let mut parser = Parser { text, position: 0, depth: 0, parameters, steps: Vec::new() };
        parser.sum()?;
        if parser.peek().is_some() {
            return Err(parser.expected("an operator (+, -, *, / or ^)"));
        }
        Ok(Self { steps: parser.steps })
    }
}

struct Parser<'a> {
    text: Vec<char>,
    position: usize,
    depth: usize,
    parameters: &'a [Parameter],
    steps: Vec<Step>,
}

impl Parser<'_> {
    fn sum(&mut self) -> Result<(), ExpressionError> {
        self.product()?;
        while let Some(operator) = self.take_one_of("+-") {
            self.product()?;
            self.steps.extend((operator == '-').then_some(Step::Negate));
            self.steps.push(Step::Add);
        }
        Ok(())
    }

    fn product(&mut self) -> Result<(), ExpressionError> {
        self.signed()?;
        while let Some(operator) = self.take_one_of("*/") {
            self.signed()?;
            self.steps.push(if operator == '*' { Step::Multiply } else { Step::Divide });
        }
        Ok(())
    }

    fn signed(&mut self) -> Result<(), ExpressionError> {
        self.depth += 1;
        if self.depth > EXPRESSION_DEPTH {
            return Err(ExpressionError::TooLarge);
        }
        if let Some(sign) = self.take_one_of("+-") {
            self.signed()?;
            self.steps.extend((sign == '-').then_some(Step::Negate));
        } else {
            self.atom()?;
            if self.take_one_of("^").is_some() || self.take_double_star() {
                self.exponent()?;
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn exponent(&mut self) -> Result<(), ExpressionError> {
        let start = self.steps.len();
        self.signed()?;
        let exponent = Expression { steps: self.steps.split_off(start) };
        if exponent.parameters().next().is_none() {
            let constant = Some(exponent.at(&[])).filter(|value| value.is_finite());
            self.steps
                .push(Step::Call(Function::Power(constant.ok_or(ExpressionError::Overflow)?)));
        } else {
            self.steps.push(Step::Call(Function::Log));
            self.steps.extend(exponent.steps);
            self.steps.extend([Step::Multiply, Step::Call(Function::Exp)]);
        }
        Ok(())
    }

    fn atom(&mut self) -> Result<(), ExpressionError> {
        if self.take_one_of("(").is_some() {
            return self.rest_of_parentheses();
        }
        match self.peek() {
            Some(first) if first.is_ascii_digit() || first == '.' => self.number(),
            Some(first) if starts_name(first) => self.name(),
            _ => Err(self.expected(OPERAND)),
        }
    }

    fn rest_of_parentheses(&mut self) -> Result<(), ExpressionError> {
        self.sum()?;
        self.take_one_of(")").map(drop).ok_or_else(|| self.expected("an operator or `)`"))
    }

    fn number(&mut self) -> Result<(), ExpressionError> {
        let malformed = self.expected("a number such as 2, 0.5 or 1e-3");
        let mut digits = self.take_while(|it| it.is_ascii_digit() || it == '.');
        if let ['e' | 'E', '+' | '-', '0'..='9', ..] | ['e' | 'E', '0'..='9', ..] =
            self.text[self.position..]
        {
            digits.extend(&self.text[self.position..][..2]);
            self.position += 2;
            digits += &self.take_while(|it| it.is_ascii_digit());
        }
        self.steps.push(Step::Number(digits.parse().map_err(|_| malformed)?));
        Ok(())
    }

    fn name(&mut self) -> Result<(), ExpressionError> {
        let name = self.take_while(continues_name);
        let names = || self.parameters.iter().map(|parameter| parameter.name.clone());
        let parameter = names().position(|known| known == name);
        let known = names().collect();
        let function = Function::NAMED.into_iter().find(|(known, _)| *known == name);
        let step = if self.take_one_of("(").is_some() {
            let known = Function::NAMED.map(|(known, _)| known.to_owned()).into();
            let (_, function) = function.ok_or(ExpressionError::UnknownFunction { name, known })?;
            self.rest_of_parentheses()?;
            Step::Call(function)
        } else {
            match parameter {
                Some(parameter) => Step::Parameter(parameter),
                None if name == "pi" => Step::Number(PI),
                None if function.is_some() => return Err(self.expected("`(`")),
                None => return Err(ExpressionError::UnknownName { name, known }),
            }
        };
        self.steps.push(step);
        Ok(())
    }

    /// The next character that is not white space.
    fn peek(&mut self) -> Option<char> {
        self.take_while(char::is_whitespace);
        self.text.get(self.position).copied()
    }

    fn take_one_of(&mut self, wanted: &str) -> Option<char> {
        let found = self.peek().filter(|&next| wanted.contains(next))?;
        self.position += 1;
        Some(found)
    }

    fn take_double_star(&mut self) -> bool {
        let is_there = self.text[self.position..].starts_with(&['*', '*']);
        self.position += 2 * usize::from(is_there);
        is_there
    }

    fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> String {
        let rest = self.text[self.position..].iter();
        let taken: String = rest.take_while(|&&next| belongs(next)).collect();
        self.position += taken.chars().count();
        taken
    }

    fn expected(&self, expected: &'static str) -> ExpressionError {
        ExpressionError::Syntax { position: self.position, expected }
    }
}
