//! Identifies a file's format by its first bytes.

use std::borrow::Cow;
use std::fmt;

/// A kind of file other than delimited text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Format {
    name: &'static str,
    remedy: &'static str,
}

const fn format(name: &'static str, remedy: &'static str) -> Format {
    Format { name, remedy }
}

/// So many bytes tell text from binary data.
pub(crate) const SAMPLE_BYTES: usize = 4096;

pub(crate) const GZIP_START: &[u8] = b"\x1F\x8B";

const UNPACK: &str = "unpack it, and name the file inside";
const SAVE_SHEET: &str = "save it as .xlsx or CSV";
const FROM_PANDAS: &str = "load it with pandas, and export it with `to_csv`";
const FROM_DIADEM: &str = "export it as CSV, with LabVIEW, DIAdem or npTDMS";
const NO_DATA: &str = "export the data themselves as CSV";

/// Formats by the bytes that they start with.
const SIGNATURES: [(&[u8], Format); 27] = [
    (b"MATLAB 7.3", Format::MAT_7_3),
    (b"# Created by Octave", format("an Octave text file", "save it again with `save -v7`")),
    (b"Octave-1-", format("an Octave binary file", "save it again with `save -v7`")),
    (b"PK\x03\x04", Format::ZIP),
    (b"\xD0\xCF\x11\xE0", format("an .xls workbook, or one with a password", SAVE_SHEET)),
    (GZIP_START, Format::GZIP),
    (b"BZh91AY", format("a bzip2 archive", UNPACK)),
    (b"\xFD7zXZ", format("an xz archive", UNPACK)),
    (b"\x28\xB5\x2F\xFD", format("a Zstandard archive", UNPACK)),
    (b"7z\xBC\xAF", format("a 7-Zip archive", UNPACK)),
    (b"Rar!\x1A", format("a RAR archive", UNPACK)),
    (b"\x89HDF", format("an HDF5 file", "export its columns as CSV, with h5py or MATLAB")),
    (b"CDF\x01", format("a NetCDF file", "export its columns as CSV, with xarray")),
    (b"PAR1\x15", format("a Parquet file", FROM_PANDAS)),
    (b"ARROW1", format("an Arrow (Feather) file", FROM_PANDAS)),
    (b"\x93NUMPY", Format::NUMPY),
    (b"\x80\x04\x95", format("a Python pickle", FROM_PANDAS)),
    (b"\x80\x05\x95", format("a Python pickle", FROM_PANDAS)),
    (
        b"SQLite format 3",
        format("an SQLite database", "export a table with `sqlite3 -csv -header`"),
    ),
    (b"TDSm", format("a LabVIEW TDMS file", FROM_DIADEM)),
    (b"MDF     ", format("an ASAM MDF file", "export it as CSV, with asammdf")),
    (b"ULog\x01", format("a PX4 ULog file", "export it with `ulog2csv`")),
    (b"\xA3\x95\x80", format("an ArduPilot log", "export it with `mavlogdump.py --format csv`")),
    (b"#ROSBAG", format("a ROS bag", "export a topic with `rostopic echo -p -b`")),
    (b"\x89MCAP", format("an MCAP file", "export its topics as CSV, with PlotJuggler")),
    (b"%PDF-", format("a PDF document", NO_DATA)),
    (b"\x89PNG", format("a PNG image", NO_DATA)),
];

