//! The helper threads of this process.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};
use std::{hint, thread};

use crossbeam_utils::CachePadded;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::loan::Desk;

/// Waking a thread costs tens of microseconds, so one that expects work stays up this long.
const STAY_AWAKE: Duration = Duration::from_micros(1500);
/// On a busy machine a thread that yields loses its core for milliseconds, so it first spins.
pub(super) const HELPER_SPIN: Duration = Duration::from_micros(20);
const CALLER_SPIN: Duration = Duration::from_micros(200);
/// A shorter wait is only the gap between two passes, which a chore would make the helper late for.
const IDLE_BEFORE_CHORES: Duration = Duration::from_micros(25);
const NAP: Duration = Duration::from_micros(100);

/// The number of cores that this process may use.
pub fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    // Tests must meet more than two threads, whatever machine they run on.
    let fewest = if cfg!(test) { 5 } else { 1 };
    *CORES.get_or_init(|| thread::available_parallelism().map_or(1, usize::from).max(fewest))
}

/// The helpers that are looking for work. After a fork it may be too high, which costs only time.
static AWAKE: AtomicUsize = AtomicUsize::new(0);

pub(super) fn awake() -> usize {
    AWAKE.load(Ordering::Relaxed)
}

pub(super) struct Pool {
    process: u32,
    threads: ThreadPool,
    helpers: Vec<Helper>,
}

#[derive(Default)]
struct Helper {
    desk: CachePadded<Desk>,
    is_looking: CachePadded<AtomicBool>,
    /// Set by the caller whom it works for, so that no job queues behind another thread's.
    is_engaged: AtomicBool,
    /// Tasks for when the desk is empty, and whether a caller has left any.
    chores: CachePadded<(Desk, AtomicBool)>,
}

impl Pool {
    pub fn shared() -> Option<&'static Self> {
        static POOL: Mutex<Option<&Pool>> = Mutex::new(None);
        // A fork can copy the lock while another thread holds it, so never wait for it.
        let mut slot = POOL.try_lock().ok()?;
        let process = std::process::id();
        if slot.is_none_or(|pool| pool.process != process) {
            *slot = Self::new(process, cores() - 1);
        }
        *slot
    }

    /// Never dropped: a pool inherited through fork has no threads left to shut down.
    fn new(process: u32, helpers: usize) -> Option<&'static Self> {
        let builder = ThreadPoolBuilder::new().num_threads(helpers);
        let threads = builder.thread_name(|i| format!("nongauss-{i}")).build().ok()?;
        let helpers = (0..helpers).map(|_| Helper::default()).collect();
        Some(Box::leak(Box::new(Self { process, threads, helpers })))
    }

    /// Runs `work(0)`, and offers `work(1)` to `work(helpers)` to the helpers that are free. An
    /// offer lapses when `work(0)` returns. `poll` is called during a long wait for the others.
    pub fn share(&'static self, helpers: usize, work: &(dyn Fn(usize) + Sync), poll: &dyn Fn()) {
        self.offer(&self.helpers, helpers, work, poll);
    }

    fn offer(
        &'static self,
        mut unasked: &'static [Helper],
        worker: usize,
        work: &(dyn Fn(usize) + Sync),
        poll: &dyn Fn(),
    ) {
        while let Some(helper) = unasked.split_off_first().filter(|_| worker > 0) {
            let Some(_engagement) = Engagement::of(&helper.is_engaged) else { continue };
            let meanwhile = || {
                self.wake(helper);
                self.offer(unasked, worker - 1, work, poll);
            };
            return lend_and_wait(&helper.desk, &|| work(worker), meanwhile, poll);
        }
        work(0);
    }

    /// Runs `main`. Meanwhile a helper calls `chore` whenever it is idle, until that returns false.
    pub fn with_chores<R>(
        &'static self,
        chore: &(dyn Fn() -> bool + Sync),
        main: impl FnOnce() -> R,
    ) -> R {
        // The first helper is also the first to be asked, so no further thread is drawn in.
        let helper = &self.helpers[0];
        let (desk, is_engaged) = &*helper.chores;
        let Some(_engagement) = Engagement::of(is_engaged) else { return main() };
        let work = || {
            if !chore() {
                desk.withdraw();
            }
        };
        let mut answer = None;
        let meanwhile = || {
            self.wake(helper);
            answer = Some(main());
        };
        lend_and_wait(desk, &work, meanwhile, &|| ());
        answer.expect("the loan has run it")
    }

    fn wake(&self, helper: &'static Helper) {
        if helper.claim_lookout() {
            self.threads.spawn(|| helper.look_for_work());
        }
    }
}

