//! Every model that one path may be, as pieces that are each affine on a unit ball.

use nalgebra::DVector;

use crate::output_error::{Ellipsoid, Orders, Prior, ResponseEnvelope, TransferModel};
use crate::{Matrix, Result};

/// A box with more ranges than this has too many edges, and is enclosed in an ellipsoid.
const MOST_RANGES: usize = 8;

/// The models of one input and one output, for which a loop is proved.
#[derive(Debug, Clone)]
pub struct Plants {
    nominal: TransferModel,
    /// Whether the first term of the numerator is not 0 in the nominal model, or within a range.
    has_first_term: bool,
    pub(crate) pieces: Vec<Piece>,
    /// Further models, of which the first piece is one.
    pub(crate) envelope: Option<ResponseEnvelope>,
}

/// The models `centre` + `axes`·x with ‖x‖ ≤ 1. With no axes, it is one model.
#[derive(Debug, Clone)]
pub(crate) struct Piece {
    pub centre: TransferModel,
    /// a and b of the centre, and then their change along each axis.
    pub terms: Vec<[Vec<f64>; 2]>,
}

impl Piece {
    /// The path from `input` of the models with θ = `centre` + `axes`·x.
    fn new(orders: &Orders, input: usize, centre: &[f64], axes: &Matrix) -> Result<Self> {
        let parts = |first: f64, parameters: &[f64]| {
            let a = [&[first], &parameters[..orders.na()]].concat();
            [a, parameters[orders.numerator(input)].to_vec()]
        };
        let centre = TransferModel::from_parameters(orders.clone(), centre.to_vec())?;
        let along = axes.as_slice().chunks(orders.parameters()).map(|axis| parts(0.0, axis));
        let terms = std::iter::once(parts(1.0, centre.parameters())).chain(along).collect();
        Ok(Self { centre: centre.of_inputs(&[input])?, terms })
    }

    fn single(model: &TransferModel, input: usize) -> Result<Self> {
        Self::new(model.orders(), input, model.parameters(), &Matrix::zeros(0, 0))
    }

    pub fn delay(&self) -> usize {
        self.centre.orders().nk()[0]
    }

    /// The model at `x`.
    pub fn member(&self, x: &DVector<f64>) -> Result<TransferModel> {
        let mut parameters = self.centre.parameters().to_vec();
        for ([a, b], share) in self.terms[1..].iter().zip(x) {
            parameters
                .iter_mut()
                .zip(a[1..].iter().chain(b))
                .for_each(|(sum, it)| *sum += share * it);
        }
        TransferModel::from_parameters(self.centre.orders().clone(), parameters)
    }
}

impl Plants {
    /// All models of `prior`, stable or not, and the `rivals`, from `input` to the output.
    ///
    /// A ratio of two affine functions is largest on an edge of a box, and a root leaves the unit
    /// disc on an edge first. So the edges stand for a prior with ranges.
    pub fn new(prior: &Prior, rivals: &[TransferModel], input: usize) -> Result<Self> {
        if let Some(ellipsoid) = prior.ellipsoid() {
            return Self::around(prior.nominal(), ellipsoid, rivals, input);
        }
        let prior = prior.of_inputs(&[input])?;
        let (middle, axes) = prior.in_unit_coordinates();
        let open: Vec<usize> = (0..middle.len()).filter(|&at| axes[(at, at)] > 0.0).collect();
        let axes = axes.select_columns(&open);
        let piece =
            |centre: DVector<f64>, axes| Piece::new(prior.orders(), 0, centre.as_slice(), &axes);
        let mut plants = Self::of_model(prior.nominal(), 0)?;
        plants.has_first_term |= open.contains(&prior.orders().na());
        if open.len() > MOST_RANGES {
            plants.pieces.push(piece(middle, axes * (open.len() as f64).sqrt())?);
            return plants.with(rivals, input);
        }
        for (corner, free) in
            (0..1usize << open.len()).flat_map(|it| (0..open.len()).map(move |at| (it, at)))
        {
            if corner >> free & 1 == 0 {
                let side =
                    |at: usize, _| if at == free { 0.0 } else { [-1.0, 1.0][corner >> at & 1] };
                let centre = &middle + &axes * DVector::from_fn(open.len(), side);
                plants.pieces.push(piece(centre, axes.columns(free, 1).into())?);
            }
        }
        plants.with(rivals, input)
    }

    pub(crate) fn around(
        nominal: &TransferModel,
        ellipsoid: &Ellipsoid,
        rivals: &[TransferModel],
        input: usize,
    ) -> Result<Self> {
        let own = Self::of_model(nominal, input)?;
        let axes = ellipsoid.axes() * (1.0 + ellipsoid.rounding());
        let piece = Piece::new(nominal.orders(), input, ellipsoid.centre(), &axes)?;
        Self { pieces: vec![piece], ..own }.with(rivals, input)
    }

    /// All models of `envelope`, which must contain `nominal`, and the `alternatives`.
    pub(crate) fn from_envelope(
        nominal: &TransferModel,
        envelope: &ResponseEnvelope,
        alternatives: &[TransferModel],
    ) -> Result<Self> {
        Self { envelope: Some(envelope.clone()), ..Self::of_model(nominal, 0)? }
            .with(alternatives, 0)
    }

    /// The path from `input` of one model alone.
    pub(crate) fn of_model(model: &TransferModel, input: usize) -> Result<Self> {
        Ok(Self {
            nominal: model.of_inputs(&[input])?,
            has_first_term: model.b(input)[0] != 0.0,
            pieces: vec![Piece::single(model, input)?],
            envelope: None,
        })
    }

    fn with(mut self, rivals: &[TransferModel], input: usize) -> Result<Self> {
        for rival in rivals {
            rival.orders().check_input(input)?;
            self.pieces.push(Piece::single(rival, input)?);
        }
        Ok(self)
    }

    /// Returns the set that has the nominal model alone.
    pub(crate) fn to_nominal(&self) -> Self {
        let terms = vec![[self.nominal.a(), self.nominal.b(0).into()]];
        let pieces = vec![Piece { centre: self.nominal.clone(), terms }];
        Self { nominal: self.nominal.clone(), pieces, envelope: None, ..*self }
    }

    /// Whether the models agree on the sign of their steady gain, as integral action needs.
    pub(crate) fn have_one_sign(&self) -> bool {
        let sign = self.nominal.b(0).iter().sum::<f64>().signum();
        self.pieces.iter().all(|piece| {
            let mut sums = piece.terms.iter().map(|[_, b]| sign * b.iter().sum::<f64>());
            sums.next().is_some_and(|centre| centre > sums.map(|sum| sum * sum).sum::<f64>().sqrt())
        })
    }

    /// The nominal model, with this one input.
    pub fn nominal(&self) -> &TransferModel {
        &self.nominal
    }

    /// Whether the nominal model, or any model of a prior with ranges, answers within the sample of
    /// the input. No controller can then read the output before it sets the input, so a loop has
    /// the models [`delayed`](Self::delayed).
    pub fn is_instant(&self) -> bool {
        self.nominal.orders().nk()[0] == 0 && self.has_first_term
    }

    /// The same models, one sample later.
    pub fn delayed(mut self) -> Result<Self> {
        self.envelope.iter_mut().for_each(ResponseEnvelope::add_delay);
        for model in self.pieces.iter_mut().map(|it| &mut it.centre).chain([&mut self.nominal]) {
            let orders = model.orders().with_delay(0, model.orders().nk()[0] + 1)?;
            *model = TransferModel::from_parameters(orders, model.parameters().to_vec())?;
        }
        Ok(self)
    }
}
