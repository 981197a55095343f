//! The `data` section: the columns and conventions of logs.

mod forms;
mod treatment;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tarex_core::Numbers;
use tarex_core::output_error::Nuisance;
use tarex_logs::{
    Column, DecimalMark, Options, Reference, Resample, Sheet, TimeUnit, Unwrap, Wanted, Window,
};

use super::channels::Channel;
use super::error::{Error, Result};

pub use forms::LoadSteps;
use forms::{AutoSwitch, Delays, MissingMark, Resampling, Span, Unwrapping};
use treatment::{Change, Treatment};

/// The fraction by which two sample times may differ before one of them must be a mistake.
pub const SAMPLE_TIME_TOLERANCE: f64 = 0.02;

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct DataSection {
    /// The time column, by its name or by its position from 1.
    pub time: Option<Column>,
    /// The state columns.
    pub states: Option<Vec<Column>>,
    /// The output columns.
    pub outputs: Option<Vec<Column>>,
    /// The input columns.
    pub inputs: Option<Vec<Column>>,
    /// Fit a constant term. Designs then allow for it.
    pub offset: bool,
    /// For an output-error model: fit a straight line in time too. Designs then allow for it.
    pub trend: Option<bool>,
    /// For an output-error model: the value of each input before the log, with the rig at rest.
    pub input_before: Option<Numbers>,
    /// For an output-error model: whether each log starts at rest, with its first inputs.
    pub at_rest: Option<AutoSwitch>,
    /// For an output-error model: the times of load steps at the input, in seconds from the first
    /// stamp.
    pub load_steps: Option<LoadSteps>,
    /// For an output-error model: whether each log has its own offset.
    pub offset_per_log: Option<AutoSwitch>,
    /// For an output-error model under feedback: the column of the setpoint, or of a signal that is
    /// added to the controller's output.
    pub setpoint: Option<Column>,
    /// The sheet of a workbook, by its name or by its position from 1.
    pub sheet: Option<Sheet>,
    /// Further words or numbers that stand for a missing value. Rows that hold one are skipped.
    pub missing: Vec<MissingMark>,
    /// The sample time to bring all columns to, in seconds. `true` takes the stated sample time,
    /// or else that of the slowest measurement.
    pub resample: Option<Resampling>,
    /// A known delay to remove, in samples: the dead time of all inputs, or some by name.
    pub delay: Option<Delays>,
    /// The part of each log to use, in seconds from its first stamp.
    pub window: Option<Span>,
    /// The angles or counters whose jumps of a full turn are to be removed.
    pub unwrap: Option<Unwrapping>,
    /// The unit of a numeric time column: ns, us, ms, s, min, h or d.
    pub time_unit: Option<String>,
    /// The decimal mark, for files that leave it open.
    pub decimal: Option<DecimalMark>,
    /// How values relate to the operating point, for files that do not say.
    pub values: Option<Reference>,
    /// The columns to validate the model on, if they are others.
    pub validation: Option<ValidationColumns>,
}

/// They are read from the logs for validation or, if there are none, from the fitted logs.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ValidationColumns {
    /// The state columns.
    pub states: Option<Vec<Column>>,
    /// The output columns.
    pub outputs: Option<Vec<Column>>,
    /// The input columns.
    pub inputs: Option<Vec<Column>>,
}

impl DataSection {
    /// The nuisance terms that every fit of an output-error model has, and designs allow for.
    pub fn list_nuisances(&self) -> Vec<Nuisance> {
        let terms = [(self.offset, Nuisance::Offset), (self.trend == Some(true), Nuisance::Trend)];
        terms.into_iter().filter_map(|(is_set, term)| is_set.then_some(term)).collect()
    }

    /// Adds the nuisance terms of a saved `estimate` to `section`, unless that sets their keys.
    pub fn inherit_nuisances(section: &mut Option<Self>, estimate: &Value, is_offset_given: bool) {
        let has_offset =
            |output: &Value| output["offset"].is_number() || output["offset_per_log"] == true;
        if !is_offset_given && estimate["outputs"].as_array().into_iter().flatten().any(has_offset)
        {
            section.get_or_insert_default().offset = true;
        }
        if estimate["trend"] == true {
            section.get_or_insert_default().trend.get_or_insert(true);
        }
    }

    /// Finds every mistake that shows without a log.
    pub fn check(&self, sample_time: Option<f64>) -> Result<()> {
        self.options(sample_time)?;
        self.treatments().iter().try_for_each(Treatment::check)
    }

