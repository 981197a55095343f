//! Held values, wraps and delays: how they are noticed, and how they are removed.

use std::assert_matches;
use std::f64::consts::{PI, TAU};

use tarex_logs::{ErrorKind, Logs, NoteKind, Options, Unwrap, Wanted};

use crate::support::*;

fn read_one(readings: &[f64], unwrap: Option<Unwrap>) -> Logs {
    let time: Vec<f64> = (0..readings.len()).map(|k| k as f64).collect();
    let mut wanted = Wanted::measured("y");
    wanted.unwrap = unwrap;
    Logs::read(&[table(&[("time", &time), ("y", readings)])], &[wanted], &Options::default())
        .unwrap()
}

#[test]
fn a_slow_sensor_is_told_from_a_coarse_one() {
    let fresh = column(&samples(600), 1);
    for rows in [2.0, 4.0, 2.5, 10.0] {
        let held: Vec<f64> =
            (0..600).map(|k| fresh[((k as f64 / rows).floor() * rows) as usize]).collect();
        let [NoteKind::Held { rows: found, .. }] = notes(&read_one(&held, None))[..] else {
            panic!("{rows}")
        };
        assert!((found - rows).abs() < 0.02);
    }
    let ramp: Vec<f64> = (0..600).map(|k| f64::from(k / 4)).collect();
    let slow: Vec<f64> = (0..600).map(|k| (30.0 * (0.01 * f64::from(k)).sin()).round()).collect();
    let coarse: Vec<f64> = fresh.iter().map(|value| (4.0 * value).round()).collect();
    for readings in [fresh, ramp, slow, coarse] {
        assert_eq!(notes(&read_one(&readings, None)), []);
    }
}

#[test]
fn wraps_are_named_and_undone() {
    for (period, start) in [(TAU, -PI), (TAU, 0.0), (360.0, -180.0), (4096.0, 0.0)] {
        let angle: Vec<f64> =
            (0..300).map(|k| period * (0.1 + 3.0 * (0.01 * f64::from(k)).sin())).collect();
        let wrapped: Vec<f64> =
            angle.iter().map(|it| (it - start).rem_euclid(period) + start).collect();
        let turn = |angle: f64| ((angle - start) / period).floor();
        let crossings = angle.windows(2).filter(|pair| turn(pair[0]) != turn(pair[1])).count();
        let expected = NoteKind::Wraps { column: "y".into(), wanted: 0, period, jumps: crossings };
        assert_eq!(notes(&read_one(&wrapped, None)), [expected]);
        for unwrap in [Unwrap::Angle, Unwrap::Period(period)] {
            let records = read_one(&wrapped, Some(unwrap)).records(300).unwrap();
            assert!(records[0].columns[0].iter().zip(&angle).all(|(a, b)| (a - b).abs() < 1e-9));
        }
        assert_eq!(notes(&read_one(&angle, None)), []);
    }
}

#[test]
fn a_known_delay_is_removed_within_each_stretch() {
    let good = samples(100);
    let text = stamped("time", 100, |k| (k + 9.0 * f64::from(k >= 60.0)).to_string());
    let delayed = |delays: [i64; 3]| {
        let mut wanted = wanted();
        wanted.iter_mut().zip(delays).for_each(|(wanted, delay)| wanted.delay = delay);
        read_as(&text, &wanted, &Options::default())
    };
    let logs = delayed([0, 2, 3]).unwrap();
    let expected = (3..58).chain(63..98).map(|k| [good[k][0], good[k + 2][1], good[k - 3][2]]);
    assert_eq!(values(&logs), expected.collect::<Vec<_>>());
    assert_eq!(stretches(&logs), [55, 35]);
    assert_eq!(values(&delayed([7, 7, 0]).unwrap()), values(&delayed([0, 0, 7]).unwrap()));
    assert_eq!(delayed([0, 0, 60]).unwrap_err().kind, ErrorKind::ShorterThanDelay { delay: 60 });
    assert_matches!(delayed([i64::MIN, 0, 0]).unwrap_err().kind, ErrorKind::DelayTooLong { .. });
}
