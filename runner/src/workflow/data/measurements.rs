//! Measured logs in scaled deviations.

use tarex_core::Matrix;
use tarex_logs::{Column, Logs, Place, Reference, Source, Summary, Wanted};

use super::facts::{DataError, DataNote};
use super::headings::{origins, unit_mismatches};
use super::sample_time::{Purpose, require_sample_time};
use super::sources::Data;
use crate::config::resolve::Resolver;
use crate::config::{Channel, Channels};
use crate::workflow::error::Result;
use crate::workflow::result::{Note, Recording};

/// The most values of logs that are fitted in memory.
const MOST_VALUES: usize = 20_000_000;

/// Stamps that jitter by more than this share of a step are worth a remark.
const NOTABLE_JITTER: f64 = 0.005;
/// So is a sample time that is open by more than this share.
pub const NOTABLE_UNCERTAINTY: f64 = 1e-5;

/// The columns of one kind of channel, with the config key that names them.
pub struct ColumnGroup {
    pub key: &'static str,
    pub columns: Vec<Column>,
}

/// Returns the columns of the states or outputs, and those of the inputs: from `data`, else named
/// like the channels, else as many of x1, x2, … (y1, y2, …) and u1, u2, … as the first log has.
pub fn find_columns(resolver: &Resolver, logs: &[Source]) -> Result<[ColumnGroup; 2]> {
    let (sections, data) = (resolver.sections, resolver.sections.data());
    let measured = if sections.is_output_error() {
        crate::config::resolve::output_error::refuse_state_settings(sections)?;
        group(resolver, logs, "data.outputs", data.outputs, &sections.outputs, "y")?
    } else {
        group(resolver, logs, "data.states", data.states, &sections.states, "x")?
    };
    Ok([measured, group(resolver, logs, "data.inputs", data.inputs, &sections.inputs, "u")?])
}

fn group(
    resolver: &Resolver,
    logs: &[Source],
    key: &'static str,
    columns: Option<Vec<Column>>,
    channels: &Option<Vec<Channel>>,
    letter: &str,
) -> Result<ColumnGroup> {
    let first = logs.first().ok_or(DataError::NoLogs)?;
    let named =
        |channels: &Vec<Channel>| channels.iter().map(|it| it.name.as_str().into()).collect();
    if let Some(columns) = columns.or(channels.as_ref().map(named)) {
        return Ok(ColumnGroup { key, columns });
    }
    let options = resolver.sections.data().options(resolver.sample_time)?;
    // The files of one experiment have the columns only between them.
    for log in logs {
        let found = log
            .numbered_columns(letter, &options)
            .map_err(|error| DataError::Unreadable { error, keys: Vec::new() })?;
        if !found.is_empty() {
            return Ok(ColumnGroup { key, columns: found.into_iter().map(Column::from).collect() });
        }
    }
    let usual = format!("{letter}1");
    Err(DataError::ColumnsUnknown { key, source: first.to_string(), usual }.into())
}

/// One step of a log or of a simulation, in scaled deviations.
pub struct Transition<'a> {
    pub state: &'a [f64],
    pub input: &'a [f64],
    pub next: &'a [f64],
    /// Whether it starts where the previous one ended.
    pub follows: bool,
    /// The source and the line of `next`.
    pub row: (usize, u64),
}

/// An unbroken stretch of a log, in physical deviations.
pub struct Segment {
    /// The time of its first row, in samples from the log's first row that is used.
    pub start: f64,
    pub recording: Recording,
    /// The column of `data.setpoint`.
    pub setpoint: Option<Vec<f64>>,
}

/// Logs that have been parsed once, and can be replayed in constant memory.
pub struct Measurements {
    logs: Logs,
    /// For each source, what to subtract from each column.
    origins: Vec<Vec<f64>>,
    scales: Vec<f64>,
    measured: usize,
    /// The sample time that a model from them holds for.
    pub sample_time: Option<f64>,
    /// The share by which that is open, if only rounded or jittered stamps give it.
    pub sample_time_uncertainty: Option<f64>,
    pub notes: Vec<Note>,
}

