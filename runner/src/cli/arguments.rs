//! The commands and their options.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{
    Arg, ArgAction, ArgMatches, Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum,
};

const EXAMPLES: &str = "\
Examples:
  tarex tune log.csv --inputs u --outputs y   a model and PID gains, from a log alone
  tarex init --kind pilot rig.yaml            a starter config, for a rig with no log yet
  tarex run rig.yaml                          rehearse its test on a simulated plant
  tarex design rig.yaml --out signal          the signal to play, in signal/input.csv
  tarex identify rig.yaml log.csv             the model, from the recorded log
  tarex design rig.yaml --set limits.input=45 --set bounds.type=scenario

Exit status:
  0  done
  2  bad input
  3  the goal cannot be guaranteed or was not met, or the data support no estimate
  1  anything else";

/// Models with guaranteed error bands, PID gains with proved margins, and test signals for both.
#[derive(Parser)]
#[command(name = "tarex", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: CliCommand,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub struct Options {
    /// The output directory [default: tarex-out/CONFIG-COMMAND]
    #[arg(long, global = true, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Print result.json, and nothing else, on standard output
    #[arg(long, global = true)]
    pub json: bool,
    /// Also write the signal, the model and the gains to result.mat, for MATLAB and Octave
    #[arg(long, global = true)]
    pub mat: bool,
    /// The overrides, in the order in which they were typed.
    #[arg(skip)]
    pub set: Vec<String>,
}

#[derive(Subcommand)]
pub enum CliCommand {
    /// Design a test signal and prove its guarantee
    #[command(after_help = "Example:\n  tarex design rig.yaml --set limits.input=45 --out signal")]
    Design {
        /// The YAML config
        config: PathBuf,
    },
    /// Design, simulate, identify, and check the goal
    #[command(
        after_help = "Example:\n  tarex run rig.yaml --set simulation.disturbance=adversarial"
    )]
    Run {
        /// The YAML config
        config: PathBuf,
    },
    /// Say whether your own signal guarantees the goal, and the gain that it needs
    #[command(after_help = "Example:\n  tarex certify rig.yaml my_signal.csv")]
    Certify {
        /// The YAML config
        config: PathBuf,
        /// A CSV file: time, then a column for each input
        signal: PathBuf,
    },
    /// Turn logs into a model with a guaranteed error set
    #[command(after_help = "Examples:\n  tarex identify log.csv --inputs Q1 --outputs T1\n  \
                            tarex identify rig.yaml monday.csv --validate tuesday.csv")]
    Identify(LogArguments),
    /// Find PID gains with proved margins, or judge your own. Without a log, for the config's prior
    #[command(after_help = "Examples:\n  tarex tune log.csv --inputs Q1 --outputs T1\n  \
                            tarex tune rig.yaml log.csv --set 'controller={kp: 4, ki: 0.05}'")]
    Tune(LogArguments),
    /// Study a grid of config values; run it again to resume
    #[command(after_help = "Example:\n  tarex sweep rig.yaml --set 'sweep.grid={seed: [1, 2, 3]}'")]
    Sweep {
        /// The YAML config, with a `sweep` section
        config: PathBuf,
    },
    /// Check a config without designing, and without loading any plugin
    Check {
        /// The YAML config
        config: PathBuf,
    },
    /// Write a commented starter config
    Init {
        /// Where to write it; `-` prints it
        #[arg(default_value = "tarex.yaml")]
        file: PathBuf,
        /// The job
        #[arg(long, value_enum, default_value = "state")]
        kind: Starter,
    },
    /// Print the JSON Schema of configs, for editors
    Schema {
        /// Print that of result.json instead
        #[arg(long)]
        result: bool,
    },
    /// List what a plugin library offers, which runs its code, or an FMU's variables
    #[command(after_help = "Examples:\n  tarex plugins target/release/stribeck_motor\n  \
                            tarex plugins crane.fmu")]
    Plugins {
        /// An .fmu file, or a library; the platform's prefix and suffix may be left off
        #[arg(required_unless_present = "header")]
        path: Option<PathBuf>,
        /// Print the C header of the plugin interface instead
        #[arg(long, conflicts_with = "path")]
        header: bool,
    },
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(tarex completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct LogArguments {
    /// The YAML config or, with --inputs and --outputs, the first log
    #[arg(value_name = "CONFIG|LOG")]
    pub first: PathBuf,
    /// The logs: delimited text, MATLAB .mat or Excel .xlsx
    pub logs: Vec<PathBuf>,
    /// In place of a config: an input's column, by name or position. Repeatable, or A,B
    #[arg(long, value_name = "NAME", requires = "outputs")]
    pub inputs: Vec<String>,
    /// An output's column, likewise
    #[arg(long, value_name = "NAME", requires = "inputs")]
    pub outputs: Vec<String>,
    /// Under feedback: the column of the setpoint, or of a signal added to the controller's output
    #[arg(long, value_name = "NAME")]
    pub setpoint: Option<String>,
    /// The unit of the logs' time column, if its heading has none
    #[arg(long, value_name = "UNIT", value_parser = ["ns", "us", "ms", "s", "min", "h", "d"])]
    pub time_unit: Option<String>,
    /// Another log, on which the model is only tried. Repeatable
    #[arg(long, value_name = "LOG")]
    pub validate: Vec<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Starter {
    /// A first test of a rig that has no model yet
    Pilot,
    /// A rig that you have a log of
    Log,
    /// Physical parameters, from equations and noisy sensors
    Parameters,
    /// A state model, for a rig whose every state is measured
    State,
}

const SET: &str = "set";

/// The whole interface. `--set` is no global option, because clap would keep only the values on
/// one side of the command, and so could drop a limit.
pub fn interface() -> clap::Command {
    let set = Arg::new(SET)
        .long(SET)
        .action(ArgAction::Append)
        .value_name("PATH.TO.KEY=VALUE")
        .help_heading("Common options")
        .help("Override a config value with YAML; `null` removes the key. Repeatable");
    Cli::command().mut_subcommands(|command| command.arg(set.clone())).arg(set)
}

pub fn parse(
    arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>,
) -> Result<Cli, clap::Error> {
    let matches = interface().try_get_matches_from(arguments)?;
    let mut cli = Cli::from_arg_matches(&matches)?;
    let overrides = |side: &ArgMatches| side.get_many(SET).into_iter().flatten().cloned().collect();
    let sides = [&matches].into_iter().chain(matches.subcommand().map(|command| command.1));
    cli.options.set = sides.flat_map::<Vec<String>, _>(overrides).collect();
    Ok(cli)
}
