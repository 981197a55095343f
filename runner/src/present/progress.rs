//! Progress in words, with an estimate of the time that is left.

use std::mem::discriminant;

use super::numbers::duration;
use crate::workflow::{Progress, Stage};

/// The share that must be done before its pace says anything about the rest.
const LEAST_SHARE: f64 = 0.02;

/// Follows the reports of one command. Times are seconds from its start.
#[derive(Default)]
pub struct Course {
    latest: Option<Progress>,
    /// When the design began, and the share of it that was last heard.
    design: Option<(f64, f64)>,
    /// When the stage began to count.
    stage_began: f64,
    heard_at: f64,
}

impl Course {
    pub fn hear(&mut self, progress: Progress, now: f64) {
        let goes_on = |last: Progress| {
            discriminant(&last.stage) == discriminant(&progress.stage) && last.done <= progress.done
        };
        if !self.latest.is_some_and(goes_on) {
            self.stage_began = now;
        }
        if let Some(share) = progress.share {
            // A run with several rounds starts a new design in each.
            let same_design = self.design.filter(|&(_, earlier)| earlier <= share);
            self.design = Some((same_design.map_or(now, |(began, _)| began), share));
        }
        (self.latest, self.heard_at) = (Some(progress), now);
    }

    /// The share that is done of the design, or else of the stage, and when that began.
    pub fn share(&self) -> Option<(f64, f64)> {
        let Progress { done, total, share, .. } = self.latest?;
        match (share, total) {
            (Some(share), _) => Some((share, self.design?.0)),
            (None, Some(total @ 1..)) => Some((done as f64 / total as f64, self.stage_began)),
            _ => None,
        }
    }

    /// Such as "round 9: least energy, 14 s so far, about 21 s left".
    pub fn words(&self, now: f64) -> String {
        let Some(progress) = self.latest else {
            return format!("starting, {} so far", duration(now));
        };
        let mut words = format!("{progress}, {} so far", duration(now));
        if let Some((share, began)) = self.share().filter(|&(share, _)| share >= LEAST_SHARE) {
            let expected = (self.heard_at - began) * (1.0 - share) / share;
            // A slow step does not count down to nothing.
            let left = (expected - (now - self.heard_at)).max(0.5 * expected).max(1.0);
            let may_end_early = matches!(progress.stage, Stage::Sdp { .. } | Stage::Subdividing);
            let how = if may_end_early { "at most" } else { "about" };
            words += &format!(", {how} {} left", duration(left));
        }
        words
    }
}

#[cfg(test)]
#[test]
fn the_estimate_follows_the_pace_of_the_stage() {
    use std::sync::{Arc, Mutex};

    use crate::workflow::{Monitor, Observer};

    struct Latest(Mutex<Option<Progress>>);
    impl Observer for Latest {
        fn progress(&self, progress: &Progress) {
            *self.0.lock().unwrap() = Some(*progress);
        }
    }
    let latest = Arc::new(Latest(Mutex::default()));
    let mut course = Course::default();
    let mut hear = |stage, done, total, share, now| {
        Monitor::new(latest.clone()).report(stage, done, total).unwrap();
        let mut progress = latest.0.lock().unwrap().unwrap();
        progress.share = share;
        course.hear(progress, now);
        course.words(now)
    };
    assert_eq!(
        hear(Stage::Trials, 0, Some(40), None, 2.0),
        "running the trials: 0 of 40, 2 s so far"
    );
    assert!(
        hear(Stage::Trials, 10, Some(40), None, 62.0).ends_with("62 s so far, about 3 min left")
    );
    hear(Stage::LeastEnergy, 1, None, Some(0.0), 100.0);
    assert!(!hear(Stage::Diagnosing, 0, None, None, 101.0).contains("left"));
    assert!(hear(Stage::Floor, 0, None, Some(0.8), 140.0).ends_with("about 10 s left"));
    hear(Stage::LeastEnergy, 1, None, Some(0.0), 200.0);
    assert!(hear(Stage::LeastEnergy, 9, None, Some(0.5), 207.0).ends_with("about 7 s left"));
}
