//! Work that will be needed later, done while a helper would otherwise be idle.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};

use crossbeam_utils::CachePadded;

use super::pool::Engagement;
use super::volunteer::{is_nested, nested};
use super::{Runtime, Tasks, lock};
use crate::Result;

impl Runtime<'_> {
    /// Runs `main`, and `work` on each task. The tasks fill the gaps in which `main` leaves a helper
    /// idle, and it finishes one before it helps again. Those that remain are shared out afterwards.
    /// A helper that gets through them all while `main` still runs goes on to `sequel`.
    pub(crate) fn with_chores<T, R>(
        &self,
        tasks: impl Tasks<Item = T>,
        task_ns: f64,
        work: impl Fn(T) + Sync,
        sequel: impl Fn() + Sync,
        main: impl FnOnce() -> Result<R>,
    ) -> Result<R> {
        let helpers = if is_nested() { 0 } else { self.threads - 1 };
        let pool = self.recruit(helpers, task_ns * tasks.len() as f64);
        let (queue, is_in_sequel) = (CachePadded::new(Mutex::new(tasks)), AtomicBool::new(false));
        let chore = || {
            let Some(task) = lock(&queue).next_back() else {
                if let Some(_engagement) = Engagement::of(&is_in_sequel) {
                    nested(&sequel);
                }
                self.has_chores.store(false, Ordering::Relaxed);
                self.help_to_divide();
                return false;
            };
            nested(|| work(task));
            true
        };
        // Further helpers have no chores, and would be kept from the short jobs.
        self.has_chores.store(pool.is_some() && self.threads == 2, Ordering::Relaxed);
        let answer = match pool {
            None => main(),
            Some((pool, _)) => pool.with_chores(&chore, || {
                let answer = main();
                self.has_chores.store(false, Ordering::Relaxed);
                self.help_while(|| is_in_sequel.load(Ordering::Relaxed));
                answer
            }),
        }?;
        self.for_each(&mut *lock(&queue), task_ns, |task, _| {
            work(task);
            Ok(())
        })?;
        Ok(answer)
    }
}

/// A value that a chore may work out before it is needed.
pub(crate) struct Ahead<T> {
    is_begun: AtomicBool,
    value: OnceLock<T>,
}

impl<T> Ahead<T> {
    pub fn new() -> Self {
        Self { is_begun: AtomicBool::new(false), value: OnceLock::new() }
    }

    /// Works it out, unless another thread has begun to.
    pub fn prepare(&self, work: impl FnOnce() -> T) {
        if !self.is_begun.swap(true, Ordering::Relaxed) {
            self.value.get_or_init(work);
        }
    }

    /// Works it out, or helps the thread that has begun to.
    pub fn get(&self, runtime: &Runtime, work: impl FnOnce() -> T) -> &T {
        if self.is_begun.swap(true, Ordering::Relaxed) {
            runtime.help_while(|| self.value.get().is_none());
        }
        self.value.get_or_init(work)
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};
    use std::sync::atomic::AtomicUsize;
    use std::thread;
    use std::time::{Duration, Instant};

    use super::*;
    use crate::runtime::tests::eventually;
    use crate::simd::Level;

    #[test]
    fn each_chore_is_done_once_whenever_the_main_work_ends() {
        let runtime = Runtime::new(2, Level::best(), &|| false);
        for pause in (0..2000).step_by(50).map(Duration::from_micros) {
            let mut counts = [0; 40];
            let chore = |count: &mut i32| {
                thread::sleep(Duration::from_micros(1));
                *count += 1;
            };
            let main = || {
                thread::sleep(pause);
                Ok(pause)
            };
            assert_eq!(runtime.with_chores(counts.iter_mut(), 1e5, chore, || (), main), Ok(pause));
            assert_eq!(counts, [1; 40]);
        }
    }

    fn wait_briefly_for(flag: &AtomicBool) {
        let patience = Instant::now() + Duration::from_millis(200);
        while !flag.load(Ordering::Relaxed) && Instant::now() < patience {
            thread::yield_now();
        }
    }

    /// A job that announces itself, and says whether a second thread joined it.
    fn is_joined(runtime: &Runtime, has_begun: &AtomicBool) -> bool {
        let part = |_, worker| {
            has_begun.store(true, Ordering::Relaxed);
            thread::sleep(Duration::from_micros(200));
            Ok(worker)
        };
        runtime.map_with_worker(0..40, 1e6, part).unwrap().contains(&1)
    }

    #[test]
    fn the_sequel_follows_every_chore_and_the_caller_joins_it() {
        eventually(|runtime| {
            let (done, has_begun) = (AtomicUsize::new(0), AtomicBool::new(false));
            let seen = OnceLock::new();
            let chore = |_| _ = done.fetch_add(1, Ordering::Relaxed);
            let sequel = || {
                seen.set((done.load(Ordering::Relaxed), is_joined(runtime, &has_begun))).unwrap();
            };
            let main = || {
                wait_briefly_for(&has_begun);
                Ok(())
            };
            runtime.with_chores(0..9, 1e5, chore, sequel, main).unwrap();
            assert!(seen.get().is_none_or(|(done, _)| *done == 9));
            seen.get().is_some_and(|(_, was_joined)| *was_joined)
        });
    }

    #[test]
    fn a_value_under_way_is_worked_out_once_by_both_threads() {
        eventually(|runtime| {
            let (value, runs, has_begun) =
                (Ahead::new(), AtomicUsize::new(0), AtomicBool::new(false));
            let work = || {
                runs.fetch_add(1, Ordering::Relaxed);
                is_joined(runtime, &has_begun)
            };
            let main = || {
                wait_briefly_for(&has_begun);
                Ok(has_begun.load(Ordering::Relaxed) & value.get(runtime, work))
            };
            let was_joined = runtime.with_chores(0..1, 1e5, |_| value.prepare(work), || (), main);
            assert_eq!(runs.into_inner(), 1);
            was_joined.unwrap()
        });
    }

    #[test]
    fn a_chore_that_waits_for_the_callers_value_helps_with_it() {
        eventually(|runtime| {
            let (value, [has_begun, is_waiting]) = (Ahead::new(), <[AtomicBool; 2]>::default());
            let chore = |_| {
                wait_briefly_for(&has_begun);
                is_waiting.store(true, Ordering::Relaxed);
                value.get(runtime, || false);
            };
            let work = || {
                has_begun.store(true, Ordering::Relaxed);
                wait_briefly_for(&is_waiting);
                thread::sleep(Duration::from_micros(100));
                // A helper that gave up its wait would be blocked, so only a volunteer can join.
                is_waiting.load(Ordering::Relaxed) && is_joined(runtime, &has_begun)
            };
            let main = || Ok(*value.get(runtime, work));
            runtime.with_chores(0..1, 1e5, chore, || (), main).unwrap()
        });
    }

    #[test]
    fn a_panic_in_a_chore_reaches_the_caller_that_waits_for_its_value() {
        eventually(|runtime| {
            let (value, has_begun) = (Ahead::new(), AtomicBool::new(false));
            let fail = || {
                has_begun.store(true, Ordering::Relaxed);
                panic!()
            };
            let main = || {
                wait_briefly_for(&has_begun);
                Ok(*value.get(runtime, || 1))
            };
            let run = || runtime.with_chores(0..1, 1e5, |_| value.prepare(fail), || (), main);
            assert_eq!(
                catch_unwind(AssertUnwindSafe(run)).is_err(),
                has_begun.load(Ordering::Relaxed)
            );
            assert!(!is_nested());
            has_begun.into_inner()
        });
    }
}
