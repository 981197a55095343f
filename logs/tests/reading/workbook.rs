//! Workbooks, written here as the few parts that one needs.

use std::assert_matches;
use std::io::{Cursor, Write};

use tarex_logs::{ErrorKind, Sheet, Wanted};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::support::*;

const RELATIONSHIPS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/// A sheet from comma-separated lines, starting at column B. `@` marks a date.
fn sheet(text: &str) -> String {
    let cell = |row: usize, (column, cell): (u8, &str)| {
        let place = format!("{}{row}", column as char);
        match cell.strip_prefix('@') {
            _ if cell.is_empty() => String::new(),
            Some(days) => format!(r#"<c r="{place}" s="1"><v>{days}</v></c>"#),
            None if cell.parse::<f64>().is_ok() => format!(r#"<c r="{place}"><v>{cell}</v></c>"#),
            None => format!(r#"<c r="{place}" t="inlineStr"><is><t>{cell}</t></is></c>"#),
        }
    };
    let row = |(row, line): (usize, &str)| {
        let cells: String = (b'B'..).zip(line.split(',')).map(|it| cell(row, it)).collect();
        format!(r#"<row r="{row}">{cells}</row>"#)
    };
    let rows: String = (1..).zip(text.lines()).map(row).collect();
    format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")
}

pub fn archive(parts: &[(String, Vec<u8>)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        zip.start_file(name.as_str(), options).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    archive(&parts(sheets))
}

pub fn parts(sheets: &[(&str, &str)]) -> Vec<(String, Vec<u8>)> {
    let mut parts = Vec::new();
    let mut entries = String::new();
    let mut links = String::new();
    for (at, (name, text)) in sheets.iter().enumerate() {
        entries += &format!(r#"<sheet name="{name}" sheetId="{at}" r:id="r{at}"/>"#);
        let target = format!(r#"Target="worksheets/{at}.xml""#);
        links +=
            &format!(r#"<Relationship Id="r{at}" Type="{RELATIONSHIPS}/worksheet" {target}/>"#);
        parts.push((format!("xl/worksheets/{at}.xml"), sheet(text)));
    }
    let main = format!(
        r#"<Relationship Id="r" Type="{RELATIONSHIPS}/officeDocument" Target="xl/workbook.xml"/>"#
    );
    let styles = r#"<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>"#;
    let fixed = [
        ("[Content_Types].xml", "<Types/>".into()),
        ("_rels/.rels", format!("<Relationships>{main}</Relationships>")),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>")),
        (
            "xl/workbook.xml",
            format!(r#"<workbook xmlns:r="{RELATIONSHIPS}"><sheets>{entries}</sheets></workbook>"#),
        ),
        ("xl/styles.xml", format!("<styleSheet>{styles}</styleSheet>")),
    ];
    parts.extend(fixed.map(|(name, content)| (name.into(), content)));
    parts.into_iter().map(|(name, text)| (name, text.into_bytes())).collect()
}

#[test]
fn the_sheet_that_has_the_columns_is_read_with_its_dates_and_without_its_footer() {
    let log = stamped("When", 30, |k| format!("@{}", 45_321.999_9 + k * 0.5 / 86_400.0));
    let log = format!("Rig 3\n\n{}Average,1,2,3", log.replace("When", "Date"));
    let logs = read(workbook(&[("Notes", "gain,2\noffset,3"), ("Empty", ""), ("Data", &log)]));
    assert_eq!((values(&logs), stretches(&logs), notes(&logs)), (samples(30), vec![30], vec![]));
    assert_sample_time(&logs, 0.5);
}

#[test]
fn a_sheet_is_chosen_by_name_or_position() {
    let [short, long] = [10, 20].map(|count| stamped("time", count, |k| k.to_string()));
    let bytes = workbook(&[("First run", &short), ("Second run", &long)]);
    assert_matches!(refusal(&bytes), ErrorKind::AmbiguousSheet { .. });
    let by_position = [Wanted::measured(2), Wanted::measured(3), Wanted::input(4)];
    let from = |sheet: Sheet| read_as(&bytes, &by_position, &options(|it| it.sheet = Some(sheet)));
    assert_eq!(values(&from("second run".into()).unwrap()), samples(20));
    assert_eq!(values(&from(1.into()).unwrap()), samples(10));
    assert_matches!(from(3.into()).unwrap_err().kind, ErrorKind::NoSheet { .. });
}

#[test]
fn an_archive_is_named_and_one_that_unpacks_past_the_limit_is_refused() {
    let ErrorKind::Unsupported { format } = refusal(archive(&[("log.csv".into(), b"1,2".into())]))
    else {
        panic!()
    };
    assert_eq!(format.to_string(), "a zip archive");

    // Stored as it is, then marked as deflated, so that the declared size is false too.
    let mut bytes = archive(&[("[Content_Types].xml".into(), crate::mat::deflated_zeros())]);
    let directory = bytes.windows(4).rposition(|it| it == b"PK\x01\x02").unwrap();
    bytes[8] = 8;
    bytes[directory + 10] = 8;
    assert_matches!(refusal(&bytes), ErrorKind::UnpacksTooLarge | ErrorKind::Damaged { .. });
    bytes[directory + 24..][..4].copy_from_slice(&(513_u32 << 20).to_le_bytes());
    assert_eq!(refusal(&bytes), ErrorKind::UnpacksTooLarge);
}