impl Format {
    pub(crate) const MAT: Self = format("a MATLAB MAT-file", "give a text file");
    pub(crate) const ZIP: Self = format("a workbook or a zip archive", UNPACK);
    pub(crate) const ARCHIVE: Self = format("a zip archive", UNPACK);
    pub(crate) const OTHER_WORKBOOK: Self = format("an .ods or .xlsb workbook", SAVE_SHEET);
    const MAT_7_3: Self = format("a MATLAB 7.3 MAT-file (HDF5)", "save it again with `save -v7`");
    pub(crate) const MAT_4: Self = format("a MATLAB version 4 MAT-file", "give a text file");
    pub(crate) const NUMPY: Self = format("a NumPy file", "give a text file");
    pub(crate) const GZIP: Self = format("a gzip archive", UNPACK);
    const JSON: Self =
        format("JSON", "export it as CSV, as pandas does with `read_json` and `to_csv`");
    const MARKUP: Self = format("XML or HTML", NO_DATA);
    const UTF_32: Self = format("text in UTF-32", "save it as UTF-8");
    const BINARY: Self = format(
        "a binary file of an unknown format, or UTF-16 without a byte-order mark",
        "export it as CSV in UTF-8, .xlsx, .npz or .mat (`-v7`)",
    );

    /// How to turn such a file into one that can be read.
    pub fn remedy(&self) -> &'static str {
        self.remedy
    }

    /// This format with the remedy for a file that must be text.
    pub(crate) fn require_text(self) -> Self {
        if self == Self::UTF_32 {
            self
        } else {
            Self { remedy: "give a text file in UTF-8", ..self }
        }
    }

    /// The format of a file that starts with these bytes, unless it is plain text.
    pub(crate) fn of(start: &[u8]) -> Option<Self> {
        if let Some((_, format)) = SIGNATURES.iter().find(|known| start.starts_with(known.0)) {
            Some(*format)
        } else if start.get(124..128) == Some(b"\x00\x02IM") {
            Some(Self::MAT_7_3)
        } else if start.starts_with(b"MATLAB 5.0 MAT-file")
            || matches!(start.get(124..128), Some(b"\x00\x01IM" | b"\x01\x00MI"))
        {
            Some(Self::MAT)
        } else if start.starts_with(b"\xFF\xFE\0\0") || start.starts_with(b"\0\0\xFE\xFF") {
            Some(Self::UTF_32)
        } else if is_mat_4(start) {
            Some(Self::MAT_4)
        } else {
            is_binary(start).then_some(Self::BINARY)
        }
    }

    /// The format of text that is no table.
    pub(crate) fn of_text(start: &[u8]) -> Option<Self> {
        let text = decode_sample(start);
        let mut letters = text.chars().filter(|letter| !letter.is_whitespace());
        match (letters.next()?, letters.next()?) {
            ('{', '"' | '}') | ('[', '{' | '[' | '"') => Some(Self::JSON),
            ('[', _) if text.trim_end().ends_with(']') && !text.trim().contains('\n') => {
                Some(Self::JSON)
            }
            ('<', '?' | '!') => Some(Self::MARKUP),
            _ => None,
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

fn decode_sample(start: &[u8]) -> Cow<'_, str> {
    encoding_rs::UTF_8.decode(&start[..start.len().min(SAMPLE_BYTES)]).0
}

/// Random bytes are control characters one time in ten. A serial log may hold a few of them, and
/// a file that was cut by a power loss may end in zeros.
fn is_binary(start: &[u8]) -> bool {
    let text = decode_sample(start);
    let text = text.trim_end_matches('\0');
    let is_odd = |letter: &char| *letter < ' ' && !"\t\n\r\x0C\x1A\x1B".contains(*letter);
    let letters = text.chars().count();
    25 * text.chars().filter(is_odd).count() > letters || (letters == 0 && start.contains(&0))
}

/// Version 4 has no signature, but the five integers that it starts with are in narrow ranges.
fn is_mat_4(start: &[u8]) -> bool {
    let [kind, _, _, complex, name, ..] = start.as_chunks::<4>().0 else { return false };
    [u32::from_le_bytes, u32::from_be_bytes].into_iter().any(|integer| {
        integer(*kind) < 1053
            && integer(*complex) < 2
            && (2..=64).contains(&integer(*name))
            && start.get(20).is_some_and(u8::is_ascii_alphabetic)
    })
}
