//! From a command to its files.

use std::path::{Path, PathBuf};

use super::arguments::{Cli, CliCommand, LogArguments, Options};
use super::destination::Destination;
use super::failure::{Failure, Result, Status};
use super::journal::JournalFile;
use super::terminal::{print_stderr, print_stdout};
use super::{helpers, progress};
use crate::config::{self, Config};
use crate::present::first_log::{self, NEXT, USED};
use crate::present::{MAT_FILE, Present, Presentation, RESULT, SWEEP_TABLE, mat_file};
use crate::workflow::first_log::NextTest;
use crate::workflow::{self, Data, Monitor, Outcome, Source, Sweep};

pub fn execute(Cli { command, options }: Cli) -> Result {
    use CliCommand::{Certify, Design, Identify, Run, Tune};
    let is_experiment = matches!(
        command,
        Design { .. } | Run { .. } | Certify { .. } | Identify { .. } | Tune { .. }
    );
    if options.mat && !is_experiment {
        let message = "--mat: only `design`, `run`, `certify`, `identify` and `tune` have a signal \
            or a model to write; leave it out";
        return Err(Failure::new(Status::BadInput, message));
    }
    match &command {
        Design { config } => options.compute("design", &[config], &["input.csv"], workflow::design),
        Run { config } => {
            let outputs = ["input.csv", "log.csv", "input_round#.csv", "log_round#.csv"];
            options.compute("run", &[config], &outputs, workflow::run)
        }
        Certify { config, signal } => {
            options.compute("certify", &[config, signal], &[], |config, monitor| {
                workflow::certify(config, &Source::file(signal), monitor)
            })
        }
        Identify(logs) => options.fit("identify", logs, workflow::identify),
        Tune(logs) => options.fit("tune", logs, workflow::tune),
        CliCommand::Sweep { config } => options.sweep(config),
        CliCommand::Check { config } => {
            let checked = workflow::check(&options.read(config)?)?;
            let json = || format!("{:#}", serde_json::to_value(&checked).unwrap_or_default());
            print_stdout(&if options.json { json() } else { checked.to_string() })
        }
        CliCommand::Init { file, kind } => helpers::init(file, *kind, &options),
        CliCommand::Schema { result } => {
            let schema = if *result { workflow::result_schema() } else { config::schema() };
            print_stdout(&format!("{schema:#}"))
        }
        CliCommand::Plugins { path, .. } => helpers::plugins(path.as_deref(), options.json),
        CliCommand::Completions { shell } => helpers::completions(*shell),
    }
}

/// Runs `work` with its progress, and all that foreign code prints, on standard error.
fn watched<T>(work: impl FnOnce(&Monitor) -> T) -> T {
    tarex_plugins::fmu::with_stdout_on_stderr(|| progress::shown(work))
}

impl Options {
    fn read(&self, path: &Path) -> Result<Config> {
        self.overridden(Config::from_file(path)?)
    }

    fn overridden(&self, mut config: Config) -> Result<Config> {
        for assignment in &self.set {
            config.assign(assignment)?;
        }
        Ok(config)
    }

    fn create_destination(&self, command: &'static str, files: &[&PathBuf]) -> Destination {
        let mut destination = Destination::new(command, self.out.as_deref(), files);
        destination.add_outputs(self.mat.then_some(MAT_FILE));
        destination
    }

