//! Which rows are samples.

use std::assert_matches;

use tarex_logs::{Column, ErrorKind, Logs, NoteKind, Options, Source, Wanted};

use crate::support::*;

fn timed(samples: &[Values]) -> String {
    lines(samples, |k, cells| format!("{k},{cells}"))
}

#[test]
fn summary_rows_are_left_out() {
    let good = samples(60);
    let plain = lines(&good, |_, cells| cells);
    let statistic = |of: fn(Vec<f64>) -> f64| {
        [0, 1, 2].map(|at| format!("{:.5}", of(column(&good, at)))).join(",") + "\n"
    };
    let mean = statistic(|values| values.iter().sum::<f64>() / 60.0);
    let least = statistic(|values| values.into_iter().fold(9.0, f64::min));
    let most = statistic(|values| values.into_iter().fold(-9.0, f64::max));
    for text in [
        format!("n,x1,x2,u1\n{}Mean,1,2,3\nLast value,3,4,5\n", timed(&good)),
        format!("time,x1,x2,u1\n{}Max (60 rows),1,2,3\n", timed(&good)),
        format!("x1,x2,u1\n{plain}1,2,3,average\n4,5,6,Std. dev.\n"),
        format!("x1,x2,u1\n{plain}Total,2,3\n"),
        format!(",x1,x2,u1\n{}min,1,2,3\n25%,2,3,4\n50%,3,4,5\n", timed(&good)),
        format!("n,time,x1,x2,u1\n{}max,60,1,2,3\n", lines(&good, |k, it| format!("{k},{k},{it}"))),
        format!("x1,x2,u1\n{plain}\n{mean}{least}{most}"),
        format!("x1,x2,u1\n{plain}Statistics\n{least}{most}"),
    ] {
        assert_eq!(values(&read(&text)), good, "{}", &text[text.len() - 60..]);
    }
    let remarks =
        lines(&good, |k, it| format!("{k},{it},{}", if k == 7 { "max load" } else { "" }));
    assert_eq!(values(&read(format!("time,x1,x2,u1,remark\n{remarks}"))), good);
}

#[test]
fn the_figures_of_repeated_preambles_are_no_samples() {
    let good = samples(60);
    for length in [5, 30] {
        let segment = |rows: &[Values]| {
            format!("Gain,2,2,2\nOffset,{},0,0\nn,x1,x2,u1\n{}", rows[0][0], timed(rows))
        };
        let numbered = |(at, rows)| format!("Run {at},1,1,1\n{}", segment(rows));
        let text: String = good.chunks(length).enumerate().map(numbered).collect();
        assert_eq!(values(&read(text.replace("n,x1", "time,x1"))), good);
        let logs = read(text);
        assert_eq!(values(&logs), good);
        assert_eq!(stretches(&logs), vec![length; 60 / length]);
    }
}

#[test]
fn rows_and_blocks_that_were_written_twice_are_used_once() {
    let good = samples(80);
    let rows: Vec<String> = timed(&good).lines().map(|line| format!("{line}\n")).collect();
    let orders: [Vec<usize>; 4] = [
        (0..80).flat_map(|k| [k, k]).collect(),
        (0..11).chain([10, 10]).chain(10..80).collect(),
        (0..40).chain(25..80).collect(),
        (0..80).chain(0..80).collect(),
    ];
    for order in orders {
        let body: String = order.iter().map(|&k| rows[k].as_str()).collect();
        let logs = read(format!("time,x1,x2,u1\n{body}"));
        assert_eq!((values(&logs), stretches(&logs)), (good.clone(), vec![80]));
        assert_eq!(notes(&logs), [NoteKind::RepeatedRows { rows: order.len() - 80 }]);
    }
    for every in [1, 17] {
        let doubled = lines(&good, |k, it| if k % every == 0 { format!("{it}\n{it}") } else { it });
        assert_eq!(values(&read(format!("x1,x2,u1\n{doubled}"))), good);
    }
}

#[test]
fn equal_rows_of_a_plant_at_rest_or_of_a_second_run_are_kept() {
    let mut second = samples(40);
    second[1..].reverse();
    let logs = read(format!("time,x1,x2,u1\n{}{}", timed(&samples(40)), timed(&second)));
    assert_eq!(stretches(&logs), [40, 40]);

    let coarse: Vec<Values> = samples(200).iter().map(|it| it.map(f64::round)).collect();
    assert_eq!(values(&read(format!("x1,x2,u1\n{}", lines(&coarse, |_, it| it)))), coarse);
    let seconds = lines(&coarse, |k, cells| format!("{},{cells}", k / 10));
    assert_eq!(values(&read(format!("time,x1,x2,u1\n{seconds}"))), coarse);
}

