//! No command loses a file, or leaves a stale one beside a result or a failure.

use std::collections::BTreeMap;

use crate::support::{Ran, SMALL, Scratch, figure};

const COLUMNS: &str = "--inputs u --outputs y";
const SWEEP: &str = "sweep small.yaml --set sweep.grid.seed=[1,2] --out out";

fn run_command(scratch: &Scratch, command_line: &str) -> Ran {
    scratch.raw(&command_line.split(' ').collect::<Vec<_>>())
}

/// Returns the content of each file in `directory` by name, except for the manifest.
fn read_directory(scratch: &Scratch, directory: &str) -> BTreeMap<String, Vec<u8>> {
    let paths = scratch.path(directory).read_dir().unwrap().map(|entry| entry.unwrap().path());
    let files = paths.filter(|path| path.is_file() && !path.ends_with(".tarex-manifest.json"));
    let read_file = |path: std::path::PathBuf| {
        (path.file_name().unwrap().to_str().unwrap().into(), std::fs::read(&path).unwrap())
    };
    files.map(read_file).collect()
}

fn list_files(scratch: &Scratch, directory: &str) -> String {
    read_directory(scratch, directory).into_keys().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_conflict(scratch: &Scratch, command_line: &str, directory: &str, name: &str) {
    let before = read_directory(scratch, directory);
    run_command(scratch, command_line).says(2, &[name, "overwritten", "--out"]);
    assert!(read_directory(scratch, directory) == before);
}

#[test]
fn a_file_that_tarex_did_not_write_is_never_replaced() {
    let scratch = Scratch::copy_fault_case("defaults/23a_overwritten_log");
    assert_conflict(&scratch, "run rig.yaml --out rig", "rig", "log.csv");
    let scratch = Scratch::copy_fault_case("defaults/23b_overwritten_config");
    assert_conflict(&scratch, &format!("identify log.csv {COLUMNS} --out ."), ".", "config.yaml");

    // Each command would otherwise fail in its computation, with exit 3.
    for (command_line, name) in [
        ("design small.yaml --out out --set prior.radius=5", "result.json"),
        ("design small.yaml --out out --set prior.radius=5 --mat", "result.mat"),
        ("run small.yaml --out out --set prior.radius=5", "log_round1.csv"),
        (SWEEP, "plot1.svg"),
        (SWEEP, "trials.jsonl"),
    ] {
        let scratch = Scratch::new();
        scratch.write(&format!("out/{name}"), "user data");
        assert_conflict(&scratch, command_line, "out", name);
    }
}

#[test]
fn a_modified_output_is_neither_replaced_nor_removed() {
    let scratch = Scratch::copy_fault_case("defaults/23c_overwritten_edit");
    let tune = format!("tune log.csv {COLUMNS} --out fit");
    run_command(&scratch, &tune).says(0, &[]);
    let edited = scratch.read("fit/next.yaml") + "seed: 3\n";
    scratch.write("fit/next.yaml", &edited);
    assert_conflict(&scratch, &tune, "fit", "next.yaml");
    run_command(&scratch, "design small.yaml --out fit").says(0, &[]);
    assert_eq!(list_files(&scratch, "fit"), "input.csv next.yaml report.html result.json");
    assert_eq!(scratch.read("fit/next.yaml"), edited);
}

#[test]
fn a_directory_without_a_valid_manifest_is_left_unchanged() {
    let (scratch, directory) = (Scratch::new(), "tarex-out/small-design");
    run_command(&scratch, "design small.yaml").says(0, &[]);
    scratch.write(&format!("{directory}/.tarex-manifest.json"), "{");
    assert_conflict(&scratch, "design small.yaml", directory, "input.csv, report.html");
    std::fs::remove_dir_all(scratch.path(directory)).unwrap();
    run_command(&scratch, "design small.yaml").says(0, &[]);
}

#[test]
fn each_source_has_its_own_default_directory() {
    let scratch = Scratch::copy_fault_case("defaults/24a_shared_output_directory");
    let tune = |log: &str| run_command(&scratch, &format!("tune {log} {COLUMNS}"));
    tune("a/log.csv").says(0, &[]);
    let first = read_directory(&scratch, "tarex-out/log-tune");
    for log in ["b/log.csv", "./a/../b/log.csv"] {
        let second = tune(log);
        second.says(0, &["tarex-out/log-tune-2"]);
        assert!(second.stdout.contains("tarex design tarex-out/log-tune-2/next.yaml"));
    }
    assert!(read_directory(&scratch, "tarex-out/log-tune") == first);
    assert_eq!(scratch.path("tarex-out").read_dir().unwrap().count(), 2);
}

#[test]
fn concurrent_commands_do_not_share_a_default_directory() {
    let scratch = Scratch::new();
    std::thread::scope(|scope| {
        for (index, scratch) in (0..4).zip(std::iter::repeat(&scratch)) {
            scratch.write(&format!("{index}/rig.yaml"), SMALL);
            let command_line = format!("design {index}/rig.yaml");
            scope.spawn(move || run_command(scratch, &command_line).says(0, &[]));
        }
    });
    assert_eq!(scratch.path("tarex-out").read_dir().unwrap().count(), 4);
}

#[test]
fn a_new_result_removes_the_previous_outputs_but_not_its_inputs() {
    let scratch = Scratch::copy_fault_case("defaults/24b_stale_outputs");
    let first = format!("tune a/log.csv {COLUMNS} --out out --mat");
    run_command(&scratch, &first).says(0, &[]);
    assert_conflict(&scratch, "design out/next.yaml --out out", "out", "result.json");
    run_command(&scratch, "tune out/config.yaml b/log.csv --out out").says(0, &[]);
    assert_eq!(list_files(&scratch, "out"), "config.yaml report.html result.json");
    run_command(&scratch, &first).says(0, &[]);
    run_command(&scratch, "tune fit.yaml b/log.csv --out out").says(0, &[]);
    assert_eq!(list_files(&scratch, "out"), "report.html result.json");

    run_command(&scratch, SWEEP).says(0, &[]);
    run_command(&scratch, "run small.yaml --out out").says(0, &[]);
    assert_eq!(list_files(&scratch, "out"), "input.csv log.csv report.html result.json");
    run_command(&scratch, "identify small.yaml out/log.csv --out out").says(0, &[]);
    assert_eq!(list_files(&scratch, "out"), "log.csv report.html result.json");
}

#[test]
fn a_failure_marks_the_previous_outputs_as_stale() {
    let scratch = Scratch::copy_fault_case("defaults/25_failed_redesign");
    let design =
        |flags: &str| run_command(&scratch, &format!("design design.yaml --out out{flags}"));
    design("").says(0, &[]);
    let signal = scratch.read("out/input.csv");
    design(" --set limits.input=0.5").says(3, &["stale", "input.csv"]);
    assert_eq!(list_files(&scratch, "out"), "input.csv.stale report.html.stale result.json.stale");
    assert_eq!(scratch.read("out/input.csv.stale"), signal);
    design("").says(0, &[]);
    assert_eq!(list_files(&scratch, "out"), "input.csv report.html result.json");

    // A config that cannot be loaded may have result.json as its prior.
    design(" --set limits.inptu=0.5").says(2, &["input.csv", "this command: result.json"]);
    assert_eq!(list_files(&scratch, "out"), "input.csv.stale report.html.stale result.json");
}

#[test]
fn a_copy_of_next_yaml_accepts_only_its_own_prior() {
    let scratch = Scratch::copy_fault_case("defaults/24a_shared_output_directory");
    let tune = |flags: &str| run_command(&scratch, &format!("tune {flags} {COLUMNS}")).says(0, &[]);
    tune("a/log.csv --out fit");
    scratch.write("fit/copy.yaml", scratch.read("fit/next.yaml"));
    tune("a/log.csv --out fit --set controller.max_sensitivity=1.4");
    run_command(&scratch, "check fit/copy.yaml").says(0, &[]);

    tune("b/log.csv --out fit");
    run_command(&scratch, "design fit/copy.yaml").says(2, &["another rig", "prior.fingerprint"]);
    // Release 0.2 wrote no fingerprint.
    for setting in ["prior.fingerprint=null", "prior.from=result.json"] {
        run_command(&scratch, &format!("check fit/copy.yaml --set {setting}")).says(0, &[]);
    }
}

#[test]
fn an_unwritable_directory_is_reported_before_the_computation() {
    let scratch = Scratch::new();
    let infeasible = "design small.yaml --set prior.radius=5 --out";
    run_command(&scratch, &format!("{infeasible} out")).says(3, &[]);
    run_command(&scratch, &format!("{infeasible} small.yaml/out")).says(1, &["cannot be written"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_failed_write_to_standard_output_is_an_error() {
    let scratch = Scratch::copy_fault_case("defaults/26_stdout_write_error");
    let identify = format!("identify log.csv {COLUMNS} --json");
    for command_line in [&identify, "design small.yaml", "check small.yaml", "schema", "--help"] {
        let run_with_stdout = |stdout: std::process::Stdio| {
            let output = scratch.command().args(command_line.split(' ')).stdout(stdout).output();
            let output = output.unwrap();
            assert_eq!(output.status.code(), Some(1), "{command_line}");
            String::from_utf8(output.stderr).unwrap()
        };
        let full_device = std::fs::File::options().write(true).open("/dev/full").unwrap();
        assert!(run_with_stdout(full_device.into()).contains("standard output"));
        let (_, closed_pipe) = std::io::pipe().unwrap();
        assert!(!run_with_stdout(closed_pipe.into()).contains("panicked"));
    }
    let result = serde_json::from_str(&scratch.read("tarex-out/small-design/result.json")).unwrap();
    assert!(figure(&result, "design.peak") > 0.0);
}
