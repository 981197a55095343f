//! Progress reports, and stopping at any point.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use tarex_core::bounds::{RobustLmi, Scenario};
use tarex_core::control::{Cost, robust_controller};
use tarex_core::design::{Designer, FiniteTime, Spectral, judge};
use tarex_core::progress::{Monitor, Observer, Progress, Stage};
use tarex_core::sdp::Clarabel;
use tarex_core::{Error, Problem, Random, Result};

use crate::scalar;

/// Cancels at one poll only, which is the hardest to notice.
#[derive(Default)]
struct Probe {
    cancel_at: Option<usize>,
    polls: AtomicUsize,
    heard: Mutex<Vec<Progress>>,
}

impl Observer for Probe {
    fn progress(&self, progress: &Progress) {
        self.heard.lock().unwrap().push(*progress);
    }

    fn is_cancelled(&self) -> bool {
        Some(self.polls.fetch_add(1, Ordering::Relaxed)) == self.cancel_at
    }
}

fn watched(problem: &Problem, cancel_at: Option<usize>) -> (Problem, Arc<Probe>) {
    let probe = Arc::new(Probe { cancel_at, ..Probe::default() });
    let mut problem = problem.clone();
    problem.monitor = Monitor::new(probe.clone());
    (problem, probe)
}

fn stops_anywhere<T>(problem: &Problem, work: impl Fn(&Problem) -> Result<T>) {
    let (uncancelled, probe) = watched(problem, None);
    assert!(!matches!(work(&uncancelled), Err(Error::Cancelled)));
    let polls = probe.polls.load(Ordering::Relaxed);
    for at in (0..=12).map(|part| part * (polls - 1) / 12) {
        let (problem, probe) = watched(problem, Some(at));
        assert!(matches!(work(&problem), Err(Error::Cancelled)), "at {at} of {polls}");
        let later = probe.polls.load(Ordering::Relaxed) - at;
        assert!(later < 200, "{later} polls after {at} of {polls}");
    }
}

#[test]
fn every_kind_of_work_stops_wherever_it_is_cancelled() {
    let method = FiniteTime::with_max_iterations(2);
    let (spectral, scenario) = (Spectral::default(), Scenario::new(0.1, 0.01));
    let plain = scalar(0.5, 1.0, 0.01, 20);
    let mut conflicting = plain.clone();
    conflicting.limits.state = Some(vec![1.0]);

    let mut designer = Designer::default();
    designer.method = &method;
    for problem in [&plain, &conflicting, &scalar(0.9, 1.0, 0.5, 20)] {
        stops_anywhere(problem, |problem| designer.plan(problem));
    }
    designer.estimator = &scenario;
    stops_anywhere(&plain, |problem| designer.plan(problem));
    designer.method = &spectral;
    stops_anywhere(&plain, |problem| designer.plan(problem));

    let signal = Random::new(0, "test").normal(1, 20);
    stops_anywhere(&conflicting, |problem| judge(problem, &RobustLmi::default(), &signal));
    let cost = Cost::balanced(plain.prior.centre());
    stops_anywhere(&plain, |problem| {
        robust_controller(&problem.prior, &cost, &Clarabel::default(), &problem.monitor)
    });
}

#[test]
fn the_observer_receives_the_stages_of_an_unchanged_design() {
    let unwatched = scalar(0.5, 1.0, 0.01, 20);
    let (problem, probe) = watched(&unwatched, None);
    let scenario = Scenario::new(0.1, 0.01);
    let mut designer = Designer::default();
    designer.estimator = &scenario;
    let expected = designer.plan(&unwatched).unwrap().signal;
    assert_eq!(designer.plan(&problem).unwrap().signal, expected);

    let heard = probe.heard.lock().unwrap();
    let mut stages: Vec<Stage> = heard.iter().map(|progress| progress.stage).collect();
    stages.dedup();
    assert_eq!(stages, [Stage::LeastEnergy, Stage::Certifying, Stage::Sampling, Stage::Floor]);
    // 0.9⁴⁴ is the first power below 0.01.
    assert!(heard.iter().any(|progress| (progress.done, progress.total) == (44, Some(44))));
    let shares: Vec<f64> = heard.iter().filter_map(|progress| progress.share).collect();
    assert!(
        shares.is_sorted() && shares[0] == 0.0 && (0.8..1.0).contains(&shares[shares.len() - 1])
    );
    for expected in [
        "round 1: least energy",
        "certifying the signal",
        "computing the lower bound on the energy",
    ] {
        assert!(heard.iter().any(|progress| progress.to_string() == expected), "{expected}");
    }
}

#[test]
fn a_problem_can_still_cross_threads_and_unwinding() {
    fn is_portable<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    is_portable::<(Problem, tarex_core::Setting, tarex_core::sdp::Program, Error)>();
}
