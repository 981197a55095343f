//! The prior of an output-error model: ranges on coefficients, or an identified ellipsoid.

use tarex_core::Numbers;
use tarex_core::capacity::LARGEST;
use tarex_core::output_error::{
    Ellipsoid, KnownOrders, LogSet, Orders, OutputPrior, Prior, TransferModel,
};

use super::parts::{counts, transfers};
use crate::config::channels::Channels;
use crate::config::error::{Error, Result};
use crate::config::sections::Sections;
use crate::config::transfer::{Evidence, Transfer, TransferSection, Uncertain};

/// `known` is what the `model` section fixes; the prior has to agree with it.
pub fn priors(
    sections: &Sections,
    channels: &Channels,
    known: &[KnownOrders],
) -> Result<Option<Vec<OutputPrior>>> {
    let Some(transfers) = transfers(sections)? else { return Ok(None) };
    if transfers.len() != known.len() {
        let message = format!(
            "has a model for {} output(s), but there are {}; give one for each under \
             `prior.outputs`",
            transfers.len(),
            known.len()
        );
        return Err(Error::at_key("prior", message));
    }
    let is_listed = sections.prior.as_ref().is_some_and(|prior| prior.outputs.is_some());
    let one = |(at, (section, known)): (usize, (&TransferSection, &KnownOrders))| {
        let key = if is_listed { format!("prior.outputs[{at}]") } else { "prior".into() };
        let models = prior(&key, section, channels.inputs.len(), known)?;
        let mut logs = read_logs(&format!("{key}.evidence"), section, channels.inputs.len())?;
        let alternatives = match (logs.first(), &section.alternatives) {
            (Some(first), _) => Some(first.alternatives.clone()),
            (None, Some(models)) => Some(read_alternatives(
                &format!("{key}.alternatives"),
                models,
                channels.inputs.len(),
            )?),
            (None, None) => section.residual_rms.is_none().then(Vec::new),
        };
        // Orders that the config states in full are not open.
        logs.retain(|_| !known.is_complete());
        agree(models.orders(), known)?;
        let checked = |rms| tarex_core::positive(&format!("{key}.residual_rms"), rms);
        let residual_rms =
            section.residual_rms.filter(|&rms| rms != 0.0).map(checked).transpose()?;
        let excited_hz = section.excited_hz.clone().unwrap_or_default();
        let is_band = |[low, high]: &[f64; 2]| 0.0 <= *low && low <= high && *high > 0.0;
        if ![0, channels.inputs.len()].contains(&excited_hz.len())
            || !excited_hz.iter().flatten().all(is_band)
        {
            let message = "must have [low, high] in hertz, or null, for each input";
            return Err(Error::at_key(format!("{key}.excited_hz"), message));
        }
        let grows = models.nominal().is_unstable();
        let allows_unstable =
            section.stable.map_or(grows && section.set.is_none(), |stable| !stable);
        let mut prior = OutputPrior {
            models,
            residual_rms,
            logs,
            alternatives,
            excited_hz,
            allows_unstable,
            error_band_hz: section.error_band_hz,
        };
        prior.retain_consistent_logs();
        Ok(prior)
    };
    transfers.iter().zip(known).enumerate().map(one).collect::<Result<_>>().map(Some)
}

fn read_alternatives(
    key: &str,
    models: &[Transfer],
    input_count: usize,
) -> Result<Vec<TransferModel>> {
    if models.iter().any(|model| model.b.len() != input_count) {
        let message = format!("must have a row of `b` for each of the {input_count} inputs");
        return Err(Error::at_key(key, message));
    }
    models.iter().map(|model| model.model().map_err(|error| Error::at_key(key, error))).collect()
}

fn read_logs(key: &str, section: &TransferSection, inputs: usize) -> Result<Vec<LogSet>> {
    let one = |(at, evidence): (usize, &Evidence)| {
        let key = format!("{key}[{at}]");
        if evidence.model.b.len() != inputs || evidence.process.is_some() && inputs != 1 {
            return Err(Error::at_key(
                key,
                format!("must have a row of `b` for each of the {inputs} inputs"),
            ));
        }
        evidence.to_log_set().map_err(|error| Error::at_key(key, error))
    };
    section.evidence.iter().flatten().enumerate().map(one).collect()
}

