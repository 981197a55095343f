//! Signal files, matrix files and small texts.

use std::assert_matches;

use tarex_logs::{ErrorKind, Options, Signal, Source, read_matrix, read_text};

use crate::support::*;

fn signal(text: &str, most_steps: usize) -> tarex_logs::Result<Signal> {
    let names = ["a".into(), "b".into()];
    let alternatives = [vec!["va".into(), "vb".into()]];
    Signal::read(
        &Source::file(file(text).path()),
        &names,
        &alternatives,
        &Options::default(),
        most_steps,
    )
}

#[test]
fn a_signal_is_found_by_name_or_in_order() {
    for (text, is_timed) in [
        ("b,a\n2,1\n4,3\n6,5\n", false),
        ("time,a,b,va,vb\n0,9,9,1,2\n0.5,9,9,3,4\n1,9,9,5,6\n", true),
        ("0 1 2\n0.5 3 4\n1 5 6\n", true),
        ("1;2\n3;4\n5;6", false),
    ] {
        let signal = signal(text, 3).unwrap();
        assert_eq!(signal.values, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0], "{text}");
        assert_eq!(signal.timing.map(|it| it.sample_time()), is_timed.then_some(0.5));
    }
}

#[test]
fn a_signal_must_be_whole() {
    let refusal = |text: &str| {
        let error = signal(text, 4).unwrap_err();
        (error.kind, error.place.unwrap().line)
    };
    assert_eq!(refusal("0,1,2\n1,,4\n"), (ErrorKind::SignalLacksValue, Some(2)));
    assert_eq!(refusal("0,1,2\n1,3,4\n2,3,4\n4,3,4\n"), (ErrorKind::SignalTimeJumps, Some(4)));
    assert_eq!(refusal(&"1,2\n".repeat(5)), (ErrorKind::SignalTooLong { limit: 4 }, Some(5)));
    assert_matches!(refusal("1,2,3,4\n").0, ErrorKind::SignalWidth { width: 4, .. });
    assert_matches!(refusal("b,c\n1,2\n").0, ErrorKind::SignalOrder { .. });
}

#[test]
fn a_matrix_may_have_a_header_and_an_index() {
    for text in ["1,2\n3,4\n", ",0,1\n0,1,2\n1,3,4\n", "a\tb\n1\t2\n3\t4"] {
        assert_eq!(read_matrix(file(text).path(), 99).unwrap(), [[1.0, 2.0], [3.0, 4.0]]);
    }
    assert_eq!(
        read_matrix(file("1,2\n3,\n").path(), 99).unwrap_err().kind,
        ErrorKind::MissingEntry
    );
}

#[test]
fn a_small_unicode_text_is_read_up_to_its_limit() {
    let utf_16: Vec<u8> = "\u{FEFF}a: é".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in ["\u{FEFF}a: é".as_bytes(), "a: é".as_bytes(), &utf_16] {
        let size = bytes.len() as u64;
        assert_eq!(read_text(file(bytes).path(), size).unwrap(), "a: é");
        let error = read_text(file(bytes).path(), size - 1).unwrap_err();
        assert_eq!(error.kind, ErrorKind::TooLarge { bytes: size, limit: size - 1 });
    }
}

#[test]
fn a_text_in_another_encoding_is_rejected_with_the_cause() {
    let get_message = |bytes: &[u8]| read_text(file(bytes).path(), 99).unwrap_err().to_string();
    let message = get_message(b"a: 1\nunit: \xB0C");
    assert!(message.contains("line 2") && message.contains("not UTF-8"), "{message}");
    assert!(get_message(b"a\0:\0 \x001\0").contains("UTF-16 without a byte-order mark"));
}
