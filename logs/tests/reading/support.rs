//! A known log, and ways to read it.

use std::io::Write;

use tarex_logs::{ErrorKind, Logs, NoteKind, Options, Result, Source, Wanted};
use tempfile::NamedTempFile;

pub type Values = [f64; 3];

/// The states and the input of a plant under a random binary input.
pub fn samples(count: usize) -> Vec<Values> {
    let mut state = [0.3, -0.2];
    let mut seed = 12345_u32;
    let step = |_| {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let input = if seed >> 31 == 1 { 1.0 } else { -1.0 };
        let [a, b] = state;
        state = [0.9 * a + 0.1 * b + 0.05 * input, -0.2 * a + 0.8 * b + 0.5 * input];
        [a, b, input]
    };
    (0..count).map(step).collect()
}

/// One line for each sample, made from its index and its cells.
pub fn lines(samples: &[Values], line: impl Fn(usize, String) -> String) -> String {
    let each = samples.iter().enumerate();
    each.map(|(k, [a, b, u])| line(k, format!("{a},{b},{u}")) + "\n").collect()
}

pub fn stamped(heading: &str, count: usize, stamp: impl Fn(f64) -> String) -> String {
    let rows = lines(&samples(count), |k, cells| format!("{},{cells}", stamp(k as f64)));
    format!("{heading},x1,x2,u1\n{rows}")
}

pub fn wanted() -> Vec<Wanted> {
    vec![Wanted::measured("x1"), Wanted::measured("x2"), Wanted::input("u1")]
}

pub fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

pub fn file(content: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(content.as_ref()).unwrap();
    file
}

pub fn read_as(content: impl AsRef<[u8]>, wanted: &[Wanted], options: &Options) -> Result<Logs> {
    Logs::read(&[Source::file(file(content).path())], wanted, options)
}

pub fn read(content: impl AsRef<[u8]>) -> Logs {
    read_as(content, &wanted(), &Options::default()).unwrap()
}

pub fn refusal(content: impl AsRef<[u8]>) -> ErrorKind {
    read_as(content, &wanted(), &Options::default()).unwrap_err().kind
}

pub fn table(columns: &[(&str, &[f64])]) -> Source {
    let columns = columns.iter().map(|(name, values)| (name.to_string(), values.to_vec()));
    Source::table("table", columns.collect())
}

pub fn column(samples: &[Values], at: usize) -> Vec<f64> {
    samples.iter().map(|sample| sample[at]).collect()
}

pub fn values(logs: &Logs) -> Vec<Values> {
    let mut values = Vec::new();
    logs.replay(|sample| values.push(sample.values.try_into().unwrap())).unwrap();
    values
}

/// The lengths of the unbroken stretches.
pub fn stretches(logs: &Logs) -> Vec<usize> {
    logs.records(usize::MAX).unwrap().iter().map(|record| record.columns[0].len()).collect()
}

pub fn notes(logs: &Logs) -> Vec<NoteKind> {
    logs.notes().iter().map(|note| note.kind.clone()).collect()
}

#[track_caller]
pub fn assert_sample_time(logs: &Logs, seconds: f64) {
    let found = logs.timing().unwrap().sample_time();
    assert!((found / seconds - 1.0).abs() < 1e-4, "{found} is not {seconds}");
}