impl Measurements {
    pub fn read(
        resolver: &Resolver,
        sources: &[Source],
        [measured, inputs]: &[ColumnGroup; 2],
        channels: &Channels,
    ) -> Result<Self> {
        let data = resolver.sections.data();
        let wanted = measured.columns.iter().cloned().map(Wanted::measured);
        let mut wanted: Vec<_> =
            wanted.chain(inputs.columns.iter().cloned().map(Wanted::input)).collect();
        data.treat(&mut wanted, &channels.names())?;
        let mut keys =
            [measured, inputs].map(|group| vec![group.key; group.columns.len()]).concat();
        keys.extend(data.setpoint.as_ref().map(|_| "data.setpoint"));
        wanted.extend(data.setpoint.clone().map(Wanted::input));
        let logs = Logs::read(sources, &wanted, &data.options(resolver.sample_time)?)
            .map_err(|error| DataError::Unreadable { error, keys })?;

        let mut remarks: Vec<DataNote> = logs.notes().iter().cloned().map(DataNote::Read).collect();
        let mut all_origins = Vec::new();
        for (at, source) in logs.sources().iter().enumerate() {
            let headings = logs.headings(at);
            let reference = data.values.or(Some(Reference::Absolute));
            all_origins.push(origins(source, headings, channels.all(), reference)?);
            let mismatches = unit_mismatches(source, headings, channels.all());
            remarks.extend(mismatches.into_iter().map(DataNote::UnitDiffers));
        }
        remarks.extend(data.has_delay().then_some(DataNote::DelayRemoved));
        let jitter = logs.timing().map(|timing| timing.jitter());
        remarks.extend(jitter.filter(|&jitter| jitter > NOTABLE_JITTER).map(DataNote::Jitter));
        let mut notes: Vec<Note> = remarks.into_iter().map(Note::Data).collect();
        let (sample_time, sample_time_uncertainty) =
            settle_sample_time(resolver, &logs, &mut notes)?;
        require_sample_time(&Resolver { sample_time, ..*resolver }, Purpose::Fit)?;
        let notable = sample_time_uncertainty.filter(|&share| share > NOTABLE_UNCERTAINTY);
        notes.extend(notable.map(Note::SampleTimeUncertain));
        Ok(Self {
            logs,
            origins: all_origins,
            scales: channels.scales(),
            measured: channels.measured.len(),
            sample_time,
            sample_time_uncertainty,
            notes,
        })
    }

