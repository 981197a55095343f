//! The commands that need no config.

use std::io::Write;
use std::path::Path;

use tarex_plugins::fmu;

use super::arguments::{Options, Starter, interface};
use super::failure::{Failure, Result, Status};
use super::terminal::print_stdout;
use crate::present::first_log::quoted;
use crate::present::{WriteError, fmu_listing};

/// Writes a starter config, never over an existing file.
pub fn init(file: &Path, kind: Starter, options: &Options) -> Result {
    let starter = match kind {
        Starter::Pilot => include_str!("starters/pilot.yaml"),
        Starter::Log => include_str!("starters/log.yaml"),
        Starter::Parameters => include_str!("starters/parameters.yaml"),
        Starter::State => include_str!("starters/state.yaml"),
    };
    if !options.set.is_empty() {
        let message = "--set: `init` writes the starter as it is, so the value would be lost; edit \
                       the file, or give `--set` to the command that reads it";
        return Err(Failure::new(Status::BadInput, message));
    }
    if file == Path::new("-") {
        return print_stdout(starter);
    }
    let path = options.out.as_ref().map_or(file.into(), |directory| directory.join(file));
    if path.exists() {
        let message = "exists already; name another file: `tarex init other.yaml`";
        return Err(Failure::new(Status::BadInput, format!("{}: {message}", path.display())));
    }
    let write = || {
        std::fs::create_dir_all(path.parent().unwrap_or(Path::new("")))?;
        std::fs::File::create_new(&path)?.write_all(starter.as_bytes())
    };
    write().map_err(|error| WriteError::Unwritable(path.clone(), error))?;
    let name = quoted(path.display());
    print_stdout(&match kind {
        Starter::Log => {
            format!("Wrote {name}. Name your columns in it, then: tarex identify {name} LOG")
        }
        _ => format!("Wrote {name}. Try it with: tarex run {name}"),
    })?;
    if let Starter::State = kind {
        print_stdout(
            "It needs every state measured. For a few noisy sensors, as most rigs have, add --kind \
             pilot, log or parameters.",
        )?;
    }
    Ok(())
}

/// Lists a library's exports or an FMU's variables. Without a file, prints the C header.
pub fn plugins(library: Option<&Path>, json: bool) -> Result {
    let Some(library) = library else {
        return print_stdout(tarex_plugins::C_HEADER);
    };
    if library.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("fmu")) {
        let fmu = fmu::description(library).map_err(|it| Failure::new(Status::BadInput, it))?;
        let as_json = || format!("{:#}", serde_json::to_value(&fmu).unwrap_or_default());
        return print_stdout(&if json { as_json() } else { fmu_listing(&fmu) });
    }
    let offers = tarex_plugins::offers(library).map_err(|it| Failure::new(Status::BadInput, it))?;
    if json {
        return print_stdout(&format!("{:#}", serde_json::to_value(&offers).unwrap_or_default()));
    }
    print_stdout(&format!("{:8}{:24}description", "section", "name"))?;
    for offer in offers {
        print_stdout(&format!("{:8}{:23} {}", offer.section, offer.name, offer.description))?;
    }
    Ok(())
}

pub fn completions(shell: clap_complete::Shell) -> Result {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut interface(), "tarex", &mut script);
    print_stdout(&String::from_utf8_lossy(&script))
}
