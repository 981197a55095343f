//! The page around a summary and its parts.

use super::html::element;
use super::plot::Plot;
use crate::present::summary::Summary;
use crate::workflow::result::Command;

const LONGEST_UNBROKEN_CELL: usize = 48;
/// These facts have tables of their own.
const MATRICES: [&str; 4] = ["A", "B", "a", "b"];
/// These say how a model was found, and would push its plots down the page.
const DETAILS: [&str; 6] = ["data", "output", "candidates", "simulated", "set", "covers"];

/// A headed part of the page. An empty one is left out.
pub struct Part {
    title: &'static str,
    /// Finished SVG.
    pub plots: Vec<String>,
    tables: Vec<Table>,
    /// The class that lays the plots out.
    layout: &'static str,
    /// How many plots are laid out together, in turn.
    groups: Vec<usize>,
    /// What a reader has to know before the plots.
    pub remark: Option<&'static str>,
}

impl Part {
    pub fn new(title: &'static str, plots: Vec<Plot>, tables: Vec<Table>) -> Self {
        let plots = plots.iter().map(Plot::svg).collect();
        Self { title, plots, tables, layout: "plots", groups: vec![usize::MAX], remark: None }
    }

    /// Each group is a Bode plot, whose gain and phase come first and are drawn large.
    pub fn bode(title: &'static str, groups: Vec<Vec<Plot>>) -> Self {
        let rows = groups.iter().map(Vec::len).collect();
        let plots = groups.into_iter().flatten().collect();
        Self { layout: "plots bode", groups: rows, ..Self::new(title, plots, Vec::new()) }
    }

    /// The first plot has a row to itself.
    pub fn with_main_plot(title: &'static str, plots: Vec<Plot>) -> Self {
        Self { layout: "plots main", ..Self::new(title, plots, Vec::new()) }
    }

    fn html(&self) -> String {
        if self.plots.is_empty() && self.tables.is_empty() {
            return String::new();
        }
        let mut figures = self.plots.iter().map(|svg| format!("<figure>{svg}</figure>"));
        let group = |&count: &usize| {
            let figures: String = figures.by_ref().take(count).collect();
            format!("<div class=\"{}\">{figures}</div>\n", self.layout)
        };
        let plots: String = self.groups.iter().map(group).collect();
        let tables: String = self.tables.iter().map(Table::html).collect();
        let heading =
            element("h2", self.title) + &self.remark.map_or(String::new(), |it| element("p", it));
        format!("{heading}\n{plots}{tables}")
    }
}

pub struct Table {
    pub caption: String,
    /// The first is the header.
    pub rows: Vec<Vec<String>>,
}

impl Table {
    fn html(&self) -> String {
        let row = |(at, cells): (usize, &Vec<String>)| {
            let tag = |cell: &str| match at {
                0 => "th",
                _ if cell.chars().count() > LONGEST_UNBROKEN_CELL => "td class=\"prose\"",
                _ => "td",
            };
            format!(
                "<tr>{}</tr>\n",
                cells.iter().map(|cell| element(tag(cell), cell)).collect::<String>()
            )
        };
        let rows: String = self.rows.iter().enumerate().map(row).collect();
        let caption = element("caption", &self.caption);
        format!("<div class=\"table\"><table>{caption}\n{rows}</table></div>\n")
    }
}

pub fn page(command: Command, summary: &Summary, parts: &[Part]) -> String {
    let heading = match (summary.succeeded, summary.is_guaranteed) {
        (false, _) => "h1 class=\"unmet\"",
        (true, false) => "h1 class=\"open\"",
        (true, true) => "h1",
    };
    let (mut main, mut details) = (String::new(), String::new());
    let has_details = summary.facts.iter().any(|fact| fact.0 == "candidates");
    for (label, text) in summary.facts.iter().filter(|fact| !MATRICES.contains(&fact.0.as_str())) {
        let is_detail = has_details && DETAILS.contains(&label.as_str());
        let list = if is_detail { &mut details } else { &mut main };
        *list += &format!("{}{}\n", element("dt", label), element("dd", text));
    }
    let mut body = format!("{}\n<dl>\n{main}</dl>\n", element(heading, &summary.verdict));
    body.extend(summary.notes.iter().map(|note| element("p class=\"note\"", note)));
    body.extend(parts.iter().map(Part::html));
    if !details.is_empty() {
        body += &format!("<h2>How the model was found</h2>\n<dl>\n{details}</dl>\n");
    }
    if !summary.assumptions.is_empty() {
        let items: String = summary.assumptions.iter().map(|text| element("li", text)).collect();
        body += &format!("<h2>What this rests on</h2>\n<ul>{items}</ul>\n");
    }
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>tarex {command}</title>\n<style>\n{}</style>\n</head>\n<body>\n\
         <header>tarex {command}, version {}</header>\n{body}</body>\n</html>\n",
        include_str!("style.css"),
        env!("CARGO_PKG_VERSION"),
    )
}
