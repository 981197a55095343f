//! The README, the tutorial and the guides do what they say, and the manual's links lead somewhere.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::artifacts::find_executable;
use crate::support::{Scratch, repository};

/// The share by which a figure may differ, since a search ends elsewhere on another processor.
const TOLERANCE: f64 = 0.1;

#[derive(Debug, Clone, Copy)]
enum Token {
    Figure(f64),
    Letter(char),
}

/// Without white space, since a page wraps long lines.
fn tokens(mut text: &str) -> Vec<Token> {
    let mut all = Vec::new();
    while let Some(first) = text.chars().next() {
        let longest = text.find(|it| !"0123456789.e-".contains(it)).unwrap_or(text.len());
        let mut ends = (1..=longest).rev().filter(|_| first.is_ascii_digit());
        let figure = ends.find_map(|end| {
            Some((end, text[..end].parse().ok().filter(|_| !text[..end].ends_with('.'))?))
        });
        match figure {
            Some((_, value)) => all.push(Token::Figure(value)),
            None => all.extend((!first.is_whitespace()).then_some(Token::Letter(first))),
        }
        text = &text[figure.map_or(first.len_utf8(), |it| it.0)..];
    }
    all
}

fn shows(printed: &str, shown: &str) -> bool {
    let agree = |pair: (&Token, &Token)| match pair {
        (Token::Figure(a), Token::Figure(b)) => (a - b).abs() <= TOLERANCE * a.max(*b),
        (Token::Letter(a), Token::Letter(b)) => a == b,
        _ => false,
    };
    let shown = tokens(shown);
    tokens(printed).windows(shown.len()).any(|part| part.iter().zip(&shown).all(agree))
}

fn files(folder: &Path, suffix: &str) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let all = paths.flat_map(|it| if it.is_dir() { files(&it, suffix) } else { vec![it] });
    all.filter(|it| it.extension().is_some_and(|own| own == suffix)).collect()
}

/// Types a `page`'s commands into a shell, and finds each block of output that it shows.
fn follow(page: &str) -> Scratch {
    let scratch = Scratch::new();
    // The README's example must need no checkout.
    let configs = files(Path::new(&repository("examples")), "yaml");
    for config in configs.iter().filter(|_| page != "README.md") {
        let name = config.strip_prefix(repository("")).unwrap().to_str().unwrap();
        scratch.write(name, std::fs::read(config).unwrap());
    }
    let text = std::fs::read_to_string(repository(page)).unwrap();
    let binary_directory = find_executable("tarex").parent().unwrap();
    let mut printed = String::new();
    for command in text.lines().filter(|it| it.starts_with("    tarex ") && !it.contains("CONFIG"))
    {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", command]).env("PATH", binary_directory).current_dir(scratch.path(""));
        let ran = shell.output().unwrap();
        assert!(ran.status.success(), "{command}: {}", String::from_utf8_lossy(&ran.stderr));
        printed += &String::from_utf8(ran.stdout).unwrap();
    }
    assert!(text.contains("```text\n"), "{page} shows no output");
    for block in text.split("```text\n").skip(1) {
        let shown = block.split_once("```").unwrap().0;
        assert!(shows(&printed, shown), "{page}:\n{shown}\nis not in\n{printed}");
    }
    scratch
}

#[test]
fn the_comparison_minds_words_and_figures_but_not_line_breaks() {
    assert!(shows("so ±13.9% from 3e-4 Hz. Then", "±13.6% from\n 0.0003 Hz."));
    assert!(!shows("±20% from 3e-4 Hz.", "±13.6% from 3e-4 Hz."));
    assert!(!shows("±13.6% below 3e-4 Hz.", "±13.6% from 3e-4 Hz."));
}

#[test]
fn the_readme_goes_from_nothing_to_proved_gains() {
    follow("README.md");
}

#[test]
fn the_tutorial_ends_in_a_certified_model() {
    let scratch = follow("docs/tutorial.md");
    let [pilot, refined] = ["pilot", "refine"].map(|name| {
        let text = scratch.read(&format!("tarex-out/{name}-identify/result.json"));
        crate::support::figure(&serde_json::from_str(&text).unwrap(), "estimate.response")
    });
    assert!(refined <= 0.05 && pilot > 0.05);
}

#[test]
fn every_guide_prints_what_it_shows() {
    let guides = files(Path::new(&repository("docs/guides")), "md");
    assert!(guides.len() >= 6);
    std::thread::scope(|scope| {
        for guide in &guides {
            scope.spawn(|| drop(follow(guide.to_str().unwrap())));
        }
    });
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| -> String {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|it| it.is_alphanumeric() || "-_".contains(*it)).collect()
    };
    let top = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md"].map(|it| repository(it).into());
    let mut broken = Vec::new();
    for page in files(Path::new(&repository("docs")), "md").into_iter().chain(top) {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).map(|it| it.split_once(')').unwrap().0);
        for link in links.filter(|it| !it.contains("://")) {
            let (file, part) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let there = std::fs::read_to_string(&target).unwrap_or_default();
            let has_part = there.lines().any(|it| it.starts_with('#') && anchor(it) == part);
            if !target.exists() || !(part.is_empty() || has_part) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
