//! Prints columns of a log as tarex reads them: `columns FILE NAME_OR_POSITION...`.

use std::io::{BufWriter, Write};

use tarex_logs::{Column, Logs, Options, Source, Wanted};

fn main() -> Result<(), String> {
    let mut arguments = std::env::args().skip(1);
    let source = Source::file(arguments.next().ok_or("usage: columns FILE NAME_OR_POSITION...")?);
    let column = |text: String| text.parse().map_or(Column::Name(text), Column::Position);
    let wanted: Vec<Wanted> = arguments.map(column).map(Wanted::measured).collect();

    let logs = Logs::read(&[source], &wanted, &Options::default()).map_err(|it| it.to_string())?;
    logs.notes().iter().for_each(|note| eprintln!("{note}"));
    eprintln!("{:?}", logs.summary());
    let mut out = BufWriter::new(std::io::stdout().lock());
    let mut written = Ok(());
    let replayed = logs.replay(|sample| {
        if written.is_ok() {
            let cells: Vec<String> = sample.values.iter().map(f64::to_string).collect();
            written = writeln!(out, "{}", cells.join(","));
        }
    });
    replayed.map_err(|it| it.to_string())?;
    written.and_then(|()| out.flush()).map_err(|it| it.to_string())
}
