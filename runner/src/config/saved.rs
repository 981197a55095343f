//! A saved result as a prior. [`Pilot`] reads what it records about its log.

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;
use tarex_core::Numbers;

use super::channels::{Channel, list_column_names};
use super::data::DataSection;
use super::entries::Entries;
use super::error::{Error, Result};
use super::pilot::{Doubt, Pilot};
use super::sections::{FORMAT_VERSION, PriorSection, Sections};
use super::transfer::{
    Evidence, ModelSection, SetSection, Structure, Transfer, TransferSection, Uncertain,
};

#[derive(Deserialize)]
struct SavedResult<Estimate> {
    estimate: Estimate,
    #[serde(default)]
    disturbance: SavedBound,
    #[serde(default, alias = "outputs")]
    states: Vec<Channel>,
    #[serde(default)]
    inputs: Vec<Channel>,
}

#[derive(Default, Deserialize)]
struct SavedBound {
    energy: Option<f64>,
    times_residual: Option<f64>,
}

#[derive(Deserialize)]
struct SavedStateEstimate {
    #[serde(rename = "A")]
    a: Entries,
    #[serde(rename = "B")]
    b: Entries,
    weight: Option<Numbers>,
    sample_time: Option<f64>,
    residual_energy: Option<f64>,
    transitions: Option<usize>,
}

#[derive(Deserialize)]
struct SavedTransferEstimate {
    outputs: Vec<SavedOutput>,
    sample_time: Option<f64>,
}

#[derive(Deserialize)]
struct SavedOutput {
    a: Vec<Uncertain>,
    b: Vec<Uncertain>,
    nk: Numbers,
    residual_rms: f64,
    set: Option<SavedSet>,
    #[serde(default)]
    candidates: Vec<IgnoredAny>,
    evidence: Option<Vec<Evidence>>,
    alternatives: Option<Vec<Transfer>>,
    paths: Option<Vec<SavedPath>>,
    assumed_stable: Option<bool>,
    error_band_hz: Option<[f64; 2]>,
}

#[derive(Deserialize)]
struct SavedPath {
    excited_hz: Option<[f64; 2]>,
}

#[derive(Deserialize)]
struct SavedSet {
    kind: String,
    centre: Vec<f64>,
    factor: Numbers,
}

fn reject_prior(message: String) -> Error {
    Error::at_key("prior.from", message)
}

pub fn no_result(key: &str, name: &str, cause: impl std::fmt::Display) -> Error {
    Error::at_key(key, format!("{name} is no tarex result ({cause}); name a result.json"))
}

fn no_set(name: &str) -> Error {
    reject_prior(format!(
        "{name} holds no guaranteed set; identify again with a valid `disturbance` bound"
    ))
}

/// `name` is what messages call the result. A config with no `model` takes the result's structure.
pub fn take_as_prior(result: &Value, name: &str, sections: &mut Sections) -> Result<()> {
    let version = result["version"]
        .as_u64()
        .ok_or_else(|| no_result("prior.from", name, "it has no version"))?;
    if version != FORMAT_VERSION {
        return Err(reject_prior(format!(
            "{name} has version {version}, but this tarex reads version {FORMAT_VERSION}; update \
             tarex"
        )));
    }
    if result["estimate"].is_null() {
        let message = format!("{name} holds no estimate; name the result of `identify` or `run`");
        return Err(reject_prior(message));
    }
    let is_output_error = result["estimate"].get("outputs").is_some();
    if is_output_error && sections.model.is_none() {
        let structure = Structure::OutputError;
        sections.model = Some(ModelSection { structure, ..ModelSection::default() });
    }
    if is_output_error != sections.is_output_error() {
        return Err(reject_prior(format!(
            "{name} holds a model of the other structure; identify its log again with this `model`"
        )));
    }
    let unreadable = |error| no_result("prior.from", name, error);
    let mut pilot = Pilot::deserialize(result).map_err(unreadable)?;
    if is_output_error {
        let saved = SavedResult::deserialize(result).map_err(unreadable)?;
        pilot.doubts = take_transfers(saved, name, sections)?;
        let is_offset_given = sections.is_offset_given;
        DataSection::inherit_nuisances(&mut sections.data, &result["estimate"], is_offset_given);
    } else {
        let saved = SavedResult::<SavedStateEstimate>::deserialize(result).map_err(unreadable)?;
        pilot.estimate.input_rms = saved.input_rms().unwrap_or_default();
        take_state_model(saved, name, sections)?;
    }
    // A stated sample time that the pilot's stamps allow is the one that its model is for.
    if let Some(stated) = sections.experiment.sample_time
        && let Some(PriorSection { sample_time: Some(own), .. }) = &mut sections.prior
    {
        let allows_stated = |fraction: &mut f64| (stated / *own - 1.0).abs() <= *fraction;
        if pilot.estimate.sample_time_uncertainty.take_if(allows_stated).is_some() {
            *own = stated;
        }
    }
    sections.pilot = Some(pilot);
    sections.resolve_pilot_limits();
    Ok(())
}

