//! Bringing columns to one sample time.

use std::assert_matches;

use tarex_logs::{ErrorKind, Logs, NoteKind, Options, Resample, Source, Wanted, Window};

use crate::support::*;

fn resampling(resample: Resample) -> Options {
    options(|options| options.resample = Some(resample))
}

fn join(sources: &[Source], options: &Options) -> tarex_logs::Result<Logs> {
    Logs::read(sources, &[Wanted::measured("y"), Wanted::input("u")], options)
}

#[test]
fn an_integrator_stays_exact_at_a_coarser_sample_time() {
    // y' = u is linear between the samples, so interpolation and the mean input lose nothing.
    let input = column(&samples(400), 2);
    let time: Vec<f64> = (0..400).map(|k| 0.01 * f64::from(k) + 0.002 * f64::from(k % 3)).collect();
    let mut output = vec![0.0];
    (1..400).for_each(|k| output.push(output[k - 1] + input[k - 1] * (time[k] - time[k - 1])));
    let source = table(&[("time", &time), ("y", &output), ("u", &input)]);
    let logs = join(&[source], &resampling(Resample::Every(0.037))).unwrap();
    let [record] = &logs.records(1000).unwrap()[..] else { panic!("it has gaps") };
    assert_eq!(record.columns[0].len(), 108);
    for (pair, input) in record.columns[0].windows(2).zip(&record.columns[1]) {
        assert!((pair[1] - pair[0] - 0.037 * input).abs() < 1e-12);
    }
    assert!(logs.timing().unwrap().agrees_with(0.037));
    let [NoteKind::Resampled { interpolated, averaged, .. }] = &notes(&logs)[..] else { panic!() };
    assert_eq!((&interpolated[..], &averaged[..]), (&["y".into()][..], &["u".into()][..]));
}

#[test]
fn the_grid_falls_on_the_changes_of_the_input() {
    let good = samples(50);
    let fine: Vec<Values> = (2..250)
        .map(|k| if k % 5 == 0 { good[k / 5] } else { [k as f64, -(k as f64), good[k / 5][2]] })
        .collect();
    let text =
        format!("time,x1,x2,u1\n{}", lines(&fine, |k, it| format!("{},{it}", 0.01 * k as f64)));
    let logs = read_as(text, &wanted(), &resampling(Resample::Every(0.05))).unwrap();
    assert_eq!(values(&logs), good[1..]);
}

#[test]
fn columns_on_different_rows_are_joined() {
    let good = samples(60);
    let row = |(k, [a, b, u]): (usize, &Values)| {
        format!("{:.4},{a},{b},\n{:.4},,,{u}\n", 0.01 * k as f64, 0.01 * k as f64 + 4e-4)
    };
    let text = format!("time,x1,x2,u1\n{}", good.iter().enumerate().map(row).collect::<String>());
    assert_matches!(refusal(&text), ErrorKind::NeverShareARow { .. });
    let logs = read_as(&text, &wanted(), &resampling(Resample::Automatic)).unwrap();
    assert_eq!((values(&logs), stretches(&logs)), (good, vec![60]));
    assert_sample_time(&logs, 0.01);
}

#[test]
fn a_slow_column_sets_the_sample_time_whether_it_is_held_or_empty() {
    let good = samples(200);
    let text = |stale: fn(f64) -> String| {
        let row = |k: usize| {
            let slow = good[k - k % 4][1];
            let slow = if k.is_multiple_of(4) { slow.to_string() } else { stale(slow) };
            format!("{},{},{slow},{}\n", 0.5 * k as f64, good[k][0], good[k][2])
        };
        format!("time,x1,x2,u1\n{}", (1..200).map(row).collect::<String>())
    };
    let mean = |k: usize| good[k..k + 4].iter().map(|it| it[2]).sum::<f64>() / 4.0;
    let expected: Vec<Values> =
        (4..200).step_by(4).map(|k| [good[k][0], good[k][1], mean(k)]).collect();
    assert_eq!(refusal(text(|_| String::new())), ErrorKind::DifferentRates { column: "x2".into() });
    for text in [text(|_| String::new()), text(|value| value.to_string())] {
        assert_eq!(
            values(&read_as(&text, &wanted(), &resampling(Resample::Automatic)).unwrap()),
            expected
        );
        let error = read_as(&text, &wanted(), &resampling(Resample::Every(0.5))).unwrap_err();
        assert_eq!(
            error.kind,
            ErrorKind::FinerThanLog { column: "x2".into(), own: 2.0, asked: 0.5 }
        );
    }
}

#[test]
fn sources_of_one_experiment_are_joined_and_nothing_is_invented_in_a_gap() {
    let time: Vec<f64> = (0..40).chain(1_000_000_000..1_000_000_020).map(f64::from).collect();
    let readings = table(&[("time [s]", &time), ("y", &time)]);
    let events = table(&[("time [ms]", &[2e3, 10.25e3, 30e3]), ("u", &[1.0, 5.0, -1.0])]);
    let sources = [events, readings];
    assert_matches!(
        join(&sources, &Options::default()).unwrap_err().kind,
        ErrorKind::SplitOverSources { .. }
    );

    let mut options = resampling(Resample::Automatic);
    let logs = join(&sources, &options).unwrap();
    assert_eq!((stretches(&logs), logs.summary().time_gaps), (vec![38, 20], 1));
    options.window = Window { start: Some(9.0), end: Some(11.0) };
    let records = join(&sources, &options).unwrap().records(6).unwrap();
    assert_eq!(records[0].columns, [[9.0, 10.0, 11.0], [1.0, 4.0, 5.0]]);
    assert_eq!(records[0].source, 1);

    let regular: Vec<f64> = (0..20).chain(25..40).map(f64::from).collect();
    let lossy = table(&[("time", &regular), ("u", &[1.0; 35])]);
    let logs = join(&[sources[1].clone(), lossy], &resampling(Resample::Automatic)).unwrap();
    assert_eq!(stretches(&logs), [20, 15]);
}

#[test]
fn files_that_start_on_different_days_share_a_clock() {
    let stamp = |k: i32| {
        if k < 0 {
            format!("2026-01-31 23:59:{}", 60 + k)
        } else {
            format!("2026-02-01 00:00:{k:02}")
        }
    };
    let log = |name: &str, first: i32| {
        let rows: String = (first..20).map(|k| format!("{},{k}\n", stamp(k))).collect();
        file(format!("time,{name}\n{rows}"))
    };
    let files = [log("y", -10), log("u", 3)];
    let sources = files.each_ref().map(|file| Source::file(file.path()));
    let records = join(&sources, &resampling(Resample::Automatic)).unwrap().records(99).unwrap();
    assert_eq!(records[0].columns, vec![(3..20).map(f64::from).collect::<Vec<_>>(); 2]);
}
