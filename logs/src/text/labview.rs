//! LabVIEW measurement files (.lvm), whose segment headers may stand in for the time column.

use super::cell::Cell;
use crate::DecimalMark;
use crate::time::Clock;

/// The index of the line of headings, and the delimiter, if it is such a file.
pub fn header_line(lines: &[String]) -> Option<(usize, u8)> {
    lines.first().filter(|line| line.starts_with("LabVIEW Measurement"))?;
    lines.iter().enumerate().find_map(|(at, line)| {
        Some((at, line.strip_prefix("X_Value")?.bytes().next().filter(u8::is_ascii)?))
    })
}

/// Counts out the time of each row from its segment's `X0` and `Delta_X`.
#[derive(Default)]
pub struct Segments {
    /// The first `X0`, with the clock time that goes with it.
    first: Option<(f64, f64)>,
    x0: f64,
    step: Option<f64>,
    date: String,
    clock: Clock,
    clock_time: f64,
    rows: usize,
}

impl Segments {
    /// Takes in a line of a header. `value` is that of the first channel.
    pub fn describe(&mut self, key: &str, value: &str) {
        let number = match Cell::parse(value.replace(',', ".").as_bytes(), DecimalMark::Point) {
            Cell::Number(number) => Some(number),
            _ => None,
        };
        match key {
            "Date" => self.date = value.into(),
            "Time" => {
                let stamp = format!("{} {value}", self.date);
                self.clock_time = self.clock.read(&stamp, None).unwrap_or(self.clock_time);
            }
            "X0" => {
                self.x0 = number.unwrap_or(0.0);
                self.rows = 0;
            }
            "Delta_X" => self.step = number,
            _ => {}
        }
    }

    /// The time of the next row. Where `X0` stays the same, the clock tells the segments apart.
    pub fn next_time(&mut self) -> Option<f64> {
        let (x0, clock_time) = *self.first.get_or_insert((self.x0, self.clock_time));
        let start = if self.x0 == x0 { x0 + (self.clock_time - clock_time) } else { self.x0 };
        self.rows += 1;
        Some(start + (self.rows - 1) as f64 * self.step?)
    }
}