/// [`Desk::lend`], calling `poll` now and then if the wait is long.
pub(super) fn lend_and_wait(
    desk: &Desk,
    work: &(dyn Fn() + Sync),
    meanwhile: impl FnOnce(),
    poll: &dyn Fn(),
) {
    let mut since = None;
    desk.lend(work, meanwhile, || {
        if !linger(*since.get_or_insert_with(Instant::now), CALLER_SPIN) {
            thread::sleep(NAP);
            poll();
        }
    });
}

/// Holds a flag raised, and lowers it even in a panic.
pub(super) struct Engagement<'a>(&'a AtomicBool);

impl<'a> Engagement<'a> {
    pub fn of(flag: &'a AtomicBool) -> Option<Self> {
        (!flag.swap(true, Ordering::Acquire)).then(|| Self(flag))
    }
}

impl Drop for Engagement<'_> {
    fn drop(&mut self) {
        self.0.store(false, Ordering::Release);
    }
}

impl Helper {
    /// True if no thread was watching the desk, and then one must.
    fn claim_lookout(&self) -> bool {
        !self.is_looking.load(Ordering::SeqCst) && !self.is_looking.swap(true, Ordering::SeqCst)
    }

    fn look_for_work(&self) {
        AWAKE.fetch_add(1, Ordering::Relaxed);
        let mut idle_since = Instant::now();
        loop {
            if self.desk.has_offer() {
                self.desk.serve();
                idle_since = Instant::now();
            } else if self.chores.0.has_offer() && idle_since.elapsed() >= IDLE_BEFORE_CHORES {
                self.chores.0.serve_again();
                idle_since = Instant::now() - IDLE_BEFORE_CHORES;
            } else if !linger(idle_since, HELPER_SPIN) {
                self.is_looking.store(false, Ordering::SeqCst);
                // An offer made just now counts on this thread.
                if !(self.desk.has_offer() && self.claim_lookout()) {
                    break;
                }
            }
        }
        AWAKE.fetch_sub(1, Ordering::Relaxed);
    }
}

/// Passes a moment of a wait that began at `since`. False once it is time to sleep instead.
pub(super) fn linger(since: Instant, spin: Duration) -> bool {
    match since.elapsed() {
        waited if waited < spin => hint::spin_loop(),
        waited if waited < STAY_AWAKE => thread::yield_now(),
        _ => return false,
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_helper_leaves_endless_chores_for_a_job_and_returns_to_them() {
        let (pool, chores) = (Pool::new(0, 1).unwrap(), AtomicUsize::new(0));
        let deadline = Instant::now() + Duration::from_secs(60);
        let wait_until = |has_happened: &dyn Fn() -> bool| {
            while !has_happened() {
                assert!(Instant::now() < deadline);
                thread::yield_now();
            }
        };
        let chore = || chores.fetch_add(1, Ordering::SeqCst) < usize::MAX;
        pool.with_chores(&chore, || {
            for _ in 0..20 {
                let arrived = AtomicUsize::new(0);
                let meet = |_| {
                    arrived.fetch_add(1, Ordering::SeqCst);
                    wait_until(&|| arrived.load(Ordering::SeqCst) == 2);
                };
                pool.share(1, &meet, &|| ());
                let before = chores.load(Ordering::SeqCst);
                wait_until(&|| chores.load(Ordering::SeqCst) > before);
            }
        });
    }

    #[test]
    fn every_helper_comes_whether_awake_asleep_or_falling_asleep() {
        let pool = Pool::new(0, 5).unwrap();
        for round in 0..300 {
            let (helpers, arrived) = (1 + round as usize % 5, AtomicUsize::new(0));
            let (everyone, deadline) =
                ((2 << helpers) - 1, Instant::now() + Duration::from_secs(60));
            let meet = |worker: usize| {
                arrived.fetch_add(1 << worker, Ordering::SeqCst);
                while arrived.load(Ordering::SeqCst) != everyone {
                    assert!(Instant::now() < deadline, "a helper never came");
                    thread::yield_now();
                }
            };
            pool.share(helpers, &meet, &|| ());
            thread::sleep(STAY_AWAKE * round / 200);
        }
    }
}