#[test]
fn columns_are_taken_by_position() {
    let good = samples(30);
    let wanted = [Wanted::measured(2), Wanted::measured(3), Wanted::input(4)];
    let options = options(|options| options.time = Some(Column::Position(1)));
    for text in [
        timed(&good).replace(',', "  "),
        timed(&good).replace(',', ";").replace('.', ","),
        format!("A title\nt,a,b,c\n{}", timed(&good)),
        timed(&good).replace('\n', ",OK\n"),
    ] {
        let logs = read_as(&text, &wanted, &options).unwrap();
        assert_eq!((values(&logs), stretches(&logs)), (good.clone(), vec![30]));
    }
    assert_matches!(refusal(timed(&good)), ErrorKind::NoHeader { width: 4, .. });
    let error = read_as(timed(&good), &[Wanted::measured(5)], &options).unwrap_err();
    assert_eq!(error.kind, ErrorKind::NoPosition { position: 5, wanted: Some(0), width: 4 });
}

#[test]
fn labelled_lines_are_read() {
    let good = samples(30);
    let forms: [fn(&Values) -> String; 5] = [
        |[a, b, u]| format!("x1:{a},x2:{b},u1:{u}\r\n"),
        |[a, b, u]| format!("u1={u} x1={a} x2={b}\n"),
        |[a, b, u]| format!("x1: {a} V; mode: auto; x2: {b}; u1: {u}\n").replace('.', ","),
        |[a, b, u]| format!(">x1:{a}\n>x2:{b}\n>u1:{u}\n"),
        |[a, b, u]| format!("12:00:01.250 -> x1:{a}\tx2:{b}\tu1:{u}\n"),
    ];
    for form in forms {
        let body: String = good.iter().map(form).collect();
        let logs = read(format!("Booting\nbaud: 9600\n{body}"));
        assert_eq!((values(&logs), stretches(&logs)), (good.clone(), vec![30]), "{body}");
    }
    let mut lines: Vec<String> = good.iter().map(forms[0]).collect();
    lines[10] = "x1:1,u1:1\n".into();
    lines[20] = "x1:0.x2,u1:1\n".into();
    let error = read_as(lines.concat(), &wanted(), &Options::default()).unwrap_err();
    assert_eq!(error.place.unwrap().line, Some(21));
    lines[20] = "garbled\n".into();
    assert_eq!(stretches(&read(lines.concat())), [10, 9, 9]);
}

#[test]
fn listed_words_and_numbers_are_missing_values() {
    let text =
        stamped("time", 30, |k| k.to_string()) + "30,I/O Timeout,1,1\n31,1,-999.0,1\n32,1,2,1\n";
    assert_matches!(refusal(&text), ErrorKind::NotANumber { cell, .. } if cell == "I/O Timeout");
    let options = options(|options| options.missing = vec!["i/o timeout".into(), "-999".into()]);
    let logs = read_as(&text, &wanted(), &options).unwrap();
    assert_eq!((stretches(&logs), logs.summary().rows_with_missing_values), (vec![30, 1], 2));
}

#[test]
fn a_table_in_memory_is_read_like_a_file() {
    let good = samples(20);
    let mut first = column(&good, 0);
    first[5] = f64::NAN;
    let time: Vec<f64> = (0..20).map(f64::from).collect();
    let source = table(&[
        ("u1 [V] (deviation)", &column(&good, 2)),
        ("x1", &first),
        ("x2", &column(&good, 1)),
        ("time [ms]", &time),
    ]);
    let defaults = Options::default();
    assert_eq!(source.numbered_columns("x", &defaults).unwrap(), ["x1", "x2"]);
    assert!(!source.has_column("u2", &defaults).unwrap());
    let logs = Logs::read(std::slice::from_ref(&source), &wanted(), &defaults).unwrap();
    assert_eq!(stretches(&logs), [5, 14]);
    assert_eq!(logs.headings(0)[2].unit.as_deref(), Some("V"));
    assert_sample_time(&logs, 1e-3);
    assert_matches!(
        logs.records(56).unwrap_err().kind,
        ErrorKind::TooManyValues { values: 57, .. }
    );
    assert!(logs.records(57).is_ok());

    let kind = |sources: &[Source]| Logs::read(sources, &wanted(), &defaults).unwrap_err().kind;
    assert_eq!(kind(&[source.clone(), source]), ErrorKind::GivenTwice);
    let ragged = table(&[("x1", &first), ("x2", &first), ("u1", &first[1..])]);
    assert_matches!(kind(&[ragged]), ErrorKind::UnequalLengths { second_length: 19, .. });
}

