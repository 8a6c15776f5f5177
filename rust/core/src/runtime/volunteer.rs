//! A worker that has run out of tasks, and helps with the parts of those still under way.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::loan::Desk;
use super::pool::{Engagement, HELPER_SPIN, lend_and_wait, linger};

thread_local!(static IS_NESTED: Cell<bool> = const { Cell::new(false) });

/// Whether this thread is at a shared task or a chore, so that only a volunteer can join its jobs.
pub(super) fn is_nested() -> bool {
    IS_NESTED.get()
}

pub(super) fn nested<R>(task: impl FnOnce() -> R) -> R {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_NESTED.set(self.0);
        }
    }
    let _restore = Restore(IS_NESTED.replace(true));
    task()
}

/// One is enough: with more threads than that, the tasks are shared out one at a time anyway.
#[derive(Default)]
pub(super) struct Volunteer {
    /// Either of the last two tasks may end first, so each can leave an offer for the other's worker.
    desks: [CachePadded<(Desk, AtomicBool)>; 2],
    is_present: AtomicBool,
}

impl Volunteer {
    /// Takes up what is offered while `is_needed`, unless there is a volunteer already or nothing
    /// comes for a long time.
    pub fn serve_while(&self, is_needed: impl Fn() -> bool) {
        let Some(_presence) = Engagement::of(&self.is_present) else { return };
        let mut idle_since = Instant::now();
        while is_needed() {
            if let Some(desk) = self.desks.iter().map(|it| &it.0).find(|desk| desk.has_offer()) {
                desk.serve();
                idle_since = Instant::now();
            } else if !linger(idle_since, HELPER_SPIN) {
                return;
            }
        }
    }

    pub fn is_free(&self) -> bool {
        self.is_present.load(Ordering::Relaxed)
            && !self.desks.iter().any(|desk| desk.1.load(Ordering::Relaxed))
    }

    /// As [`super::pool::Pool::share`], with the volunteer for the only helper. It may come late.
    pub fn share(&self, work: &(dyn Fn(usize) + Sync), poll: &dyn Fn()) {
        match self.desks.iter().find_map(|desk| Some((&desk.0, Engagement::of(&desk.1)?))) {
            Some((desk, _engagement)) => lend_and_wait(desk, &|| work(1), || work(0), poll),
            None => work(0),
        }
    }
}
