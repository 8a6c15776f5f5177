//! Work that borrows from its caller, lent to a thread that may never come for it.
//!
//! A scoped thread or a rayon scope must wait for every task that it has spawned. On a busy machine
//! a helper can take milliseconds to be scheduled, which is longer than most jobs last. A loan is
//! waited for only once it has been taken up.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, TryLockError};

use super::lock;

type Work<'a> = &'a (dyn Fn() + Sync + 'a);

/// Where one caller at a time leaves work for one helper.
#[derive(Default)]
pub(super) struct Desk {
    /// The helper holds this lock for as long as it works.
    state: Mutex<State>,
    /// Lets the helper look without taking the lock.
    has_offer: AtomicBool,
}

#[derive(Default)]
struct State {
    work: Option<Work<'static>>,
    panic: Option<Box<dyn Any + Send>>,
}

impl Desk {
    /// Offers `work` while `meanwhile` runs. If the helper has begun it by then, calls `wait` until
    /// it is over; if not, it never runs. A panic in `work` continues here.
    pub fn lend(&self, work: Work, meanwhile: impl FnOnce(), mut wait: impl FnMut()) {
        let recall = Recall(self);
        // SAFETY: only the lifetime changes. Only `serve` and `serve_again` read the reference,
        // and they hold the lock until they have finished with it. `recall` takes that lock and
        // removes it before this function returns or unwinds, so it is never used after its end.
        #[expect(unsafe_code)]
        let work = unsafe { std::mem::transmute::<Work<'_>, Work<'static>>(work) };
        lock(&self.state).work = Some(work);
        self.has_offer.store(true, Ordering::SeqCst);
        meanwhile();
        self.withdraw();
        while matches!(self.state.try_lock(), Err(TryLockError::WouldBlock)) {
            wait();
        }
        if let Some(panic) = recall.take_back() {
            resume_unwind(panic);
        }
    }

    pub fn has_offer(&self) -> bool {
        self.has_offer.load(Ordering::SeqCst)
    }

    /// Does the work on offer, unless it has been taken back.
    pub fn serve(&self) {
        self.has_offer.store(false, Ordering::SeqCst);
        let mut state = lock(&self.state);
        if let Some(work) = state.work.take() {
            state.panic = catch_unwind(AssertUnwindSafe(work)).err();
        }
    }

    /// As `serve`, but the offer stands until it is withdrawn or the work panics.
    pub fn serve_again(&self) {
        let mut state = lock(&self.state);
        match state.work.filter(|_| state.panic.is_none()) {
            Some(work) => state.panic = catch_unwind(AssertUnwindSafe(work)).err(),
            None => self.withdraw(),
        }
    }

    pub fn withdraw(&self) {
        self.has_offer.store(false, Ordering::Relaxed);
    }
}

struct Recall<'a>(&'a Desk);

impl Recall<'_> {
    fn take_back(&self) -> Option<Box<dyn Any + Send>> {
        std::mem::take(&mut *lock(&self.0.state)).panic
    }
}

impl Drop for Recall<'_> {
    fn drop(&mut self) {
        self.take_back();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;
    use std::thread;

    use super::*;

    fn wait_for(flag: &AtomicBool) {
        while !flag.load(Ordering::SeqCst) {
            thread::yield_now();
        }
    }

    /// Runs `caller` beside a helper that serves the first offer, and says whether it panicked.
    fn panics_with_helper(desk: &Desk, caller: impl FnOnce()) -> bool {
        thread::scope(|scope| {
            scope.spawn(|| {
                wait_for(&desk.has_offer);
                desk.serve();
            });
            catch_unwind(AssertUnwindSafe(caller)).is_err()
        })
    }

    #[test]
    fn work_that_was_not_begun_is_neither_awaited_nor_run_later() {
        let (desk, runs) = (Desk::default(), AtomicUsize::new(0));
        let work = || _ = runs.fetch_add(1, Ordering::SeqCst);
        desk.lend(&work, || (), || panic!("there is nothing to wait for"));
        desk.serve();
        let unwound = catch_unwind(AssertUnwindSafe(|| desk.lend(&work, || panic!(), || ())));
        desk.serve();
        assert!(unwound.is_err());
        assert_eq!(runs.into_inner(), 0);
    }

    #[test]
    fn work_that_was_begun_ends_before_the_loan_does_even_in_a_panic() {
        for fails in [false, true] {
            let (desk, [begun, ended]) = (Desk::default(), <[AtomicBool; 2]>::default());
            let work = || {
                begun.store(true, Ordering::SeqCst);
                thread::sleep(std::time::Duration::from_millis(50));
                ended.store(true, Ordering::SeqCst);
            };
            let meanwhile = || {
                wait_for(&begun);
                assert!(!fails);
            };
            assert!(!panics_with_helper(&desk, || {
                let lent = catch_unwind(AssertUnwindSafe(|| desk.lend(&work, meanwhile, || ())));
                assert!(lent.is_err() == fails && ended.load(Ordering::SeqCst));
            }));
        }
    }

    #[test]
    fn a_panic_of_the_helper_reaches_the_caller_once() {
        let (desk, begun) = (Desk::default(), AtomicBool::new(false));
        let work = || {
            begun.store(true, Ordering::SeqCst);
            panic!();
        };
        assert!(panics_with_helper(&desk, || desk.lend(&work, || wait_for(&begun), || ())));
        desk.lend(&|| (), || (), || ());
    }

    #[test]
    fn a_standing_offer_ends_with_its_loan_or_its_first_panic() {
        let (desk, runs) = (Desk::default(), AtomicUsize::new(0));
        let work = || assert!(runs.fetch_add(1, Ordering::SeqCst) < 4);
        let serve_thrice = || (0..3).for_each(|_| desk.serve_again());
        desk.lend(&work, serve_thrice, || ());
        desk.serve_again();
        assert_eq!(runs.load(Ordering::SeqCst), 3);
        assert!(catch_unwind(AssertUnwindSafe(|| desk.lend(&work, serve_thrice, || ()))).is_err());
        assert_eq!(runs.into_inner(), 5);
    }

    #[test]
    fn racing_work_runs_only_during_its_loan() {
        let (desk, is_over) = (Desk::default(), AtomicBool::new(false));
        let (current, strays) = (AtomicUsize::new(0), AtomicUsize::new(0));
        thread::scope(|scope| {
            scope.spawn(|| {
                while !is_over.load(Ordering::SeqCst) {
                    desk.serve_again();
                    desk.serve();
                }
            });
            for loan in 1..20_000 {
                let work = || {
                    let is_stray = current.load(Ordering::SeqCst) != loan;
                    strays.fetch_add(is_stray.into(), Ordering::SeqCst);
                };
                current.store(loan, Ordering::SeqCst);
                desk.lend(&work, || (0..loan % 50).for_each(|_| std::hint::spin_loop()), || ());
                current.store(0, Ordering::SeqCst);
            }
            is_over.store(true, Ordering::SeqCst);
        });
        assert_eq!(strays.into_inner(), 0);
    }
}
