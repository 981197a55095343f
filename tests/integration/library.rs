//! `tarex::workflow`, with no file and no process.

use std::assert_matches;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use serde_json::json;
use tarex::config::Config;
use tarex::present::Present;
use tarex::workflow::result::{Conclusion, Recording};
use tarex::workflow::{self, Error, ErrorKind, Monitor, Observer, Progress, Source, Stage};
use tarex_core::bounds::GuaranteeKind;
use tarex_core::{LimitKind, Matrix};

use crate::support::{SMALL, Scratch};

fn small() -> Config {
    Config::from_yaml(SMALL).unwrap()
}

fn table(log: &Recording) -> Source {
    let steps = log.measured.ncols();
    let column =
        |record: &Matrix, row| (0..steps).map(|k| *record.get((row, k)).unwrap_or(&0.0)).collect();
    let columns = [
        ("time", (0..steps).map(|k| 0.5 * k as f64).collect()),
        ("x1", column(&log.measured, 0)),
        ("x2", column(&log.measured, 1)),
        ("u1", column(&log.inputs, 0)),
    ];
    Source::table("rehearsal", columns.map(|(name, values)| (name.to_owned(), values)).into())
}

#[test]
fn a_model_is_designed_for_simulated_and_identified_in_memory() {
    let monitor = Monitor::default();
    let mut config = small();
    let designed = workflow::design(&config, &monitor).unwrap();
    assert_eq!(designed.findings.guarantee.kind, GuaranteeKind::Proved);
    let signal = designed.findings.design.unwrap().signal;

    let given = Source::table("signal", vec![("u1".into(), signal.iter().copied().collect())]);
    assert!(workflow::certify(&config, &given, &monitor).unwrap().verdict.succeeded());

    let log = workflow::run(&config, &monitor).unwrap().findings.log.unwrap();
    assert_eq!(log.inputs, signal);
    let identified = workflow::identify(&config, table(&log), &monitor).unwrap();
    assert_matches!(identified.verdict.conclusion, Conclusion::Certified { .. });
    let estimate = identified.findings.state().unwrap().estimate.as_ref().unwrap();
    let [low, high] = estimate.intervals.as_ref().unwrap().a[0][1];
    assert!(low <= 0.49 && 0.49 <= high && high - low <= 2e-3);

    config.set_prior_from(&identified).unwrap().set("goal.radius", 1e-4).unwrap();
    config.assign("limits={input: none, state: none}").unwrap();
    let next = workflow::design(&config, &monitor).unwrap();
    assert_eq!(next.findings.state().unwrap().prior.as_ref().unwrap().centre.a, estimate.model.a);
}

#[test]
fn the_outcome_is_what_the_command_line_writes() {
    let outcome = workflow::run(&small(), &Monitor::default()).unwrap();
    let scratch = Scratch::new();
    assert_eq!(scratch.tarex(&["run", "small.yaml"], &[]).ok(), json!(outcome));
    for (name, content) in outcome.present().files {
        assert!(scratch.read(&format!("out/{name}")).as_bytes() == content, "{name}");
    }
}

#[test]
fn errors_carry_their_facts() {
    let refusal = |key: &str, value: f64| match workflow::design(
        small().set(key, value).unwrap(),
        &Monitor::default(),
    ) {
        Err(Error::Refused(refusal)) => refusal.cause,
        other => panic!("{other:?}"),
    };
    let tarex_core::Error::PriorTooWide { narrowing: Some(factor), .. } =
        refusal("prior.radius", 0.9)
    else {
        panic!("the prior is too wide")
    };
    assert!(
        workflow::design(small().set("prior.radius", 0.9 / factor).unwrap(), &Monitor::default())
            .is_ok()
    );

    let tarex_core::Error::LimitsConflict { kind, radius, .. } = refusal("limits.input", 1.0)
    else {
        panic!("the limit binds")
    };
    assert_eq!(kind, LimitKind::Input);
    let mut relaxed = small();
    relaxed.set("limits.input", 1.0).unwrap().set("goal.radius", 1.05 * radius).unwrap();
    assert!(workflow::design(&relaxed, &Monitor::default()).is_ok());

    let broken = Config::from_yaml(&SMALL.replace("radius: 0.011", "radius: 0")).unwrap();
    let Err(Error::Config(tarex::config::Error::Setting(setting))) = workflow::check(&broken)
    else {
        panic!("the radius is wrong")
    };
    assert_eq!((setting.key.as_deref(), setting.line), (Some("prior.radius"), Some(5)));
}

/// Cancels once it has heard `patience` reports.
struct Impatient {
    patience: usize,
    heard: AtomicUsize,
    stages: Mutex<Vec<Stage>>,
}

impl Observer for Impatient {
    fn progress(&self, progress: &Progress) {
        self.heard.fetch_add(1, Ordering::Relaxed);
        self.stages.lock().unwrap().push(progress.stage);
    }

    fn is_cancelled(&self) -> bool {
        self.heard.load(Ordering::Relaxed) >= self.patience
    }
}

#[test]
fn an_observer_hears_each_stage_and_can_cancel_at_any_of_them() {
    let mut config = small();
    config.assign("simulation.baselines=true").unwrap().assign("controller={}").unwrap();
    config.assign("experiment.rounds=2").unwrap().assign("sweep={trials: 3}").unwrap();
    let listen =
        |patience| Arc::new(Impatient { patience, heard: 0.into(), stages: Mutex::default() });
    let patient = listen(usize::MAX);
    workflow::run(&config, &Monitor::new(patient.clone())).unwrap();
    let stages = patient.stages.lock().unwrap().clone();
    for stage in [Stage::LeastEnergy, Stage::Certifying, Stage::Simulating, Stage::Controller] {
        assert!(stages.contains(&stage), "{stages:?}");
    }
    for patience in 1..=stages.len() {
        let error = workflow::run(&config, &Monitor::new(listen(patience))).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Cancelled, "after {patience}");
    }
    let error = workflow::sweep(&config, &Monitor::new(listen(2))).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
}
