//! `tarex identify`, on logs as people save them and as experiments spoil them.

use approx::assert_relative_eq;
use serde_json::Value;
use tarex_core::nalgebra::{self, dmatrix};
use tarex_core::{Matrix, Random};

use crate::support::{Ran, Scratch, case, figure, matrix, parameters};

const CONFIG: &str = "data: {time: time, states: [Température, flow], inputs: [pump]}\n\
                      disturbance: {type: energy, bound: 0.01}\n";

/// Rows (time, x₁, x₂, u) of a known plant that does not start at rest.
fn rows(noise: f64, mut input: impl FnMut(usize, &[f64]) -> f64) -> Vec<[f64; 4]> {
    let (mut state, mut random) = ([1.0, -2.0], Random::new(0, "log"));
    let step = |k: usize| {
        let (u, w, [a, b]) = (input(k, &state), random.normal(2, 1) * noise, state);
        state = [0.8 * a + 0.1 * b + w[0], -0.2 * a + 0.6 * b + 0.5 * u + w[1]];
        [k as f64 * 0.5, a, b, u]
    };
    (0..200).map(step).collect()
}

fn good_rows() -> Vec<[f64; 4]> {
    let mut random = Random::new(0, "input");
    rows(1e-3, |_, _| 4.0 * random.uniform() - 2.0)
}

fn text(rows: &[[f64; 4]]) -> String {
    rows.iter().fold("time,Température,flow,pump\n".into(), |text, [t, a, b, u]| {
        text + &format!("{t},{a},{b},{u}\n")
    })
}

fn identify(log: impl AsRef<[u8]>, settings: &[&str]) -> Ran {
    let scratch = Scratch::new();
    scratch.write("log.yaml", CONFIG);
    scratch.write("log.csv", log);
    scratch.tarex(&["identify", "log.yaml", "log.csv"], settings)
}

/// [A B] from the normal equations, over the transitions that start at `starts`.
fn normal_equations(rows: &[[f64; 4]], starts: impl Iterator<Item = usize>) -> Matrix {
    let starts: Vec<usize> = starts.collect();
    let regressors = Matrix::from_fn(3, starts.len(), |i, k| rows[starts[k]][i + 1]);
    Matrix::from_fn(2, starts.len(), |i, k| rows[starts[k] + 1][i + 1])
        * regressors.transpose()
        * (&regressors * regressors.transpose()).try_inverse().unwrap()
}

fn each_line(text: &str, change: impl Fn(usize, &str) -> String) -> String {
    text.lines().enumerate().map(|(at, line)| change(at, line) + "\n").collect()
}

#[test]
fn a_clean_log_gives_the_estimate_with_intervals_that_hold_the_truth() {
    let result = identify(text(&good_rows()), &[]).ok();
    let (estimate, truth) = (&result["estimate"], dmatrix![0.8, 0.1; -0.2, 0.6]);
    assert_relative_eq!(
        parameters(estimate),
        normal_equations(&good_rows(), 0..199),
        epsilon = 1e-12
    );
    for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let interval = matrix(&estimate["intervals"]["A"][i][j]);
        assert!(
            interval[0] < truth[(i, j)]
                && truth[(i, j)] < interval[1]
                && interval[1] - interval[0] <= 2.0 * figure(estimate, "radius")
        );
    }
    assert_relative_eq!(matrix(&estimate["poles"]), dmatrix![0.7, 0.1; 0.7, -0.1], epsilon = 2e-3);
    assert_relative_eq!(
        (matrix(&estimate["continuous"]["A"]) * 0.5).exp(),
        matrix(&estimate["A"]),
        epsilon = 1e-10
    );
    assert!(matrix(&estimate["autocorrelation"]).amax() < 0.25);
    assert_eq!(result["guarantee"]["kind"], "proved");
    assert_eq!(result["notes"], serde_json::json!([]));
}