#[test]
fn settings_above_the_rows_are_no_samples() {
    let rows = lines(&samples(20), |k, cells| format!("{k},{cells}"));
    let log = format!("Channel,x1,x2,u1\nProbe,10,10,1\nVolts per division,0.5,1,2\n{rows}");
    assert_eq!(values(&read(&log)), samples(20));
    let by_position = [Wanted::measured(2), Wanted::measured(3), Wanted::input(4)];
    let read = |log: &str| read_as(log, &by_position, &Options::default()).unwrap();
    assert_eq!(values(&read(&log)), samples(20));
    let with_header = log.replace("1,2\n0,", "1,2\nTime (ms),V,V,V\n0,");
    assert_sample_time(&read(&with_header), 1e-3);
    for damaged in ["about 0", "０"] {
        let log = format!("time,x1,x2,u1\n{damaged}{}", &rows[1..]);
        assert_matches!(refusal(log), ErrorKind::NotANumber { .. });
    }
}

#[test]
fn a_switch_is_zero_or_one_but_a_word_among_readings_is_not() {
    let log = |words: [&str; 2]| {
        let rows = samples(20)
            .into_iter()
            .map(|[a, b, u]| format!("{},{a},{b}\n", words[usize::from(u > 0.0)]));
        format!("u1,x1,x2\n{}", rows.collect::<String>())
    };
    let expected: Vec<f64> = column(&samples(20), 2).iter().map(|u| u.max(0.0)).collect();
    for words in [["False", "True"], ["OFF", "ON"], ["0", "yes"]] {
        assert_eq!(column(&values(&read(log(words))), 2), expected);
    }
    for words in [["OFF", "21.5"], ["21.5", "OFF"]] {
        assert_matches!(refusal(log(words)), ErrorKind::NotANumber { cell, .. } if cell == "OFF");
    }
}

#[test]
fn a_row_for_each_time_name_and_value_is_widened() {
    let cells = || {
        let named = |(k, row): (usize, Values)| {
            [("other", 9.0), ("x1", row[0]), ("x2", row[1]), ("u1", row[2])]
                .map(|it| (k, it.0, it.1))
        };
        samples(300).into_iter().enumerate().flat_map(named)
    };
    let log = |header: &str, row: fn(usize, &str, f64) -> String| {
        header.to_owned()
            + &cells().map(|(k, name, value)| row(k, name, value) + "\n").collect::<String>()
    };
    let mut by_name: Vec<_> = cells().collect();
    by_name.sort_by_key(|cell| cell.1);
    let sorted: String =
        by_name.iter().map(|(k, name, value)| format!("{name},{k},{value},Good\n")).collect();
    for log in [
        log("Timestamp,Name,Value\n", |k, name, value| format!("{k},{name},{value}")),
        log("", |k, name, value| format!("{k}\t{name}\t{value}")),
        log("Zeit;Messstelle;Messwert\n", |k, name, value| {
            format!("10:{:02}:{:02};{name};{}", k / 60, k % 60, value.to_string().replace('.', ","))
        }),
        format!("TagName,DateTime,Value,Quality\n{sorted}"),
    ] {
        let logs = read(&log);
        assert_eq!(values(&logs), samples(300));
        assert_sample_time(&logs, 1.0);
    }
    let misspelt = log("time,tag,value\n", |k, name, value| {
        format!("{k},{},{value}", name.replace("u1", "v1"))
    });
    assert!(refusal(misspelt).to_string().contains("[time, x1, x2, other, v1]"));
    // A wide log may name its columns in a column of remarks.
    let remarks = lines(&samples(20), |k, cells| format!("{k},{cells},x1"));
    assert_eq!(values(&read(format!("time,x1,x2,u1,shown\n{remarks}"))), samples(20));
}
