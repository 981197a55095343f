//! The unit of time, the order of the rows, and the timestamps of each column.

use std::assert_matches;

use tarex_logs::{ErrorKind, Logs, NoteKind, Options, Source, TimeUnit, Wanted};

use crate::support::*;

const ROW_COUNT: usize = 120;

fn format_clock(seconds: usize) -> String {
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn format_log(header: &str, format_row: impl Fn(usize, Values) -> String) -> String {
    let rows = samples(ROW_COUNT).into_iter().enumerate();
    let lines = rows.map(|(index, values)| format_row(index, values));
    [header.to_owned()].into_iter().chain(lines).map(|line| line + "\n").collect()
}

#[test]
fn an_ambiguous_unit_is_refused_until_it_is_stated() {
    use TimeUnit::*;
    for (heading, first, step, unit) in [
        ("time", 0.0, 2.0, Seconds),
        ("time", 0.0, 600.0, Milliseconds),
        ("time", 0.25, 100.0, Milliseconds),
        ("t", 0.0, 2.5, Milliseconds),
        ("timestamp", 1.7e9, 5.0, Seconds),
        ("timestamp", 1.7e12, 1.0, Milliseconds),
        ("timestamp", 1.7e18, 1e7, Nanoseconds),
        ("timestamp", 45_321.0, 1.0 / 24.0, Days),
        ("time", 0.375, 5.0 / 86_400.0, Days),
        ("Zeit [Std]", 0.0, 0.05, Hours),
        ("Zeit in Stunden", 0.0, 0.05, Hours),
        ("time_ticks", 0.0, 1.0, Milliseconds),
        ("time [10ms]", 0.0, 1.0, Milliseconds),
        ("time [s/10]", 0.0, 1.0, Milliseconds),
    ] {
        let text = stamped(heading, 200, |index| (first + index * step).to_string());
        assert!(matches!(refusal(&text), ErrorKind::UnknownTimeUnit { .. }), "{heading} {step}");
        let logs = read_as(text, &wanted(), &options(|options| options.time_unit = Some(unit)));
        assert_sample_time(&logs.unwrap(), step * unit.seconds());
    }
    for (first, step) in [(1.7e9, 0.5), (45_000.0, 0.01), (0.0, 1.0), (0.0, 1.01)] {
        let logs = read(stamped("time", 200, |index| (first + index * step).to_string()));
        assert_sample_time(&logs, step);
    }
}

#[test]
fn a_unit_row_gives_the_unit_but_a_row_of_settings_does_not() {
    let with_row = |row: &str| {
        stamped("time", 50, |index| (0.5 * index).to_string()).replacen(
            '\n',
            &format!("\n{row}\n"),
            1,
        )
    };
    assert_sample_time(&read(with_row("min,V,V,1")), 30.0);
    assert_sample_time(&read(with_row("min,-10,-10,-50")), 0.5);
    let kind = refusal(with_row("Std,V,V,V"));
    assert_matches!(kind, ErrorKind::UnknownTimeUnit { unit: Some(unit), .. } if unit == "Std");
}

#[test]
fn a_stated_unit_replaces_a_heading_unless_the_sample_time_confirms_the_heading() {
    let read_with = |sample_time| {
        let options = options(|options| {
            (options.time_unit, options.sample_time) = (Some(TimeUnit::Milliseconds), sample_time);
        });
        read_as(stamped("time [s]", 50, |index| (5.0 * index).to_string()), &wanted(), &options)
            .unwrap()
    };
    assert_sample_time(&read_with(Some(5.0)), 5.0);
    assert_sample_time(&read_with(None), 0.005);
    assert_matches!(notes(&read_with(None))[..], [NoteKind::UnitOverridden { .. }]);
}

#[test]
fn a_log_of_a_release_is_in_seconds_but_a_similar_export_is_not() {
    let format_text = |get_input: fn(usize, f64) -> f64| {
        format_log("time,x1,x2,u1", |index, [a, b, input]| {
            format!("{},{a:?},{b:?},{:?}", 5 * index, get_input(index, input))
        })
    };
    assert_sample_time(
        &read(format_text(|index, input| if index + 1 == ROW_COUNT { 0.0 } else { input })),
        5.0,
    );
    let switched =
        format_text(|index, input| if index + 1 == ROW_COUNT { 0.0 } else { input.max(0.0) });
    for text in [format_text(|_, input| input), switched] {
        assert_matches!(refusal(text), ErrorKind::UnknownTimeUnit { .. });
    }
}

/// The samples of a log whose states are stamped two rows after the input in their row.
fn get_shifted_samples() -> Vec<Values> {
    samples(ROW_COUNT).windows(3).map(|rows| [rows[0][0], rows[0][1], rows[2][2]]).collect()
}

#[test]
fn each_column_is_read_on_its_own_timestamps() {
    for (header, pattern) in [
        ("time,u1,time.1,x1,x2", "I,u,S,a,b"),
        ("time,u1,time,x1,x2", "I,u,S,a,b"),
        ("Time1,u1,Time2,x1,Time3,x2", "I,u,S,a,S,b"),
        ("time [s],u1,time [s].1,x1,x2", "I,u,S,a,b"),
        ("u1,time,x1,x2,time_2", "u,I,a,b,S"),
        ("t_x2,t_x1,time_u1,x1,x2,u1", "S,S,I,a,b,u"),
        ("u1 Time,u1,x1 Time,x1,x2 Time,x2", "I,u,S,a,S,b"),
        ("time,other,time.1,u1,time.2,x1,x2", "S,a,I,u,S,a,b"),
    ] {
        let text = format_log(header, |index, [a, b, u]| {
            let cells = pattern.split(',').map(|letter| match letter {
                "I" => format_clock(index),
                "S" => format_clock(index + 2),
                "a" => a.to_string(),
                "b" => b.to_string(),
                _ => u.to_string(),
            });
            cells.collect::<Vec<_>>().join(",")
        });
        assert_eq!(values(&read(text))[..ROW_COUNT - 2], get_shifted_samples(), "{header}");
    }
    let numbered = format_log("t1,u1,t2,x1,x2", |index, [a, b, u]| {
        format!("{index},{u},{},{a},{b}", index + 2)
    });
    assert_eq!(values(&read(numbered))[..ROW_COUNT - 2], get_shifted_samples());
    let rows = samples(ROW_COUNT);
    let count_from =
        |first: usize| (first..first + ROW_COUNT).map(|index| index as f64).collect::<Vec<_>>();
    let source: Source = table(&[
        ("time", &count_from(0)),
        ("u1", &column(&rows, 2)),
        ("time.1", &count_from(2)),
        ("x1", &column(&rows, 0)),
        ("x2", &column(&rows, 1)),
    ]);
    let logs = Logs::read(&[source], &wanted(), &Options::default()).unwrap();
    assert_eq!(values(&logs)[..ROW_COUNT - 2], get_shifted_samples());
}

#[test]
fn time_columns_of_unknown_ownership_are_refused_unless_they_agree_or_one_is_stated() {
    for header in ["time_plc [s],u1,time_daq [s],x1,x2", "time,u1,Zeit,x1,x2"] {
        let format_text = |shift: usize| {
            format_log(header, |index, [a, b, u]| format!("{index},{u},{},{a},{b}", index + shift))
        };
        assert_matches!(refusal(format_text(2)), ErrorKind::AmbiguousTimeColumn { .. });
        assert_eq!(values(&read(format_text(0))), samples(ROW_COUNT));
        let stated = options(|options| options.time = Some(1.into()));
        let logs = read_as(format_text(2), &wanted(), &stated).unwrap();
        assert_eq!(values(&logs), samples(ROW_COUNT));
    }
    let shared = format_log("time,Step Time,u1,runtime,x1,x2", |index, [a, b, u]| {
        format!("{index},{},{u},{},{a},{b}", index % 50, index + 7)
    });
    assert_eq!(values(&read(shared)), samples(ROW_COUNT));
}

#[test]
fn rows_from_newest_to_oldest_are_reversed_if_dated_and_else_refused() {
    let format_reversed = |heading: &str, format_stamp: fn(usize) -> String| {
        let text = stamped(heading, 3000, |index| format_stamp(index as usize));
        let mut lines: Vec<&str> = text.lines().collect();
        lines[1..].reverse();
        lines.join("\n")
    };
    let format_date =
        |index| format!("0{}.03.2026 {}", 1 + index / 1440, format_clock(index % 1440 * 60));
    for heading in ["Datum", "time", "Horodatage"] {
        let logs = read(format_reversed(heading, format_date));
        assert_eq!((values(&logs), stretches(&logs)), (samples(3000), vec![3000]), "{heading}");
    }
    for text in [
        format_reversed("Zeit [s]", |index| index.to_string()),
        format_reversed("Uhrzeit", format_clock),
        format_reversed("n", |index| index.to_string()),
    ] {
        assert_eq!(refusal(text), ErrorKind::TimeDoesNotRise);
    }
}

#[test]
fn a_repeated_key_is_ambiguous_and_its_qualified_name_is_read() {
    type LineFormat = fn(Values) -> String;
    let forms: [(LineFormat, &str); 4] = [
        (|[a, b, u]| format!("u1={u} x2={b} bed: x1={a} nozzle: x1=7"), "bed.x1"),
        (|[a, b, u]| format!("u1={u} x2={b} bed: x1=7 nozzle: target=1 x1={a}"), "nozzle.x1"),
        (|[a, b, u]| format!("x1:7,x1:{a},x2:{b},u1:{u}"), "x1.2"),
        (|[a, b, u]| format!("x1={a}; x2={b}; u1={u}; x1=7"), "x1.1"),
    ];
    for (format_line, name) in forms {
        let text = format_log("", |_, values| format_line(values));
        assert_matches!(refusal(&text), ErrorKind::AmbiguousColumn { .. });
        let columns = [Wanted::measured(name), Wanted::measured("x2"), Wanted::input("u1")];
        let logs = read_as(text, &columns, &Options::default()).unwrap();
        assert_eq!(values(&logs), samples(ROW_COUNT), "{name}");
    }
    let alternating =
        format_log("", |_, [a, b, u]| format!("bed: x1={a} x2={b} u1={u}\nnozzle: x1=7 x2=8 u1=9"));
    assert_matches!(refusal(alternating), ErrorKind::AmbiguousColumn { .. });
}

#[test]
fn the_value_column_of_a_long_table_is_identified_or_refused() {
    let format_long = |header: &str, format_row: fn(usize, &str, f64) -> String| {
        format_log(header, |index, values| {
            let rows = ["x1", "x2", "u1"].into_iter().zip(values);
            rows.map(|(name, value)| format_row(index, name, value)).collect::<Vec<_>>().join("\n")
        })
    };
    for text in [
        format_long("time,point,PV,Quality", |index, name, value| {
            format!("{index},{name},{value},{}", 192 + index % 2)
        }),
        format_long("time,point,PV,id", |index, name, value| {
            format!("{index},{name},{value},{}", name.as_bytes()[1])
        }),
        format_long("time,point,PV,time_ms", |index, name, value| {
            format!("{index},{name},{value},{index}000")
        }),
        format_long("Zeit,Kanal,Messwert,Rohdaten", |index, name, value| {
            format!("{index},{name},{value},{}", 9.0 * value)
        }),
        format_long("", |index, name, value| format!("{index},{name},{value},192")),
    ] {
        assert_eq!(values(&read(&text)), samples(ROW_COUNT), "{}", &text[..60]);
    }
    let two_values = format_long("time,point,mean,peak", |index, name, value| {
        format!("{index},{name},{value},{}", 2.0 * value)
    });
    assert_matches!(refusal(two_values), ErrorKind::AmbiguousValueColumn { .. });
    let two_devices = format_long("time,device,name,value", |index, name, value| {
        format!("{index},bed,{name},{value}\n{index},nozzle,{name},7")
    });
    assert_matches!(refusal(two_devices), ErrorKind::InterleavedSeries { .. });
}

#[test]
fn alternating_rows_of_two_devices_are_refused() {
    for text in [
        format_log("time,id,x1,x2,u1", |index, [a, b, u]| {
            format!("{index},bed,{a},{b},{u}\n{index},nozzle,7,8,{u}")
        }),
        format_log("", |index, [a, b, u]| {
            format!("t={index} id=bed x1={a} x2={b} u1={u}\nt={index} id=nozzle x1=7 x2=8 u1={u}")
        }),
    ] {
        assert_matches!(refusal(text), ErrorKind::InterleavedSeries { .. });
    }
}

#[test]
fn settings_under_the_header_are_no_samples_without_a_time_column() {
    for (header, prefix) in [
        (",n,x1,x2,u1\nlower limit,,-10,-50,0\nupper limit,,10,50,9", ",7,"),
        ("label,unit,x1,x2,u1\nlower limit,,-10,-50,0", ",,"),
        ("mode,n,x1,x2,u1\nlower limit,,-10,-50,0\nGain,,2,2,2", "auto,7,"),
        ("n,note,x1,x2,u1\n,Grenzwert 1,-10,-50,0", "7,,"),
        ("n,x1,x2,u1\nAlarm 1,-10,-50,0", "7,"),
    ] {
        let text = format_log(header, |_, [a, b, u]| format!("{prefix}{a},{b},{u}"));
        assert_eq!(values(&read(text)), samples(ROW_COUNT), "{header}");
    }
    let remarks = format_log("x1,x2,u1,note\n-10,-50,0,lower limit", |index, [a, b, u]| {
        format!("{a},{b},{u},{}", if index == 0 { "start" } else { "" })
    });
    assert_eq!(values(&read(remarks)), samples(ROW_COUNT));
}

#[test]
fn a_unit_of_time_that_cannot_be_decoded_is_not_read_as_seconds() {
    for heading in ["time [µs]", "time_µs", "time"] {
        for unit_row in ["", "µs,V,V,V\n", "[µs],V,V,V\n"] {
            let text = stamped(heading, 20, |stamp| stamp.to_string());
            let text = text.replacen('\n', &format!("\n{unit_row}"), 1);
            let windows_1252: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
            if !text.is_ascii() {
                assert_matches!(refusal(windows_1252), ErrorKind::InvalidEncoding { .. });
            }
        }
    }
}
