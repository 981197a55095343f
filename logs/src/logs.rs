//! Logs that are parsed once, and replayed in constant memory.

use crate::error::{Error, ErrorKind, Place, Result};
use crate::series::{Experiment, Experiments};
use crate::{Heading, Note, Options, Resample, Source, Summary, Timing, Unwrap, Wanted, capacity};

/// Logs whose sample times differ by more than this share cannot be of one model.
const RATE_TOLERANCE: f64 = 0.1;

/// The wanted columns at one instant.
#[derive(Debug, Clone, Copy)]
pub struct Sample<'a> {
    /// As they were logged, in the order in which they were asked for. All are finite.
    pub values: &'a [f64],
    /// Whether it comes one sample time after the previous sample.
    pub follows: bool,
    /// In seconds, on the log's own clock.
    pub time: Option<f64>,
    /// An index into [`Logs::sources`].
    pub source: usize,
    /// The line or row of the first column's value.
    pub line: u64,
}

/// An unbroken stretch of samples.
#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    /// An index into [`Logs::sources`].
    pub source: usize,
    /// The line or row where it starts.
    pub first_line: u64,
    /// The time of its first sample in seconds, if the log has stamps.
    pub first_time: Option<f64>,
    /// The values of each wanted column.
    pub columns: Vec<Vec<f64>>,
}

/// The samples of one or more experiments.
#[derive(Debug)]
pub struct Logs {
    sources: Vec<Source>,
    experiments: Vec<Experiment>,
    summary: Summary,
    timing: Option<Timing>,
    notes: Vec<Note>,
}

impl Logs {
    /// Reads the `wanted` columns of all `sources`.
    ///
    /// Each source is an experiment of its own. Sources that follow each other and have the
    /// columns only between them are one experiment, and need [`Options::resample`].
    pub fn read(sources: &[Source], wanted: &[Wanted], options: &Options) -> Result<Self> {
        if sources.is_empty() || wanted.is_empty() {
            return Err(Error::new(ErrorKind::NothingToRead));
        }
        options.validate()?;
        wanted.iter().try_for_each(Wanted::validate)?;
        let mut logs = Self {
            sources: sources.into(),
            experiments: Vec::new(),
            summary: Summary { files: sources.len(), ..Summary::default() },
            timing: None,
            notes: Vec::new(),
        };
        let mut options = options.clone();
        let mut experiments = Experiments::new(sources, wanted);
        while let Some(experiment) =
            experiments.next(&options, &mut logs.summary, &mut logs.notes)?
        {
            // The first experiment chooses the sample time for the others.
            if options.resample.is_some() {
                options.resample = experiment.sample_time.map(Resample::Every);
            }
            logs.check_rate(&experiment)?;
            logs.experiments.push(experiment);
        }
        logs.measure()?;
        Ok(logs)
    }

    fn check_rate(&self, new: &Experiment) -> Result<()> {
        let first = self.experiments.iter().find_map(|it| Some((it.source, it.sample_time?)));
        match (first, new.sample_time) {
            (Some((source, others)), Some(own)) if (own / others - 1.0).abs() > RATE_TOLERANCE => {
                let other = self.sources[source].to_string();
                Err(ErrorKind::DifferentSampleTimes { own, other, others }
                    .within(&self.sources[new.source]))
            }
            _ => Ok(()),
        }
    }

    fn measure(&mut self) -> Result<()> {
        let uncertainty = self.experiments.iter().map(|it| it.uncertainty).fold(0.0, f64::max);
        let stamps = |visit: &mut dyn FnMut(f64, bool)| {
            self.replay(|sample| sample.time.into_iter().for_each(|it| visit(it, sample.follows)))
        };
        let timing = Timing::of(stamps, uncertainty)?;
        self.timing = timing;
        self.summary.rows = self.experiments.iter().map(|it| it.samples.len()).sum();
        self.summary.sample_time = timing.map(|timing| timing.sample_time());
        self.summary.sample_time_uncertainty = timing.and_then(|timing| timing.uncertainty());
        self.summary.jitter = timing.map(|timing| timing.jitter());
        Ok(())
    }

    /// Visits every sample, in order.
    pub fn replay(&self, mut visit: impl FnMut(Sample)) -> Result<()> {
        for experiment in &self.experiments {
            let mut rows = experiment.samples.rows();
            while let Some(row) = rows.next()? {
                visit(Sample {
                    values: &row.values,
                    follows: row.follows,
                    time: Some(row.time).filter(|time| !time.is_nan()),
                    source: experiment.source,
                    line: row.line,
                });
            }
        }
        Ok(())
    }

    /// The unbroken stretches, in memory, unless they hold more than `most_values` in all.
    pub fn records(&self, most_values: usize) -> Result<Vec<Record>> {
        let values = self.experiments.iter().map(|it| it.samples.len() * it.samples.width()).sum();
        if values > most_values {
            return Err(Error::new(ErrorKind::TooManyValues { values, limit: most_values }));
        }
        let mut records: Vec<Record> = Vec::new();
        self.replay(|sample| match records.last_mut().filter(|_| sample.follows) {
            Some(record) => {
                record
                    .columns
                    .iter_mut()
                    .zip(sample.values)
                    .for_each(|(to, &value)| to.push(value));
            }
            None => records.push(Record {
                source: sample.source,
                first_line: sample.line,
                first_time: sample.time,
                columns: sample.values.iter().map(|&value| vec![value]).collect(),
            }),
        })?;
        Ok(records)
    }

    /// The sources, as they were given.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// The heading of each wanted column in the experiment that a `source` belongs to. It is empty
    /// if there is no such source.
    pub fn headings(&self, source: usize) -> &[Heading] {
        let experiment = self.experiments.iter().find(|it| it.sources.contains(&source));
        experiment.map_or(&[], |experiment| &experiment.headings)
    }

    /// Where a sample is, for messages.
    pub fn place(&self, source: usize, line: u64) -> Place {
        let source = self.sources.get(source).map(Source::to_string).unwrap_or_default();
        Place { source, line: Some(line) }
    }

    /// What was read, and what was left out.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The sample time, if any two stamped samples follow each other.
    pub fn timing(&self) -> Option<Timing> {
        self.timing
    }

    /// What was assumed, done or noticed.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}

impl Wanted {
    /// Checks what can be checked without a source.
    pub fn validate(&self) -> Result<()> {
        if self.delay.unsigned_abs() > capacity::DELAY {
            return Err(Error::new(ErrorKind::DelayTooLong { delay: self.delay }));
        }
        match self.unwrap {
            Some(Unwrap::Period(period)) if !is_positive(period) => {
                Err(Error::new(ErrorKind::InvalidPeriod { period }))
            }
            _ => Ok(()),
        }
    }
}

impl Options {
    /// Checks what can be checked without a source.
    pub fn validate(&self) -> Result<()> {
        let resampled = match self.resample {
            Some(Resample::Every(seconds)) => Some(seconds),
            _ => None,
        };
        if let Some(seconds) =
            self.sample_time.into_iter().chain(resampled).find(|&seconds| !is_positive(seconds))
        {
            return Err(Error::new(ErrorKind::InvalidSampleTime { seconds }));
        }
        let start = self.window.start.unwrap_or(0.0);
        if start >= 0.0 && start < self.window.end.unwrap_or(f64::INFINITY) {
            Ok(())
        } else {
            Err(Error::new(ErrorKind::InvalidWindow))
        }
    }
}

fn is_positive(number: f64) -> bool {
    number > 0.0 && number.is_finite()
}
