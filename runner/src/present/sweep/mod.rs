//! What is shown of a sweep.

mod plots;
mod table;

use super::report::Part;
use super::summary::Facts;
use crate::workflow::result::Study;

pub const TABLE: &str = "sweep.csv";

pub(super) fn facts(study: &Study) -> Facts {
    let mut facts = Facts::default();
    for (key, values) in &study.grid.axes {
        let values: Vec<String> = values.iter().map(table::label).collect();
        facts.add("grid", format!("{key}: {}", values.join(", ")));
    }
    facts
}

/// The report's one part, and the table and the plots as files.
pub(super) fn outputs(study: &Study) -> (Part, Vec<(String, Vec<u8>)>) {
    let Study { grid, trials, .. } = study;
    let part =
        Part::new("The results", plots::draw(grid, trials), vec![table::overview(grid, trials)]);
    let mut files = vec![(TABLE.to_owned(), table::csv(grid, trials))];
    let plots = part.plots.iter().zip(1..);
    files.extend(plots.map(|(svg, number)| (format!("plot{number}.svg"), svg.clone().into())));
    (part, files)
}
