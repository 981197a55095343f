//! The parts of an output-error model's report.

use super::closed_loop;
use super::phrases::enough_digits;
use crate::present::numbers::{at_least, digits};
use crate::present::parameters;
use crate::present::report::{Part, Table, signal, views};
use crate::workflow::result::{Findings, OutputErrorFindings, OutputEstimate};

pub(in crate::present) fn parts(findings: &Findings, found: &OutputErrorFindings) -> Vec<Part> {
    let estimate = found.estimate.as_ref();
    let mut parts =
        Vec::from_iter(estimate.and_then(|it| it.parameters.as_ref()).map(parameters::part));
    let mut response = views::frequency_response(findings);
    let mut outputs = estimate.iter().flat_map(|it| &it.outputs);
    response.remark = outputs.any(|it| !it.assumed_stable || found.feedback.is_some()).then_some(
        "Under feedback, trust the dots only where the log was excited. Elsewhere they show the \
        controller's inverse, with a high coherence.",
    );
    parts.push(response);
    parts.extend(found.controller.as_ref().and_then(|it| closed_loop::part(findings, it)));
    parts.push(views::comparison(findings, estimate.and_then(|it| it.sample_time)));
    if let Some(design) = &findings.design {
        let mut plots = signal::plots(findings, design);
        plots.extend(signal::experiment(findings, design, "Outputs"));
        // Without a model, the signal is what the reader came for.
        let place = if estimate.is_some() { parts.len() } else { 0 };
        parts.insert(place, Part::new("The signal", plots, Vec::new()));
    }
    if let Some(estimate) = estimate {
        let outputs = || estimate.outputs.iter();
        let poles = views::poles(outputs().map(|output| (output.name.as_str(), &output.poles)));
        let tables = outputs().map(|output| coefficients(findings, output)).collect();
        parts.push(Part::new("The model", vec![poles], tables));

        let own = findings.comparison.iter();
        let own = own.filter_map(|it| Some((it.name.as_str(), it.autocorrelation.as_ref()?)));
        let mut plots = views::input_correlations(findings);
        plots.push(views::correlations(
            "Autocorrelation of the residual",
            "95% band of white noise",
            own,
        ));
        parts.push(Part::new("The residuals", plots, Vec::new()));
    }
    if let Some(design) = &findings.design {
        parts.push(Part::new(
            "The energy",
            signal::energy(findings, design, [].into_iter()),
            Vec::new(),
        ));
    }
    parts
}

fn coefficients(findings: &Findings, output: &OutputEstimate) -> Table {
    let model = &output.model;
    let poles =
        model.a.iter().enumerate().skip(1).map(|(lag, &value)| ("a".to_owned(), lag, value));
    let numerators =
        model.b.iter().zip(&model.nk).zip(&findings.inputs).flat_map(|((b, &nk), input)| {
            b.iter()
                .enumerate()
                .map(move |(term, &value)| (format!("b, from {}", input.name), nk + term, value))
        });
    let row = |(at, (name, lag, value)): (usize, (String, usize, f64))| {
        let range = output.set.as_ref().map(|set| set.intervals[at]);
        let error = range.map(|[low, high]| at_least((high - value).max(value - low)));
        vec![
            name,
            lag.to_string(),
            digits(value, enough_digits(output).max(8)),
            error.unwrap_or("–".into()),
        ]
    };
    let header = ["polynomial", "lag", "coefficient", "largest error"].map(String::from).into();
    Table {
        caption: format!("The transfer function to {}", output.name),
        rows: [header].into_iter().chain(poles.chain(numerators).enumerate().map(row)).collect(),
    }
}
