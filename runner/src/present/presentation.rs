//! All the output of a command.

use serde::Serialize;

use super::report::{self, Part};
use super::summary::Summary;
use super::{csv_files, output_error, state, sweep};
use crate::workflow::Outcome;
use crate::workflow::result::{ModelFindings, Study};

pub const RESULT: &str = "result.json";
pub const REPORT: &str = "report.html";

/// An outcome in words and in files.
#[derive(Debug, Clone)]
pub struct Presentation {
    /// What the command line prints.
    pub summary: Summary,
    /// The text of `result.json`.
    pub json: String,
    /// The text of `report.html`.
    pub html: String,
    /// The name and content of every file, for [`Folder::write`](super::Folder::write).
    pub files: Vec<(String, Vec<u8>)>,
}

/// What can be shown to a person.
pub trait Present {
    /// The verdict, the main figures and the notes.
    fn summary(&self) -> Summary;

    /// The summary, and every file.
    fn present(&self) -> Presentation;
}

impl Present for Outcome {
    fn summary(&self) -> Summary {
        let facts = match &self.findings.model {
            ModelFindings::State(found) => state::facts(&self.findings, found),
            ModelFindings::OutputError(found) => output_error::facts(&self.findings, found),
        };
        Summary::new(self, facts)
    }

    fn present(&self) -> Presentation {
        let parts = match &self.findings.model {
            ModelFindings::State(found) => state::parts(&self.findings, found),
            ModelFindings::OutputError(found) => output_error::parts(&self.findings, found),
        };
        assemble(self, self.summary(), &parts, csv_files::build_files(self))
    }
}

impl Present for Outcome<Study> {
    fn summary(&self) -> Summary {
        Summary::new(self, sweep::facts(&self.findings))
    }

    fn present(&self) -> Presentation {
        let (part, files) = sweep::outputs(&self.findings);
        assemble(self, self.summary(), &[part], files)
    }
}

/// Adds the page and the result to `files`. The result is written last, so it vouches for the rest.
fn assemble<T: Serialize>(
    outcome: &Outcome<T>,
    summary: Summary,
    parts: &[Part],
    mut files: Vec<(String, Vec<u8>)>,
) -> Presentation {
    let html = report::page(outcome.command, &summary, parts);
    let json = serde_json::to_string_pretty(outcome).expect("every key is a string") + "\n";
    files.push((REPORT.into(), html.clone().into()));
    files.push((RESULT.into(), json.clone().into()));
    Presentation { summary, json, html, files }
}
