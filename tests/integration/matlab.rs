//! `--mat`, read by tarex's own reader. SciPy and Octave read it in the Python package's tests.

use tarex::workflow::Source;
use tarex_logs::{Logs, Options, Wanted};

use crate::support::Scratch;

#[test]
fn the_signal_reads_back_exactly() {
    let scratch = Scratch::new();
    scratch.tarex(&["design", "small.yaml"], &[]).ok();
    assert!(!scratch.path("out/result.mat").exists());

    scratch.tarex(&["design", "small.yaml", "--mat"], &[]).ok();
    let source = Source::file(scratch.path("out/result.mat"));
    let logs = Logs::read(&[source], &[Wanted::input("u")], &Options::default()).unwrap();
    let records = logs.records(usize::MAX).unwrap();
    assert_eq!(records[0].columns[0], scratch.record("out/input.csv").as_slice());
}

#[test]
fn it_neither_replaces_a_log_nor_is_ignored() {
    let scratch = Scratch::new();
    scratch.write("out/result.mat", "a log");
    let identify = ["identify", "small.yaml", "out/result.mat", "--mat"];
    scratch.tarex(&identify, &[]).says(2, &["would be overwritten"]);
    assert_eq!(scratch.read("out/result.mat"), "a log");
    scratch.tarex(&["sweep", "small.yaml", "--mat"], &[]).says(2, &["--mat"]);
}
