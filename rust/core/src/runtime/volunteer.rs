//! A worker that has run out of tasks, and helps with the parts of those still under way.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::loan::Desk;
use super::pool::{Engagement, HELPER_SPIN, lend_and_wait, linger};

/// One is enough: with more threads than that, the tasks are shared out one at a time anyway.
#[derive(Default)]
pub(super) struct Volunteer {
    desk: Desk,
    is_present: AtomicBool,
    is_engaged: AtomicBool,
}

impl Volunteer {
    /// Takes up what is offered while `is_needed`, unless there is a volunteer already or nothing
    /// comes for a long time.
    pub fn serve_while(&self, is_needed: impl Fn() -> bool) {
        let Some(_presence) = Engagement::of(&self.is_present) else { return };
        let mut idle_since = Instant::now();
        while is_needed() {
            if self.desk.has_offer() {
                self.desk.serve();
                idle_since = Instant::now();
            } else if !linger(idle_since, HELPER_SPIN) {
                return;
            }
        }
    }

    pub fn is_free(&self) -> bool {
        self.is_present.load(Ordering::Relaxed) && !self.is_engaged.load(Ordering::Relaxed)
    }

    /// As [`super::pool::Pool::share`], with the volunteer for the only helper.
    pub fn share(&self, work: &(dyn Fn(usize) + Sync), poll: &dyn Fn()) {
        match Engagement::of(&self.is_engaged) {
            Some(_engagement) => lend_and_wait(&self.desk, &|| work(1), || work(0), poll),
            None => work(0),
        }
    }
}
