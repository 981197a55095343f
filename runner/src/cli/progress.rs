//! Progress on standard error: a bar on a terminal, and otherwise a line now and then.

use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::terminal::print_stderr;
use crate::present::Course;
use crate::workflow::{Monitor, Observer, Progress};

const REDRAW: Duration = Duration::from_millis(200);
/// The wait for the first line. It doubles after each, up to the longest.
const FIRST_WAIT: Duration = Duration::from_secs(5);
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const BAR_STEPS: u64 = 100;

struct Watch {
    began: Instant,
    course: Mutex<Course>,
}

impl Watch {
    fn now(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    fn course(&self) -> MutexGuard<'_, Course> {
        self.course.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn print_lines(&self, end: &Receiver<()>) {
        let mut wait = FIRST_WAIT;
        while end.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
            let words = self.course().words(self.now());
            print_stderr(&format!("progress: {words}"));
            wait = LONGEST_WAIT.min(2 * wait);
        }
    }

    fn draw(&self, bar: &ProgressBar, end: &Receiver<()>) {
        while end.recv_timeout(REDRAW) == Err(RecvTimeoutError::Timeout) {
            let (share, words) = {
                let course = self.course();
                (course.share(), course.words(self.now()))
            };
            let template =
                if share.is_some() { "{bar:16} {wide_msg}" } else { "{spinner} {wide_msg}" };
            bar.set_style(ProgressStyle::with_template(template).expect("the template is valid"));
            bar.set_message(words);
            bar.set_position(share.map_or(0, |(share, _)| (share * BAR_STEPS as f64) as u64));
            bar.tick();
        }
        bar.finish_and_clear();
    }
}

impl Observer for Watch {
    fn progress(&self, progress: &Progress) {
        self.course().hear(*progress, self.now());
    }
}

/// Runs `work` with a monitor that shows its progress.
pub fn shown<T>(work: impl FnOnce(&Monitor) -> T) -> T {
    let watch = Arc::new(Watch { began: Instant::now(), course: Mutex::default() });
    let monitor = Monitor::new(watch.clone());
    std::thread::scope(|scope| {
        // Dropping this ends the display, also in a panic.
        let (_working, end) = channel();
        scope.spawn(move || match ProgressBar::new(BAR_STEPS) {
            bar if bar.is_hidden() => watch.print_lines(&end),
            bar => watch.draw(&bar, &end),
        });
        work(&monitor)
    })
}
