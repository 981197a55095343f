//! Time columns: their headings, their units and their rounding.

use std::assert_matches;

use tarex_logs::{ErrorKind, Logs, NoteKind, Options, Wanted, Window};

use crate::support::*;

#[test]
fn usual_headings_are_the_time_and_name_its_unit() {
    for (heading, step) in [
        ("TimeUS", 1e4),
        ("time_boot_ms", 10.0),
        ("Zeit [ms]", 10.0),
        ("tout", 0.01),
        ("Elapsed Time", 0.01),
        ("millis", 10.0),
    ] {
        let logs =
            read(stamped(heading, 50, |k| (step * (k + 5.0 * f64::from(k >= 20.0))).to_string()));
        assert_sample_time(&logs, 0.01);
        assert_eq!((stretches(&logs), notes(&logs)), (vec![20, 30], vec![]), "{heading}");
    }
    for heading in ["", "Logged"] {
        assert_sample_time(
            &read(stamped(heading, 50, |k| format!("2026-03-01 10:00:{k:02}"))),
            1.0,
        );
    }
    for heading in ["sample_time", "Date"] {
        assert_eq!(notes(&read(stamped(heading, 50, |_| "0.01".into()))), [NoteKind::NoTime]);
    }
}

#[test]
fn a_stated_sample_time_settles_the_unit_unless_the_heading_names_one() {
    let stated = |heading: &str, seconds: f64| {
        let text = stamped(heading, 50, |k| (5000.0 * k).to_string());
        read_as(text, &wanted(), &options(|it| it.sample_time = Some(seconds))).unwrap()
    };
    for seconds in [5e-6, 0.005, 5.0, 5000.0] {
        assert!(stated("time", seconds).timing().unwrap().agrees_with(seconds));
    }
    assert_eq!(notes(&stated("time", 5000.0)), []);
    assert_sample_time(&stated("time [ms]", 0.005), 5.0);
}

#[test]
fn stamps_with_few_digits_give_the_true_sample_time_and_no_gaps() {
    for (first, step, digits, count) in [
        (0.0, 25e-6, 3, 800),
        (0.0, 0.01, 3, 3000),
        (0.0, 1.0 / 300.0, 4, 6000),
        (-0.01, 4e-6, 3, 5000),
    ] {
        let logs =
            read(stamped("time", count, |k| format!("{:.*E}", digits - 1, first + k * step)));
        assert_eq!(stretches(&logs), [count], "{step}");
        assert!(logs.timing().unwrap().agrees_with(step));
        assert!(!logs.timing().unwrap().agrees_with(1.01 * step));
    }
    let lossy =
        |lost: fn(f64) -> f64| stamped("time", 800, |k| format!("{:.2E}", 25e-6 * (k + lost(k))));
    assert_eq!(stretches(&read(lossy(|k| if k < 600.0 { 0.0 } else { 40.0 }))), [600, 200]);
    assert_matches!(
        refusal(lossy(|k| ((k - 400.0).max(0.0) / 5.0).floor())),
        ErrorKind::HiddenGaps { .. }
    );
}

#[test]
fn rows_that_share_the_stamps_of_a_slow_clock_are_spaced_evenly() {
    let clock = |k: f64| {
        let seconds = (k as usize + 3) / 10 + if k < 297.0 { 0 } else { 20 };
        format!("10:{:02}:{:02}", seconds / 60, seconds % 60)
    };
    let logs = read(stamped("Time", 600, clock));
    assert_sample_time(&logs, 0.1);
    assert_eq!(stretches(&logs), [297, 303]);
    assert_matches!(notes(&logs)[..], [NoteKind::CoarseStamps { resolution: 1.0, .. }]);
}

#[test]
fn labview_segments_count_out_the_time() {
    let good = samples(30);
    let segment = |rows: &[Values], start: &str, clock: &str| {
        let body = lines(rows, |_, cells| format!(",{cells}"));
        let text = format!(
            "\nChannels,3\nSamples,10,10,10\nDate,2024/01/05\nTime,10:00:{clock}\nX0,{start},0,0\n\
             Delta_X,2.5E-2,2.5E-2,2.5E-2\n***End_of_Header***\nX_Value,x1,x2,u1,Comment\n{body}"
        );
        text.replace(',', "\t").replace('.', ",")
    };
    for [a, b, c] in
        [[("0", "00"), ("0.25", "00"), ("2", "00")], [("0", "00"), ("0", "00.25"), ("0", "02")]]
    {
        let segments =
            good.chunks(10).zip([a, b, c]).map(|(rows, (x0, clock))| segment(rows, x0, clock));
        let logs = read(format!("LabVIEW Measurement\t\n{}", segments.collect::<String>()));
        assert_sample_time(&logs, 0.025);
        assert_eq!((values(&logs), stretches(&logs)), (good.clone(), vec![20, 10]));
    }
}

#[test]
fn a_window_counts_from_the_first_stamp_and_holds_both_ends() {
    let within = |text: &str, start: f64, end: f64| {
        let options = options(|options| {
            options.window = Window { start: Some(start), end: Some(end) };
            options.sample_time = Some(0.1);
        });
        read_as(text, &wanted(), &options)
    };
    let timed = stamped("time", 50, |k| format!("{:.1}", 100.0 + 0.1 * k));
    for text in [&timed, &stamped("label", 50, |_| "7".into())] {
        assert_eq!(values(&within(text, 0.7, 2.3).unwrap()), samples(50)[7..=23]);
    }
    assert_matches!(within(&timed, 100.0, 101.0).unwrap_err().kind, ErrorKind::EmptyWindow { .. });
    assert_eq!(within(&timed, 2.0, 1.0).unwrap_err().kind, ErrorKind::InvalidWindow);
}

#[test]
fn an_extra_row_is_left_out_but_a_clock_that_is_set_back_is_a_gap() {
    let stretches_of = |times: &[f64], inputs: &[f64]| {
        let readings: Vec<f64> = (0..times.len()).map(|k| (k * k) as f64).collect();
        let source = table(&[("time", times), ("y", &readings), ("u", inputs)]);
        let wanted = [Wanted::measured("y"), Wanted::input("u")];
        stretches(&Logs::read(&[source], &wanted, &Options::default()).unwrap())
    };
    let (steady, stepped) = ([0.0; 9], [0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0]);
    let between = [0.0, 1.0, 2.0, 3.0, 3.3, 4.0, 5.0, 6.0, 7.0];
    let restarted = [0.0, 1.0, 2.0, 3.0, 3.2, 4.2, 5.2, 6.2, 7.2];
    assert_eq!(stretches_of(&between, &steady), [8]);
    assert_eq!(stretches_of(&restarted, &stepped), [8]);
    assert_eq!(stretches_of(&restarted, &steady), [4, 5]);
    // The input changed between two samples.
    assert_eq!(stretches_of(&between, &[0.0, 0.0, 0.0, 1.0, 2.0, 2.0, 2.0, 2.0, 2.0]).len(), 2);
}

#[test]
fn each_break_adds_to_the_uncertainty_of_the_sample_time() {
    let uncertainty = |lost: usize| {
        let stamp = |k: f64| k + (k as usize * lost / 200) as f64 * 5.0 + 0.1 * (k % 2.0);
        read(stamped("time", 200, |k| stamp(k).to_string()))
            .timing()
            .unwrap()
            .uncertainty()
            .unwrap()
    };
    assert!(uncertainty(4) > 3.5 * uncertainty(1));
    assert_eq!(
        read(stamped("time", 200, |k| (0.1 * k).to_string())).timing().unwrap().uncertainty(),
        None
    );
}