fn agree(orders: &Orders, known: &KnownOrders) -> Result<()> {
    let agrees = known.na.is_none_or(|na| na == orders.na())
        && known.nb.as_ref().is_none_or(|nb| nb == orders.nb())
        && known.nk.as_ref().is_none_or(|nk| nk == orders.nk());
    let message = format!(
        "differs from the prior, which has na = {}, nb = {:?} and nk = {:?}; use those, or leave \
         the orders out",
        orders.na(),
        orders.nb(),
        orders.nk()
    );
    if agrees { Ok(()) } else { Err(Error::at_key("model", message)) }
}

fn prior(
    key: &str,
    section: &TransferSection,
    inputs: usize,
    known: &KnownOrders,
) -> Result<Prior> {
    let a = ranges(&format!("{key}.a"), &section.a)?;
    if a.first() != Some(&[1.0, 1.0]) {
        let message =
            "must start with 1, as in `[1, [-0.96, -0.94]]`; divide a and b by that entry";
        return Err(Error::at_key(format!("{key}.a"), message));
    }
    let b = numerators(&format!("{key}.b"), section, inputs, known)?;
    let delays_key = format!("{key}.nk");
    let nk = match (&section.nk, &known.nk) {
        (Some(given), _) => counts(&delays_key, given.each(&delays_key, inputs, "input")?)?,
        (None, stated) => stated.clone().unwrap_or(vec![1; inputs]),
    };
    let blame = |error| Error::at_key(key, error);
    let orders = Orders::new(a.len() - 1, b.iter().map(Vec::len).collect(), nk).map_err(blame)?;
    let (low, high): (Vec<f64>, Vec<f64>) =
        a[1..].iter().chain(b.iter().flatten()).map(|&range| range.into()).unzip();
    let middle = low.iter().zip(&high).map(|(low, high)| low.midpoint(*high)).collect();
    let nominal = TransferModel::from_parameters(orders, middle).map_err(blame)?;
    let Some(set) = &section.set else {
        return Prior::from_ranges(nominal, low, high).map_err(blame);
    };
    if low != high {
        return Err(Error::at_key(key, "has both ranges and a `set`; keep one"));
    }
    let factor = Numbers::shaped(&set.factor, &format!("{key}.set.factor"), low.len(), low.len())?;
    let ellipsoid = Ellipsoid::from_factor(&set.centre, &factor).map_err(blame)?;
    Prior::from_ellipsoid(nominal, ellipsoid).map_err(blame)
}

fn ranges(key: &str, coefficients: &[Uncertain]) -> Result<Vec<[f64; 2]>> {
    let one = |(at, coefficient): (usize, &Uncertain)| {
        let is_sane = |&[low, high]: &[f64; 2]| -LARGEST <= low && low <= high && high <= LARGEST;
        let message = "must be a number, or a range from low to high within ±1e100";
        coefficient
            .range()
            .filter(is_sane)
            .ok_or_else(|| Error::at_key(format!("{key}[{at}]"), message))
    };
    coefficients.iter().enumerate().map(one).collect()
}

/// The ranges of each input's numerator.
fn numerators(
    key: &str,
    section: &TransferSection,
    inputs: usize,
    known: &KnownOrders,
) -> Result<Vec<Vec<[f64; 2]>>> {
    let is_one_row = match &section.b[..] {
        _ if inputs > 1 => false,
        // `[[x, y]]` can be a row of two coefficients, or one coefficient with a range.
        [only @ Uncertain::List(_)] if only.range().is_some() && section.set.is_none() => {
            let message = "can be two coefficients or one range; write `[x, y]` for the first, or \
                           `[{range: [x, y]}]` for the second";
            known.nb.as_ref().map(|nb| nb[0] == 1).ok_or_else(|| Error::at_key(key, message))?
        }
        [Uncertain::List(_)] => false,
        _ => true,
    };
    if is_one_row {
        return Ok(vec![ranges(key, &section.b)?]);
    }
    let row = |(at, row): (usize, &Uncertain)| match row {
        Uncertain::List(row) if section.b.len() == inputs => ranges(&format!("{key}[{at}]"), row),
        _ => Err(Error::at_key(key, format!("must have a row for each of the {inputs} inputs"))),
    };
    section.b.iter().enumerate().map(row).collect()
}