    /// `resolver` with their sample time, which is the one that a fit holds for.
    pub fn timed<'a>(&self, resolver: Resolver<'a>) -> Resolver<'a> {
        let Self { sample_time, sample_time_uncertainty, .. } = *self;
        Resolver { sample_time, sample_time_uncertainty, ..resolver }
    }

    /// The logs to validate on, if `data` has any or the config names other columns for that.
    pub fn for_validation(
        resolver: &Resolver,
        data: &Data,
        [measured, inputs]: &[ColumnGroup; 2],
        channels: &Channels,
    ) -> Result<Option<Self>> {
        let own = resolver.sections.data().validation;
        if own.is_none() && data.validation.is_empty() {
            return Ok(None);
        }
        let own = own.unwrap_or_default();
        let group = |columns: Option<Vec<Column>>, usual: &ColumnGroup| match columns {
            Some(columns) if columns.len() != usual.columns.len() => {
                let message = format!("must list as many columns as `{}` stands for", usual.key);
                Err(crate::config::Error::at_key("data.validation", message))
            }
            Some(columns) => Ok(ColumnGroup { key: "data.validation", columns }),
            None => Ok(ColumnGroup { key: usual.key, columns: usual.columns.clone() }),
        };
        let columns = [group(own.outputs.or(own.states), measured)?, group(own.inputs, inputs)?];
        let sources = if data.validation.is_empty() { &data.logs } else { &data.validation };
        let mut logs = Self::read(resolver, sources, &columns, channels)?;
        if data.validation.is_empty() {
            // They are the fitted logs, whose notes have been given.
            logs.notes.clear();
        }
        logs.notes.retain(|note| !matches!(note, Note::SampleTimeUncertain(_)));
        Ok(Some(logs))
    }

    pub fn read_segments(&self) -> Result<Vec<Segment>> {
        let records = self.logs.records(MOST_VALUES);
        let records = records.map_err(|error| DataError::Unreadable { error, keys: Vec::new() })?;
        let mut origin = None;
        let to_segment = |mut record: tarex_logs::Record| {
            let time = record.first_time.zip(self.sample_time);
            let position = time.map_or(record.first_line as f64, |(time, step)| time / step);
            origin.take_if(|(source, _)| *source != record.source);
            let start = (position - origin.get_or_insert((record.source, position)).1).round();
            let origins = &self.origins[record.source];
            let setpoint = record.columns.drain(origins.len()..).next();
            let get_block = |first: usize, count: usize| {
                Matrix::from_fn(count, record.columns[0].len(), |i, k| {
                    record.columns[first + i][k] - origins[first + i]
                })
            };
            let (measured, inputs) = (
                get_block(0, self.measured),
                get_block(self.measured, origins.len() - self.measured),
            );
            Segment { start, recording: Recording { measured, inputs }, setpoint }
        };
        Ok(records.into_iter().map(to_segment).collect())
    }

    /// The location and the logged value of a `channel`, in one `row` of a stretch.
    pub fn reading(&self, stretch: usize, row: usize, channel: usize) -> Result<(Place, f64)> {
        let (mut rows, mut started) = (Vec::new(), 0);
        let replayed = self.logs.replay(|sample| {
            started += usize::from(!sample.follows);
            if started == stretch + 1 {
                rows.push(((sample.source, sample.line), sample.values[channel]));
            }
        });
        replayed.map_err(|error| DataError::Unreadable { error, keys: Vec::new() })?;
        let (row, value) = rows[row.min(rows.len() - 1)];
        Ok((self.place(row), value))
    }

    pub fn summary(&self) -> Summary {
        self.logs.summary().clone()
    }

    pub fn place(&self, (source, line): (usize, u64)) -> Place {
        self.logs.place(source, line)
    }

    /// Visits every pair of samples that follow each other in time.
    pub fn transitions(&self, mut visit: impl FnMut(Transition)) -> Result<()> {
        let mut before = vec![0.0; self.scales.len()];
        let mut now = before.clone();
        let mut follows = false;
        let replayed = self.logs.replay(|sample| {
            std::mem::swap(&mut before, &mut now);
            let deviations = sample.values.iter().zip(&self.origins[sample.source]);
            for ((slot, scale), (value, origin)) in now.iter_mut().zip(&self.scales).zip(deviations)
            {
                *slot = (value - origin) / scale;
            }
            if sample.follows {
                let (state, input) = before.split_at(self.measured);
                let next = &now[..self.measured];
                visit(Transition {
                    state,
                    input,
                    next,
                    follows,
                    row: (sample.source, sample.line),
                });
            }
            follows = sample.follows;
        });
        Ok(replayed.map_err(|error| DataError::Unreadable { error, keys: Vec::new() })?)
    }
}

/// The stated sample time where the stamps allow it, and else theirs; with the share by which it
/// is open.
fn settle_sample_time(
    resolver: &Resolver,
    logs: &Logs,
    notes: &mut Vec<Note>,
) -> Result<(Option<f64>, Option<f64>)> {
    let of_pilot = resolver.sample_time_uncertainty;
    let Some(timing) = logs.timing() else { return Ok((resolver.sample_time, of_pilot)) };
    let measured = timing.sample_time();
    match resolver.sample_time {
        Some(stated) if of_pilot.is_none() && timing.agrees_with(stated) => {
            // The stated sample time of resampled logs is counted on the clock of their stamps.
            let is_resampled = logs.summary().resampled_from_rows.is_some();
            return Ok((Some(stated), timing.uncertainty().filter(|_| is_resampled)));
        }
        Some(pilots)
            if timing.agrees_with(pilots)
                || of_pilot.is_some_and(|share| (measured / pilots - 1.0).abs() <= share) => {}
        Some(stated) if resolver.contradicts(measured) => {
            let is_priors = resolver.sections.experiment.sample_time.is_none();
            return Err(DataError::LogsAtOtherRate { measured, stated, is_priors }.into());
        }
        Some(stated) => notes.push(Note::SampleTimeOfLogs { measured, stated }),
        None => {}
    }
    Ok((Some(measured), timing.uncertainty()))
}
