//! Files that are no proper FMUs.

use std::assert_matches;
use std::fs;

use tarex_core::Plant;
use tarex_plugins::fmu::{self, Fault, Fmu};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::support::*;

fn fault(file: &Packed) -> Fault {
    fmu::description(&file.0).unwrap_err().fault
}

/// Changes the size that the archive's directory states for its last entry.
fn state_size(file: &Packed, bytes: u32) {
    let mut content = fs::read(&file.0).unwrap();
    let record = content.windows(4).rposition(|it| it == b"PK\x01\x02").unwrap();
    content[record + 24..record + 28].copy_from_slice(&bytes.to_le_bytes());
    fs::write(&file.0, content).unwrap();
}

#[test]
fn no_entry_leaves_the_folder() {
    let outside = tempfile::tempdir().unwrap();
    let target = outside.path().join("escaped");
    let beside = format!("{}/escaped", outside.path().file_name().unwrap().display());
    for name in [
        target.display().to_string(),
        format!("../{beside}"),
        format!("resources/../../{beside}"),
        format!("resources\\..\\..\\{beside}"),
    ] {
        let file = Parts::example(3).with_file(&name, "x").pack();
        refused(file.fmu(), &["plant.path", "outside its folder"]);
    }
    let file = Parts::example(3).pack();
    let opened = fs::File::options().read(true).write(true).open(&file.0).unwrap();
    let mut zip = ZipWriter::new_append(opened).unwrap();
    zip.add_symlink("resources", outside.path().display(), SimpleFileOptions::default()).unwrap();
    zip.start_file("resources/escaped", SimpleFileOptions::default()).unwrap();
    zip.finish().unwrap();
    refused(file.fmu(), &["`resources`", "outside its folder"]);
    assert!(!target.exists());
}

#[test]
fn an_archive_cannot_grow_without_limit() {
    let padded = Parts::example(3).with_file("resources/zeros", vec![0; 1 << 20]);
    let honest = padded.pack();
    state_size(&honest, 2_000_000_000);
    refused(honest.fmu(), &["more than 1024 MiB"]);
    let lying = padded.pack();
    state_size(&lying, 100);
    refused(lying.fmu(), &["cannot be unpacked", "resources/zeros"]);

    let wordy = Packed::of([("modelDescription.xml", b"<a/>".as_slice())]);
    state_size(&wordy, 100_000_000);
    assert_matches!(fault(&wordy), Fault::TooLarge { most: 64, .. });
    let deep = Parts::example(3).with_file(&format!("resources/{}x", "a/".repeat(40)), "");
    assert_matches!(fault(&deep.pack()), Fault::TooLarge { most: 32, .. });
    let entities = "<!DOCTYPE a [<!ENTITY b 'c'>]><fmiModelDescription fmi";
    let expanding = Parts::example(3).replace("<fmiModelDescription fmi", entities);
    assert_matches!(fault(&expanding.pack()), Fault::BadDescription(_));
}

#[test]
fn a_damaged_or_foreign_archive_says_what_it_is() {
    let example = Parts::example(2);
    let xml = example.xml.as_bytes();
    refused(Fmu::new("nowhere.fmu"), &["plant.path", "nowhere.fmu is no file"]);
    let cut = example.pack();
    let whole = fs::read(&cut.0).unwrap();
    fs::write(&cut.0, &whole[..whole.len() / 2]).unwrap();
    assert_matches!(fault(&cut), Fault::Damaged(_));
    assert_matches!(fault(&Packed::of([("a/modelDescription.xml", xml)])), Fault::NoDescription);
    let foreign = Packed::of([("./modelDescription.xml", xml), ("binaries/win32/a.dll", b"")]);
    refused(foreign.fmu(), &[&example.binary(), "only binaries for win32"]);
    let short = Parts { library: example.library[..2000].into(), ..example.clone() };
    refused(short.pack().fmu(), &["cannot be loaded"]);

    for (old, new, phrase) in [
        ("fmiVersion=\"2.0", "fmiVersion=\"1.0", "is for FMI 1.0"),
        ("Identifier=\"", "Identifier=\"../", "no plain name"),
        ("Identifier=\"", "Identifier=\"other_", "does not hold"),
        ("valueReference=\"7\"", "valueReference=\"x\"", "<ScalarVariable> in line"),
        ("index=\"5\"", "index=\"0\"", "no variable"),
        ("name=\"gravity\"", "name=\"mass\"", "repeats the name `mass`"),
        ("</ModelStructure>", "", "faulty modelDescription.xml"),
        ("causality=\"input\"", "", "no real input"),
    ] {
        refused(example.clone().replace(old, new).pack().fmu(), &["plant.path", phrase]);
    }
}

#[test]
fn a_description_may_be_in_another_encoding() {
    let xml = Parts::example(3).replace("unit=\"kg\"", "unit=\"µg\"").xml;
    let marked = format!("\u{feff}{xml}");
    let wide: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin: Vec<u8> = xml.chars().map(|it| it as u8).collect();
    // The standard forbids Latin-1. Such a description still opens, with its letters replaced.
    for (bytes, unit) in [(marked.as_bytes(), "µg"), (&wide, "µg"), (&latin, "\u{fffd}g")] {
        let description = fmu::description(&Packed::of([("modelDescription.xml", bytes)]).0);
        assert_eq!(description.unwrap().variables[7].unit.as_deref(), Some(unit));
    }
}

#[test]
fn a_new_export_replaces_the_loaded_one() {
    let file = Parts::example(3).pack();
    let position = || file.fmu().describe(SAMPLE_TIME).unwrap().rest_point[0].1;
    assert!(position() > 0.2);
    fs::copy(&Parts::awkward(3).pack().0, &file.0).unwrap();
    assert_eq!(position(), 0.0);
}