#[test]
fn files_as_people_save_them_give_the_same_estimate() {
    let clean = text(&good_rows());
    let (header, body) = clean.split_once('\n').unwrap();
    let restamped = |stamp: fn(f64) -> String| {
        let row = |at: usize, line: &str| {
            format!("{},{}", stamp(0.5 * at as f64), line.split_once(',').unwrap().1)
        };
        format!("{header}\n{}", each_line(body, row))
    };
    let over_midnight =
        |t: f64| format!("{}:{:04.1}", if t < 60.0 { "23:59" } else { "00:00" }, t % 60.0);
    let quoted = |_, line: &str| format!("\"{}\"", line.replace(',', "\",\"").replace('.', ","));
    let remarked =
        |at: usize, line: &str| format!("{line}{}", ["", "\n", "\n,,,", "\n# remark"][at % 4]);
    let indexed = |at: usize, line: &str| {
        format!("{},{line},\"a, b\",", if at == 0 { "index".into() } else { at.to_string() })
    };
    let title = "Rig 3\": Température, flow, pump\n# exported today\n";
    let texts = [
        format!("\u{FEFF}{clean}").replace('\n', "\r\n"),
        clean.replace('\n', "\r").trim_end().into(),
        format!("sep=;\n{}", clean.replace(',', ";").replace('.', ",")),
        clean.replace(',', "   "),
        each_line(&clean, quoted),
        format!("time (s) Température [°C] flow pump\n{}", body.replace(',', " ")),
        format!("Channels:,Température,flow,pump\nRange,100,10,5\n{clean}Average,3,4,5\n"),
        each_line(
            &clean,
            |at, line| if at == 5 { format!("{header}\n{line}") } else { line.into() },
        ),
        format!(" TIME (s) , température [°C], Flow , PUMP\n{body}"),
        format!("{title}\n{header}\ns,°C,1,%\n{body}End of log\n"),
        format!("# {header}\n{}", each_line(body, remarked)),
        each_line(&clean, indexed),
        restamped(over_midnight),
        restamped(|t| format!("2026-03-04T10:{:02}:{:06.3}Z", t as u32 / 60, t % 60.0)),
        restamped(|t| (1000.0 * t).to_string()).replace("time", "time [ms]"),
    ];
    let tabbed = format!("\u{FEFF}{clean}").replace(',', "\t");
    let mut variants: Vec<Vec<u8>> = vec![
        tabbed.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!("\u{FEFF}{clean}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    variants.extend(texts.map(String::into_bytes));
    let expected = identify(&clean, &[]).ok();
    for (at, variant) in variants.iter().enumerate() {
        assert_eq!(identify(variant, &[]).ok()["estimate"], expected["estimate"], "variant {at}");
    }
}

#[test]
fn a_log_in_windows_1252_gives_the_same_estimate_or_names_its_encoding() {
    let clean = text(&good_rows());
    let encode = |text: &str| text.chars().map(|letter| letter as u8).collect::<Vec<u8>>();
    identify(encode(&clean), &[]).says(2, &["Temp", "not UTF-8"]);
    let with_degrees = clean.replace("Température", "level").replace("flow", "flow [°C]");
    let states = ["data.states=[level, flow]"];
    let outcome = identify(encode(&with_degrees), &states);
    outcome.says(0, &["flow [", "not UTF-8"]);
    assert_eq!(outcome.ok()["estimate"], identify(&with_degrees, &states).ok()["estimate"]);
}

#[test]
fn what_is_ambiguous_or_damaged_is_refused_with_its_line() {
    let clean = text(&good_rows());
    let spoilt = |row: &'static str| {
        each_line(&clean, |at, line| if at == 9 { row.into() } else { line.into() })
    };
    identify(spoilt("4,1.2.3,0,0"), &[]).says(2, &["line 10", "`1.2.3`", "Température"]);
    identify(spoilt("4,1,5,0,0").replace('\n', "\r\n"), &[]).says(2, &["line 10", "5 cells"]);
    identify(spoilt("4,1,0,\"0"), &[]).says(2, &["line 10", "quote"]);
    identify("time;Température;flow;pump\n1;1,234;2,345;1\n", &[])
        .says(2, &["line 2", "data.decimal"]);
    identify("time,Température,flow,pump\n12:30,1,2,3\n", &[])
        .says(2, &["line 2", "data.time_unit"]);
    identify(clean.replace("pump", "pump,Flow,FLOW").replacen("flow", "x", 1), &[])
        .says(2, &["`flow` is ambiguous"]);
    identify(clean.replace("pump", "pumps"), &[]).says(2, &["data.inputs", "Did you mean `pumps`"]);
    identify(text(&good_rows().into_iter().rev().collect::<Vec<_>>()), &[])
        .says(2, &["oldest first"]);
    identify("time,Température,flow,pump\n0,1,,3\n1,2,,4\n", &[])
        .says(2, &["no complete row", "`flow`"]);
    identify(clean.replace(',', " ").replace("time", "run time"), &[])
        .says(2, &["line 2", "5 columns"]);
    identify("", &[]).says(2, &["no row of numbers"]);
}

#[test]
fn no_transition_spans_a_missing_value_a_gap_or_two_files() {
    let (rows, scratch) = (good_rows(), Scratch::new());
    let mut first = rows[..120].to_vec();
    first[30][3] = f64::NAN;
    first.drain(60..65);
    scratch.write("log.yaml", CONFIG);
    scratch.write("a.csv", text(&first));
    scratch.write("b.csv", text(&rows[120..]));
    let result = scratch.tarex(&["identify", "log.yaml", "a.csv", "b.csv"], &[]).ok();
    let kept = (0..199).filter(|k| ![29, 30, 119].contains(k) && !(59..65).contains(k));
    assert_relative_eq!(
        parameters(&result["estimate"]),
        normal_equations(&rows, kept),
        epsilon = 1e-12
    );
    assert_eq!(
        ["data.rows_with_missing_values", "data.time_gaps", "estimate.transitions"]
            .map(|key| figure(&result, key)),
        [1.0, 1.0, 190.0]
    );
    scratch.tarex(&["identify", "log.yaml", "a.csv", "./a.csv"], &[]).says(2, &["twice"]);
}

#[test]
fn coarse_stamps_are_told_from_gaps_by_the_stated_sample_time() {
    let log = text(
        &good_rows()
            .into_iter()
            .map(|[t, a, b, u]| [(2.5 * t).floor(), a, b, u])
            .collect::<Vec<_>>(),
    );
    identify(&log, &[]).says(2, &["too coarse", "experiment.sample_time"]);
    let read = |time: f64| identify(&log, &[&format!("experiment.sample_time={time}")]).ok();
    assert_eq!(
        ["estimate.transitions", "estimate.sample_time"].map(|key| figure(&read(1.25), key)),
        [199.0, 1.25]
    );
    assert_eq!(figure(&read(1.0), "data.time_gaps"), 49.0);
}

#[test]
fn what_is_not_excited_is_named() {
    identify(text(&rows(1e-3, |_, _| 0.0)), &[]).says(3, &["`pump`", "never excited"]);
    identify(text(&rows(1e-3, |_, _| 2.0)), &["data.offset=true"]).says(3, &["`pump`", "offset"]);
    identify(text(&rows(1e-3, |_, x| ((-0.4 * x[0] - 0.3 * x[1]) * 1e7).round() / 1e7)), &[])
        .says(3, &["`pump`", "pure feedback"]);
    let sinusoid = |noise| text(&rows(noise, |k, _| (0.4 * k as f64).sin())[100..]);
    identify(sinusoid(0.0), &[]).says(3, &["not excited", "single sinusoid"]);
    identify(sinusoid(1e-3), &[]).says(0, &["hardly excited", "`flow`"]);
    identify(text(&rows(1e-3, |_, _| 2.0)[100..]), &[]).says(0, &["hardly excited"]);
    identify(text(&good_rows()[..3]), &[]).says(3, &["longer log"]);
}

#[test]
fn spoilt_experiments_are_diagnosed() {
    let changed = |change: &dyn Fn(usize, &mut [f64; 4])| {
        let mut rows = good_rows();
        rows.iter_mut().enumerate().for_each(|(k, row)| change(k, row));
        text(&rows)
    };
    let (good, unbounded) = (good_rows(), ["disturbance=null"]);
    identify(text(&good), &["experiment.sample_time=0.1"]).says(2, &["sample time", "0.5 s"]);
    identify(changed(&|k, row| row[0] += 0.03 * (k % 3) as f64), &[]).says(0, &["jitter"]);
    identify(changed(&|k, row| row[1..3].copy_from_slice(&good[k.saturating_sub(2)][1..3])), &[])
        .says(3, &["2 sample(s) late"]);
    identify(changed(&|k, row| row[2] = good[k.saturating_sub(3)][2]), &unbounded)
        .says(0, &["`flow` seems to be 3 sample(s) late"]);
    identify(changed(&|_, row| row[1] *= 1e-4), &[])
        .says(0, &["`Température`", "smaller", "scale"]);

    identify(changed(&|k, row| row[3] += 0.2 * (0.05 * k as f64).sin()), &unbounded)
        .says(0, &["strongly correlated", "data.offset"]);
    let near_miss = identify(text(&good), &["experiment.sample_time=0.505"]).ok();
    assert_eq!(figure(&near_miss, "estimate.sample_time"), 0.5);

    let spiked = changed(&|k, row| row[1] += f64::from(k == 77));
    let refused = identify(&spiked, &[]);
    refused.says(3, &["line 79", "spike"]);
    let free = identify(&spiked, &unbounded).ok();
    assert_eq!(free["guarantee"]["kind"], "none");
    assert_relative_eq!(
        refused.number_after("the data allow is "),
        figure(&free, "estimate.residual_energy"),
        max_relative = 1e-6
    );
    assert_eq!(
        [&free["estimate"]["weight"], &free["estimate"]["radius"], &free["estimate"]["goal_met"]],
        [&Value::Null; 3]
    );
}

#[test]
fn an_offset_absorbs_an_unknown_operating_point() {
    let shifted: Vec<[f64; 4]> =
        good_rows().iter().map(|&[t, a, b, u]| [t, a + 20.0, b, u + 50.0]).collect();
    let [plain, moved] = [good_rows(), shifted]
        .map(|rows| identify(text(&rows), &["data.offset=true"]).ok()["estimate"].take());
    assert_relative_eq!(matrix(&plain["weight"]), matrix(&moved["weight"]), max_relative = 1e-8);
    assert_relative_eq!(matrix(&moved["offset"]), dmatrix![4.0; -21.0], epsilon = 0.02);
}

#[test]
fn the_log_of_a_run_reproduces_its_estimate() {
    let described = [
        "states=[{name: level, unit: cm, scale: 2, operating_point: 12}, {name: flow, scale: 0.5}]",
        "inputs=[{name: pump, unit: V, scale: 3, operating_point: 5}]",
        "prior.radius=0.03",
        "data.offset=true",
    ];
    for (config, settings) in [(case("batch_reactor"), &[][..]), ("small.yaml".into(), &described)]
    {
        let scratch = Scratch::new();
        let ran = scratch.tarex(&["run", &config], settings).ok();
        let signal = scratch.read("out/input.csv");
        let read = scratch.tarex(&["identify", &config, "out/log.csv"], settings).ok();
        assert_relative_eq!(
            parameters(&ran["estimate"]),
            parameters(&read["estimate"]),
            epsilon = 1e-12
        );
        assert_relative_eq!(
            figure(&ran, "estimate.radius"),
            figure(&read, "estimate.radius"),
            max_relative = 1e-6
        );
        if !settings.is_empty() {
            assert!(scratch.read("out/log.csv").starts_with(
                "time [s],level [cm] (absolute),flow (absolute),pump [V] (absolute)\n0,12.0,0.0,"
            ));
            assert!(signal.starts_with("time [s],pump [V] (deviation)\n"));
            let certified = scratch.tarex(&["certify", &config, "out/log.csv"], settings).ok();
            assert_eq!(certified["guarantee"]["kind"], "proved");
        }
    }
}
