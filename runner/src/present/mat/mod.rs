//! result.mat: the signal and the model, as MATLAB's and Simulink's functions take them.

mod format;

use serde_json::json;
use tarex_core::Matrix;

use crate::config::Channel;
use crate::workflow::Outcome;
use crate::workflow::result::{
    Design, Gains, ModelFindings, OutputErrorEstimate, Rows, StateFindings, Transfer,
};
use format::Array;

pub const FILE: &str = "result.mat";

/// The name and content of `result.mat`, for [`Folder::write`](super::Folder::write).
///
/// `docs/reference/outputs.md` lists its variables.
pub fn mat_file(outcome: &Outcome) -> (String, Vec<u8>) {
    let findings = &outcome.findings;
    let mut variables = Variables::default();
    variables.text("verdict", outcome.verdict.to_string());
    variables.text("guarantee", json!(findings.guarantee.kind).as_str().unwrap_or_default());
    variables.channels("input_names", "input_operating_point", &findings.inputs);
    variables.channels("output_names", "output_operating_point", &findings.channels.measured);
    findings.design.iter().for_each(|design| variables.signal(design));
    let fitted_at = match &findings.model {
        ModelFindings::State(found) => {
            variables.state_model(found);
            found.estimate.as_ref().and_then(|estimate| estimate.sample_time)
        }
        ModelFindings::OutputError(found) => {
            found.estimate.iter().for_each(|estimate| variables.transfer_model(estimate));
            found.controller.iter().flat_map(|it| &it.gains).for_each(|it| variables.gains(it));
            let of_loop = found.controller.as_ref().map(|it| it.sample_time);
            found.estimate.as_ref().map_or(of_loop, |estimate| estimate.sample_time)
        }
    };
    // MATLAB's mark for a sample time that is not known.
    let sample_time =
        fitted_at.or(findings.design.as_ref().map(|it| it.sample_time)).or(Some(-1.0));
    variables.column("Ts", sample_time);
    (FILE.into(), format::file(&variables.0))
}

#[derive(Default)]
struct Variables(Vec<(&'static str, Array)>);

impl Variables {
    fn text(&mut self, name: &'static str, text: impl Into<String>) {
        self.0.push((name, Array::Text(text.into())));
    }

    fn matrix(&mut self, name: &'static str, matrix: Matrix) {
        self.0.push((name, Array::Numbers(matrix)));
    }

    /// Without values there is no variable.
    fn column(&mut self, name: &'static str, values: impl IntoIterator<Item = f64>) {
        let values: Vec<f64> = values.into_iter().collect();
        if !values.is_empty() {
            self.matrix(name, Matrix::from_vec(values.len(), 1, values));
        }
    }

    fn gain(&mut self, name: &'static str, gain: Option<&Rows>) {
        gain.into_iter().for_each(|gain| self.matrix(name, gain.0.clone()));
    }

    fn channels(&mut self, names: &'static str, points: &'static str, channels: &[Channel]) {
        let cells = channels.iter().map(|channel| Array::Text(channel.name.clone())).collect();
        self.0.push((names, Array::Cells { rows: channels.len(), cells }));
        self.column(points, channels.iter().map(|channel| channel.operating_point));
    }

    fn signal(&mut self, design: &Design) {
        self.column("t", (0..design.signal.ncols()).map(|step| step as f64 * design.sample_time));
        self.matrix("u", design.signal.transpose());
    }

    fn gains(&mut self, gains: &Gains) {
        for (name, row) in [
            ("controller_kp", &[gains.kp][..]),
            ("controller_ki", &[gains.ki]),
            ("controller_kd", &[gains.kd]),
            ("controller_tf", &[gains.tf]),
            ("controller_num", &gains.numerator),
            ("controller_den", &gains.denominator),
        ] {
            self.matrix(name, Matrix::from_row_slice(1, row.len(), row));
        }
    }

    fn state_model(&mut self, found: &StateFindings) {
        self.gain("feedback_K", found.feedback.as_ref().map(|feedback| &feedback.gain));
        self.gain("controller_K", found.controller.as_ref().and_then(|it| it.gain.as_ref()));
        let Some(estimate) = &found.estimate else { return };
        let (states, inputs) = estimate.model.b.shape();
        self.matrix("A", estimate.model.a.0.clone());
        self.matrix("B", estimate.model.b.0.clone());
        self.matrix("C", Matrix::identity(states, states));
        self.matrix("D", Matrix::zeros(states, inputs));
        self.column("offset", estimate.offset.iter().flatten().copied());
        self.column("radius", estimate.radius);
    }

    fn transfer_model(&mut self, estimate: &OutputErrorEstimate) {
        let rows = estimate.outputs.len();
        let inputs = estimate.outputs.first().map_or(0, |output| output.model.b.len());
        let pairs = (0..inputs).flat_map(|input| {
            estimate.outputs.iter().map(move |output| polynomials(&output.model, input))
        });
        let (numerators, denominators) = pairs.unzip();
        self.0.push(("num", Array::Cells { rows, cells: numerators }));
        self.0.push(("den", Array::Cells { rows, cells: denominators }));
        self.column("offset", estimate.outputs.iter().filter_map(|output| output.offset));
        self.column("response", estimate.response);
    }
}

/// The numerator with its delay, and the denominator. With one length, they mean the same in
/// falling powers of z, for `tf`, as in powers of the delay, for `filter`.
fn polynomials(model: &Transfer, input: usize) -> (Array, Array) {
    let delayed = [&vec![0.0; model.nk[input]][..], &model.b[input]].concat();
    let length = delayed.len().max(model.a.len());
    let row = |coefficients: &[f64]| {
        let padded = |_, at| coefficients.get(at).copied().unwrap_or(0.0);
        Array::Numbers(Matrix::from_fn(1, length, padded))
    };
    (row(&delayed), row(&model.a))
}