fn take_state_model(
    saved: SavedResult<SavedStateEstimate>,
    name: &str,
    sections: &mut Sections,
) -> Result<()> {
    let estimate = saved.estimate;
    let weight = estimate.weight.ok_or_else(|| no_set(name))?;
    let data = sections.data();
    adopt_channels(&mut sections.states, saved.states, &data.states, name)?;
    adopt_channels(&mut sections.inputs, saved.inputs, &data.inputs, name)?;

    sections.prior = Some(PriorSection {
        a: Some(estimate.a),
        b: Some(estimate.b),
        weight: Some(weight),
        sample_time: estimate.sample_time,
        ..PriorSection::default()
    });
    Ok(())
}

/// Returns why the sets are less firm than they look.
fn take_transfers(
    saved: SavedResult<SavedTransferEstimate>,
    name: &str,
    sections: &mut Sections,
) -> Result<Vec<Doubt>> {
    let estimate = saved.estimate;
    let mut doubts = Vec::from_iter(saved.disturbance.times_residual.map(Doubt::AssumedBound));
    let mut outputs = Vec::new();
    for output in estimate.outputs {
        let set = output.set.ok_or_else(|| no_set(name))?;
        let doubt = match set.kind.as_str() {
            "proved" => None,
            "proved_within_prior" => Some(Doubt::WithinEarlierPrior),
            _ => Some(Doubt::Searched),
        };
        let lacks_rivals = !output.candidates.is_empty() && output.evidence.is_none();
        for doubt in doubt.into_iter().chain(lacks_rivals.then_some(Doubt::RivalsUnknown)) {
            doubts.extend(Some(doubt).filter(|doubt| !doubts.contains(doubt)));
        }
        outputs.push(TransferSection {
            a: output.a,
            b: output.b,
            nk: Some(output.nk),
            set: Some(SetSection { centre: set.centre, factor: set.factor }),
            residual_rms: Some(output.residual_rms),
            evidence: output.evidence,
            alternatives: output.alternatives,
            error_band_hz: output.error_band_hz,
            stable: output.assumed_stable.filter(|&it| !it),
            excited_hz: output.paths.map(|paths| paths.iter().map(|it| it.excited_hz).collect()),
        });
    }
    let data = sections.data();
    adopt_channels(&mut sections.outputs, saved.states, &data.outputs, name)?;
    adopt_channels(&mut sections.inputs, saved.inputs, &data.inputs, name)?;
    let sample_time = estimate.sample_time;
    sections.prior =
        Some(PriorSection { outputs: Some(outputs), sample_time, ..PriorSection::default() });
    Ok(doubts)
}

impl SavedResult<SavedStateEstimate> {
    /// The set's weight is the regressors' Gram matrix over the unused part of the bound.
    fn input_rms(&self) -> Option<Vec<f64>> {
        let estimate = &self.estimate;
        let unused = self.disturbance.energy? - estimate.residual_energy?;
        let weight = estimate.weight.as_ref()?.matrix("prior.from").ok()?;
        let rms = |(at, input): (usize, &Channel)| {
            let at = self.states.len() + at;
            let mean_square = weight.get((at, at))? * unused / estimate.transitions? as f64;
            Some(mean_square.sqrt() * input.scale).filter(|rms| rms.is_normal())
        };
        self.inputs.iter().enumerate().map(rms).collect()
    }
}

/// Takes the result's channels if the config has none, and else checks that they agree.
fn adopt_channels(
    own: &mut Option<Vec<Channel>>,
    theirs: Vec<Channel>,
    columns: &Option<Vec<tarex_logs::Column>>,
    name: &str,
) -> Result<()> {
    let listed = own.as_ref().map(|own| own.iter().map(|channel| channel.name.clone()).collect());
    let names: Vec<String> = listed.or(list_column_names(columns)).unwrap_or_default();
    for (at, channel) in theirs.iter().enumerate() {
        if names.iter().position(|own| *own == channel.name).is_some_and(|own| own != at) {
            return Err(reject_prior(format!(
                "{name} has `{}` in another position; list the channels in its order",
                channel.name
            )));
        }
    }
    let Some(own) = own else {
        *own = Some(theirs).filter(|theirs| !theirs.is_empty());
        return Ok(());
    };
    for (own, theirs) in own.iter().zip(&theirs) {
        let units_differ = own.unit.is_some() && theirs.unit.is_some() && own.unit != theirs.unit;
        if own.scale != theirs.scale || units_differ {
            return Err(reject_prior(format!(
                "{name} has another scale or unit for `{}`; use the same, or identify again",
                own.name
            )));
        }
    }
    Ok(())
}