    /// Finds the names in `delay` and `unwrap` that are neither a channel nor a column, if the
    /// config names the `measured` channels and the `inputs`.
    pub fn check_targets(&self, measured: &[Channel], inputs: &[Channel]) -> Result<()> {
        if measured.is_empty() || inputs.is_empty() {
            return Ok(());
        }
        let channels = measured.iter().chain(inputs).map(|channel| channel.name.clone());
        let names: Vec<String> = channels.collect();
        let columns =
            [&self.states, &self.outputs, &self.inputs].into_iter().flatten().flatten().cloned();
        let all = names.iter().cloned().map(Column::from).chain(columns);
        self.treat(&mut all.map(Wanted::input).collect::<Vec<_>>(), &names)
    }

    /// Whether some column is shifted in time.
    pub fn has_delay(&self) -> bool {
        self.treatments()
            .iter()
            .any(|treatment| matches!(treatment.change, Change::Delay(samples) if samples != 0))
    }

    /// Gives the `wanted` columns, which are those of the channels `names`, their delays and
    /// their unwrapping.
    pub fn treat(&self, wanted: &mut [Wanted], names: &[String]) -> Result<()> {
        self.treatments().iter().try_for_each(|treatment| treatment.apply(wanted, names))
    }

    fn treatments(&self) -> Vec<Treatment> {
        let named =
            |name: &String, change| Treatment { target: Some(name.as_str().into()), change };
        let delays = match &self.delay {
            None => Vec::new(),
            Some(Delays::Inputs(samples)) => {
                vec![Treatment { target: None, change: Change::Delay(*samples) }]
            }
            Some(Delays::ByName(all)) => {
                all.iter().map(|(name, &samples)| named(name, Change::Delay(samples))).collect()
            }
        };
        let angle = |column: &Column| Treatment {
            target: Some(column.clone()),
            change: Change::Unwrap(Unwrap::Angle),
        };
        let unwraps = match &self.unwrap {
            None => Vec::new(),
            Some(Unwrapping::Angles(columns)) => columns.iter().map(angle).collect(),
            Some(Unwrapping::Periods(all)) => all
                .iter()
                .map(|(name, &period)| named(name, Change::Unwrap(Unwrap::Period(period))))
                .collect(),
        };
        delays.into_iter().chain(unwraps).collect()
    }

    fn resample(&self, stated: Option<f64>) -> Result<Option<Resample>> {
        match self.resample {
            None | Some(Resampling::Switch(false)) => Ok(None),
            Some(Resampling::Switch(true)) => Ok(Some(Resample::Automatic)),
            Some(Resampling::Seconds(seconds)) => {
                tarex_core::positive("data.resample", seconds)?;
                let differs = |stated: &f64| (seconds / stated - 1.0).abs() > SAMPLE_TIME_TOLERANCE;
                let Some(stated) = stated.filter(differs) else {
                    return Ok(Some(Resample::Every(seconds)));
                };
                let message = format!(
                    "is {seconds} s, but the model's sample time is stated as {stated} s, in \
                     `experiment.sample_time` or the prior; make them equal"
                );
                Err(Error::at_key("data.resample", message))
            }
        }
    }

    /// How to read logs whose sample time is stated as `sample_time`.
    pub fn options(&self, sample_time: Option<f64>) -> Result<Options> {
        let unit = |text: &String| {
            let message = "must be one of ns, us, ms, s, min, h and d";
            TimeUnit::parse(text).ok_or_else(|| Error::at_key("data.time_unit", message))
        };
        let mut options = Options::default();
        options.time.clone_from(&self.time);
        options.time_unit = self.time_unit.as_ref().map(unit).transpose()?;
        options.decimal = self.decimal;
        options.sheet.clone_from(&self.sheet);
        let format_mark = |mark: &MissingMark| match mark {
            MissingMark::Word(word) => word.clone(),
            MissingMark::Number(number) => number.to_string(),
        };
        options.missing = self.missing.iter().map(format_mark).collect();
        options.window = self.window.map(Window::from).unwrap_or_default();
        // Nothing else that is set so far can be invalid.
        options.validate().map_err(|error| Error::at_key("data.window", error))?;
        options.resample = self.resample(sample_time)?;
        options.sample_time = sample_time;
        Ok(options)
    }
}
