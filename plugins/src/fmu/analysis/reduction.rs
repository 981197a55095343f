//! Writes the linear part in the chosen states, and finds the outputs' matrix.

use tarex_core::{Error, Matrix, Model, Result};

use super::linear::{Linear, right_inverse};
use super::response::{MAX_MISFIT, Response};
use crate::fmu::error::listed;
use crate::fmu::setup::Setup;

/// What the states of the model are.
#[derive(Debug)]
pub(in crate::fmu) enum States {
    /// Those of the setup.
    Own,
    /// The chosen ones. The matrix turns a change of them into one of the setup's.
    Chosen(Matrix),
    /// Those of a realisation of the outputs. The FMU shows no such variables.
    Realised,
}

/// The model, its sensors, and what its states are.
pub(super) fn reduce(
    setup: &Setup,
    linear: &Linear,
    response: &Response,
) -> Result<(Model, Option<Matrix>, States)> {
    let states = linear.states();
    let gains = linear.observed.columns_range(states..).into_owned().insert_rows(0, states, 0.0);
    check_feedthrough(setup, &gains, response)?;
    let own = linear.model()?;
    let sensors: Matrix = linear.observed.view_range(setup.chosen.., ..states).into();
    let given = |sensors: Matrix| Some(sensors).filter(|it| !it.is_empty());
    if setup.chosen == 0 {
        return Ok((own, given(sensors), States::Own));
    }

    // Measuring each state by its motion makes the tests below free of units.
    let sizes = Matrix::from_diagonal(&response.motions().rows(0, states));
    let to_chosen = linear.observed.view((0, 0), (setup.chosen, states));
    let chosen = listed(setup.observed.names().take(setup.chosen));
    let refusal = |problem: String| {
        let message = format!("{problem}. Its states are {}", listed(setup.states.names()));
        Error::invalid("plant.states", message)
    };
    let inverse = right_inverse(&(to_chosen * &sizes)).ok_or_else(|| {
        refusal(format!("{chosen} do not vary independently with the FMU's state; name others"))
    })?;
    let to_own = &sizes * inverse;
    // The part of a change of state that the chosen ones do not show must act on nothing.
    let unseen = (Matrix::identity(states, states) - &to_own * to_chosen) * &sizes;
    let changes = to_chosen * (own.a() - Matrix::identity(states, states));
    let scales = response.changes();
    let is_missed = |row: usize| {
        let slopes =
            row.checked_sub(setup.chosen).map_or_else(|| changes.row(row), |it| sensors.row(it));
        (slopes * &unseen).amax() > MAX_MISFIT * scales[states + row]
    };
    if let Some(row) = (0..setup.observed.len()).find(|&row| is_missed(row)) {
        let name = &setup.observed.signals[row].name;
        return Err(refusal(format!(
            "the list does not hold the FMU's whole state, because `{name}` also depends on states \
             outside it; add to it"
        )));
    }
    let model = Model::checked("plant", &(to_chosen * own.a() * &to_own), &(to_chosen * own.b()))?;
    Ok((model, given(sensors * &to_own), States::Chosen(to_own)))
}

/// `gains` has a row for each variable of a reading, and a column for each input.
pub(super) fn check_feedthrough(setup: &Setup, gains: &Matrix, response: &Response) -> Result<()> {
    let motions = response.motions();
    let amplitudes = response.amplitudes();
    let first_output = gains.nrows() - setup.outputs();
    let signals: Vec<_> = setup.signals().collect();
    // An output may also serve as a state, and is then blamed as an output.
    for (row, signal) in signals.into_iter().enumerate().rev() {
        let is_felt = |&input: &usize| {
            gains[(row, input)].abs() * amplitudes[input] > MAX_MISFIT * motions[row]
        };
        let Some(input) = (0..amplitudes.len()).find(is_felt) else { continue };
        let key = if row < first_output { "plant.states" } else { "plant.outputs" };
        let message = format!(
            "`{}` has direct feedthrough: it follows `{}` at once, with a gain of {:.4e}. tarex's \
             models have none, so list other variables here, or add the sensor's lag to the FMU",
            signal.name,
            setup.inputs.signals[input].name,
            gains[(row, input)]
        );
        return Err(Error::invalid(key, message));
    }
    Ok(())
}