    /// `files` are the config and any other input; `outputs` are written beside the result.
    fn compute(
        &self,
        command: &'static str,
        files: &[&PathBuf],
        outputs: &[&'static str],
        work: impl FnOnce(&Config, &Monitor) -> workflow::Result<Outcome>,
    ) -> Result {
        let mut destination = self.create_destination(command, files);
        destination.add_outputs(outputs.iter().copied());
        let written = destination.run_guarded(|destination| {
            let config = self.read(files[0])?;
            destination.prepare(&config.files()?)?;
            let outcome = watched(|monitor| work(&config, monitor))?;
            let mat_files = Vec::from_iter(self.mat.then(|| mat_file(&outcome)));
            write_outcome(destination, &outcome, mat_files)
        })?;
        self.print_result(written, None)
    }

    fn fit(
        &self,
        command: &'static str,
        logs: &LogArguments,
        work: fn(&Config, Data, &Monitor) -> workflow::Result<Outcome>,
    ) -> Result {
        let positional: Vec<_> = [&logs.first].into_iter().chain(&logs.logs).collect();
        let mut destination = self.create_destination(command, &positional);
        destination.add_inputs(&logs.validate);
        destination.add_source_flag("--inputs", &logs.inputs);
        destination.add_source_flag("--outputs", &logs.outputs);
        if logs.has_columns() {
            destination.add_outputs([USED, NEXT]);
        }
        let (written, next) = destination.run_guarded(|destination| {
            let config = self.overridden(logs.config(command)?)?;
            destination.prepare(&config.files()?)?;
            let (fitted, validation) = (logs.fitted(), Vec::from_iter(&logs.validate));
            let sources = |paths: &[&PathBuf]| paths.iter().map(Source::file).collect::<Vec<_>>();
            let data = Data { logs: sources(&fitted), validation: sources(&validation) };
            let outcome = watched(|monitor| work(&config, data, monitor));
            let outcome = outcome.map_err(|error| logs.explained(error.into()))?;
            let mut files = Vec::from_iter(self.mat.then(|| mat_file(&outcome)));
            let used = logs.has_columns().then(|| config.portable()).transpose()?;
            let next = used.as_ref().and_then(|used| NextTest::after(used, &outcome, RESULT));
            files.extend(used.as_ref().map(first_log::used_config));
            files.extend(next.as_ref().map(first_log::next_config));
            Ok((write_outcome(destination, &outcome, files)?, next))
        })?;
        self.print_result(written, next.as_ref())
    }

    fn sweep(&self, path: &PathBuf) -> Result {
        let mut destination = self.create_destination("sweep", &[path]);
        destination.add_outputs([SWEEP_TABLE, "plot#.svg"]);
        let written = destination.run_guarded(|destination| {
            let sweep = Sweep::new(&self.read(path)?)?;
            let directory =
                destination.prepare(&sweep.files().map(PathBuf::from).collect::<Vec<_>>())?;
            let journal = JournalFile::open(directory.path())?;
            let outcome = watched(|monitor| sweep.run(Some(&journal), monitor))?;
            write_outcome(destination, &outcome, Vec::new())
        })?;
        self.print_result(written, None)
    }

    /// Prints the summary or the JSON, and returns the exit status of the verdict.
    fn print_result(&self, written: WrittenResult, next: Option<&NextTest>) -> Result {
        let WrittenResult { presentation, directory, status } = written;
        if self.json {
            print_stdout(&presentation.json)?;
            for note in &presentation.summary.notes {
                print_stderr(&format!("note: {note}"));
            }
        } else {
            let names: Vec<&str> = presentation.files.iter().map(|file| file.0.as_str()).collect();
            let next_step = next.map(|next| first_log::next_step(next, &directory));
            print_stdout(&format!(
                "{}\nWrote {} to {}\n\n{}",
                presentation.summary,
                names.join(", "),
                directory.display(),
                next_step.unwrap_or_default()
            ))?;
        }
        status
    }
}

struct WrittenResult {
    presentation: Presentation,
    directory: PathBuf,
    /// A result that misses its goal is written like any other, and the command then fails.
    status: Result,
}

fn write_outcome<T>(
    destination: &Destination,
    outcome: &Outcome<T>,
    extra_files: Vec<(String, Vec<u8>)>,
) -> Result<WrittenResult>
where
    Outcome<T>: Present,
{
    let mut presentation = outcome.present();
    // At the front, since result.json is written last.
    presentation.files.splice(..0, extra_files);
    let directory = destination.write(&presentation.files)?;
    let status = match outcome.verdict.succeeded() {
        true => Ok(()),
        false => Err(Failure::new(Status::Unmet, &outcome.verdict)),
    };
    Ok(WrittenResult { presentation, directory, status })
}
