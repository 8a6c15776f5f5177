//! Threads, interruption and the instruction set for one call into the core.

mod chores;
mod loan;
mod passes;
mod pool;
mod volunteer;

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

pub(crate) use chores::Ahead;
use crossbeam_utils::CachePadded;
pub(crate) use passes::{SEGMENT, even_size, even_size_near, segments};
pub use pool::cores;
use pool::{Pool, awake};
use volunteer::{Volunteer, is_nested, nested};

use crate::simd::Level;
use crate::{Error, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// A job needs this much work for each helper, even one that is awake.
const WORTH_A_HELPER_NS: f64 = 12_000.0;
/// A helper does its chores at full speed, and a job shorter than this only at about half.
const WORTH_LEAVING_CHORES_NS: f64 = 150_000.0;
/// While there are plenty, short tasks are taken from the queue about this much at a time.
const HANDFUL_NS: f64 = 30_000.0;
const MOST_AT_ONCE: usize = 16;
/// A call may wake one helper for each stretch this long of the work that it has had to share.
const WORTH_WAKING_NS: usize = 60_000;
/// Work this long is worth a volunteer, even one that comes halfway through it.
pub(crate) const WORTH_JOINING_NS: f64 = 60_000.0;

/// Jobs that can be dealt from both ends.
pub trait Tasks: ExactSizeIterator + DoubleEndedIterator + Send {}
impl<I: ExactSizeIterator + DoubleEndedIterator + Send> Tasks for I {}

/// The resources of one call. The calling thread works too, and alone polls for interruption.
pub struct Runtime<'a> {
    /// The instruction set that kernels use.
    pub simd: Level,
    threads: usize,
    wants_stop: &'a (dyn Fn() -> bool + Sync),
    caller: ThreadId,
    pool: OnceLock<&'static Pool>,
    /// Written at every checkpoint, so kept apart from what the helpers read.
    last_poll: CachePadded<Mutex<Instant>>,
    stopped: AtomicBool,
    /// Whether the only helper has chores left.
    has_chores: AtomicBool,
    /// The workers that are still at their tasks in a job that a volunteer may join.
    dividing: CachePadded<AtomicUsize>,
    volunteer: CachePadded<Volunteer>,
    offered_ns: AtomicUsize,
}

impl Default for Runtime<'_> {
    fn default() -> Self {
        Self::new(1, Level::best(), &|| false)
    }
}

impl<'a> Runtime<'a> {
    /// Uses at most `threads` threads, and stops soon after `wants_stop` returns true.
    pub fn new(threads: usize, simd: Level, wants_stop: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self {
            simd,
            threads: threads.clamp(1, cores()),
            wants_stop,
            caller: thread::current().id(),
            pool: OnceLock::new(),
            last_poll: Mutex::new(Instant::now()).into(),
            stopped: AtomicBool::new(false),
            has_chores: AtomicBool::new(false),
            dividing: CachePadded::default(),
            volunteer: CachePadded::default(),
            offered_ns: AtomicUsize::new(0),
        }
    }

    /// Working memory for each worker that `for_each` can name.
    pub(crate) fn scratches<T: Default>(&self) -> Scratches<T> {
        Scratches((0..self.threads).map(|_| CachePadded::default()).collect())
    }

    /// How many threads a job may use that starts now. One that is nested in a shared job has its
    /// own, and perhaps a volunteer.
    pub fn threads(&self) -> usize {
        match is_nested() {
            true => 1 + usize::from(self.volunteer.is_free()),
            false => self.threads,
        }
    }

    /// Fails once the work should stop. Long loops call this every few milliseconds at most.
    pub fn checkpoint(&self) -> Result<()> {
        if !self.stopped.load(Ordering::Relaxed) && thread::current().id() == self.caller {
            let mut last_poll = lock(&self.last_poll);
            if last_poll.elapsed() >= POLL_INTERVAL {
                if (self.wants_stop)() {
                    self.stopped.store(true, Ordering::Relaxed);
                }
                *last_poll = Instant::now();
            }
        }
        if self.stopped.load(Ordering::Relaxed) {
            return Err(Error::Interrupted);
        }
        Ok(())
    }

    /// Runs `work(task, worker)` for each task, on several threads if `task_ns`, a rough cost of
    /// one task, makes that worthwhile. A nested call numbers its workers afresh.
    pub fn for_each<T>(
        &self,
        tasks: impl Tasks<Item = T>,
        task_ns: f64,
        work: impl Fn(T, usize) -> Result<()> + Sync,
    ) -> Result<()> {
        self.deal(tasks, task_ns, task_ns >= WORTH_JOINING_NS, work)
    }

    /// This part is compiled for each of some two hundred kinds of job, so it does little.
    fn deal<T>(
        &self,
        tasks: impl Tasks<Item = T>,
        task_ns: f64,
        are_divisible: bool,
        work: impl Fn(T, usize) -> Result<()> + Sync,
    ) -> Result<()> {
        let (count, queue) = (tasks.len(), CachePadded::new(Mutex::new(tasks)));
        self.run_job(count, task_ns, are_divisible, &|worker, handful| {
            let mut taken = [const { None }; MOST_AT_ONCE];
            loop {
                let mut tasks = lock(&queue);
                let size = handful.min(tasks.len() / (3 * self.threads)).max(1);
                for slot in &mut taken[..size] {
                    // From opposite ends, two threads meet the same data in one pass after another.
                    *slot = if worker % 2 == 0 { tasks.next() } else { tasks.next_back() };
                }
                drop(tasks);
                for slot in &mut taken[..size] {
                    let Some(task) = slot.take() else { return Ok(()) };
                    self.checkpoint()?;
                    work(task, worker)?;
                }
            }
        })
    }

    /// `drain(worker, handful)` works through the tasks, taking up to so many at a time.
    fn run_job(
        &self,
        count: usize,
        task_ns: f64,
        are_divisible: bool,
        drain: &(dyn Fn(usize, usize) -> Result<()> + Sync),
    ) -> Result<()> {
        let job_ns = task_ns * count as f64;
        let hoped_for = if job_ns >= WORTH_JOINING_NS { self.threads.min(2) } else { 1 };
        let wanted = self.threads().max(hoped_for).min(count).saturating_sub(1);
        let handful = ((HANDFUL_NS / task_ns) as usize).min(MOST_AT_ONCE);
        match self.recruit(wanted, job_ns) {
            Some((pool, helpers)) => {
                self.share(pool, helpers, are_divisible, &|worker| drain(worker, handful))
            }
            None => drain(0, handful),
        }
    }

    /// Like `for_each`, for tasks that can each keep all the threads busy. A task for each thread
    /// is cheaper still, and the first worker to run out helps the others to finish. Only tasks
    /// that would leave more threads idle than that are shared one at a time.
    pub(crate) fn for_each_divisible<T>(
        &self,
        mut tasks: impl Tasks<Item = T>,
        task_ns: f64,
        work: impl Fn(T, usize) -> Result<()> + Sync,
    ) -> Result<()> {
        let spare = if self.threads() > 2 { tasks.len() % self.threads() } else { 0 };
        for task in tasks.by_ref().take(spare) {
            self.checkpoint().and_then(|()| work(task, 0))?;
        }
        self.deal(tasks, task_ns, true, work)
    }

    /// Two divisible tasks of different kinds, each worth a thread.
    pub(crate) fn join<A: Send, B: Send>(
        &self,
        first: impl Fn() -> Result<A> + Sync,
        second: impl Fn() -> Result<B> + Sync,
    ) -> Result<(A, B)> {
        let answers = (Mutex::new(None), Mutex::new(None));
        self.deal(0..2, WORTH_WAKING_NS as f64, true, |task, _| match task {
            0 => first().map(|answer| *lock(&answers.0) = Some(answer)),
            _ => second().map(|answer| *lock(&answers.1) = Some(answer)),
        })?;
        Ok(lock(&answers.0).take().zip(lock(&answers.1).take()).expect("both tasks ran"))
    }

    /// Like `for_each`, collecting the answers in the order of the tasks.
    pub fn map<T, R: Send>(
        &self,
        tasks: impl Tasks<Item = T>,
        task_ns: f64,
        work: impl Fn(T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        self.map_with_worker(tasks, task_ns, |task, _| work(task))
    }

    /// Like `map`, for work that needs the worker's number.
    pub(crate) fn map_with_worker<T, R: Send>(
        &self,
        tasks: impl Tasks<Item = T>,
        task_ns: f64,
        work: impl Fn(T, usize) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let mut answers: Vec<Option<R>> = (0..tasks.len()).map(|_| None).collect();
        self.for_each(tasks.zip(&mut answers), task_ns, |(task, answer), worker| {
            *answer = Some(work(task, worker)?);
            Ok(())
        })?;
        Ok(answers.into_iter().map(|answer| answer.expect("every task ran")).collect())
    }

    /// The pool and the number of helpers to ask, unless the job is not worth sharing.
    fn recruit(&self, wanted: usize, job_ns: f64) -> Option<(&'static Pool, usize)> {
        let helpers = if wanted > 0 { self.helpers_worth(wanted, job_ns, awake()) } else { 0 };
        if helpers == 0 {
            return None;
        }
        let first_use = || Pool::shared().map(|pool| *self.pool.get_or_init(|| pool));
        Some((self.pool.get().copied().or_else(first_use)?, helpers))
    }

    fn helpers_worth(&self, wanted: usize, job_ns: f64, awake: usize) -> usize {
        let each_ns = match self.has_chores.load(Ordering::Relaxed) && !self.needs_volunteer() {
            true => WORTH_LEAVING_CHORES_NS,
            false => WORTH_A_HELPER_NS,
        };
        let useful = wanted.min((job_ns / each_ns) as usize);
        if useful <= awake {
            return useful;
        }
        let earlier_ns = self.offered_ns.fetch_add(job_ns as usize, Ordering::Relaxed);
        (earlier_ns.saturating_add(job_ns as usize) / WORTH_WAKING_NS).clamp(awake, useful)
    }

    /// Whether a job that starts now can be joined only by a volunteer. A lone helper counts as
    /// a volunteer while its chore waits for something that the caller is working out.
    fn needs_volunteer(&self) -> bool {
        is_nested() || (self.has_chores.load(Ordering::Relaxed) && self.volunteer.is_free())
    }

    fn share(
        &self,
        pool: &'static Pool,
        helpers: usize,
        are_divisible: bool,
        drain: &(dyn Fn(usize) -> Result<()> + Sync),
    ) -> Result<()> {
        let failure = Mutex::new(Ok(()));
        let drain = |worker| {
            if let Err(error) = nested(|| drain(worker)) {
                *lock(&failure) = Err(error);
            }
        };
        let drain_and_help = |worker| {
            self.dividing.fetch_add(1, Ordering::Relaxed);
            drain(worker);
            self.dividing.fetch_sub(1, Ordering::Relaxed);
            if worker == 0 || !self.has_chores.load(Ordering::Relaxed) {
                self.help_to_divide();
            }
        };
        let poll = || drop(self.checkpoint());
        match (self.needs_volunteer(), are_divisible) {
            (true, _) => self.volunteer.share(&drain, &poll),
            (false, true) => pool.share(helpers, &drain_and_help, &poll),
            (false, false) => pool.share(helpers, &drain, &poll),
        }
        self.checkpoint()?;
        lock(&failure).clone()
    }

    fn help_to_divide(&self) {
        self.help_while(|| self.dividing.load(Ordering::Relaxed) > 0);
    }

    /// Joins the nested jobs of other threads, instead of waiting for them.
    fn help_while(&self, is_needed: impl Fn() -> bool) {
        self.volunteer.serve_while(|| is_needed() && self.checkpoint().is_ok());
    }
}

/// Working memory, kept from one task to the next.
pub(crate) struct Scratches<T>(Vec<CachePadded<Mutex<T>>>);

impl<T> Scratches<T> {
    pub fn of(&self, worker: usize) -> MutexGuard<'_, T> {
        lock(&self.0[worker])
    }
}

/// Locks a mutex whose contents stay valid even if a holder panicked.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Repeats `has_happened`, because other tests may hold the helper for a while.
    pub(super) fn eventually(has_happened: impl Fn(&Runtime) -> bool) {
        let runtime = Runtime::new(2, Level::best(), &|| false);
        let deadline = Instant::now() + Duration::from_secs(120);
        while !has_happened(&runtime) {
            assert!(Instant::now() < deadline);
        }
    }

    #[test]
    fn a_short_job_wakes_few_of_many_helpers_until_it_has_been_repeated() {
        let helpers = |job_ns, awake| Runtime::default().helpers_worth(63, job_ns, awake);
        let job_ns = 10.0 * WORTH_A_HELPER_NS;
        assert_eq!([0, 4, 63].map(|awake| helpers(job_ns, awake)), [2, 4, 10]);
        assert_eq!((helpers(0.9 * WORTH_A_HELPER_NS, 63), helpers(1e9, 0)), (0, 63));
        let runtime = Runtime::default();
        assert_eq!([0; 6].map(|_| runtime.helpers_worth(63, job_ns, 0)), [2, 4, 6, 8, 10, 10]);
    }

    #[test]
    fn map_keeps_the_order_of_tasks_even_when_nested() {
        let runtime = Runtime::new(4, Level::best(), &|| false);
        let sums =
            runtime.map(0..50usize, 1e6, |i| Ok(runtime.map(0..i, 1e6, Ok)?.iter().sum::<usize>()));
        let expected = (0..50usize).map(|i| i * i.saturating_sub(1) / 2).collect();
        assert_eq!(sums, Ok(expected));
    }

    #[test]
    fn a_job_does_not_wait_for_helpers_that_another_caller_holds() {
        let (started, released) = (AtomicUsize::new(0), AtomicBool::new(false));
        let runtime = || Runtime::new(cores(), Level::best(), &|| false);
        thread::scope(|scope| {
            scope.spawn(|| {
                runtime().for_each(0..cores(), 1e9, |_, _| {
                    started.fetch_add(1, Ordering::Relaxed);
                    while !released.load(Ordering::Relaxed) {
                        thread::yield_now();
                    }
                    Ok(())
                })
            });
            while started.load(Ordering::Relaxed) == 0 {
                thread::yield_now();
            }
            let answers = runtime().map(0..3, 1e9, Ok);
            released.store(true, Ordering::Relaxed);
            assert_eq!(answers, Ok(vec![0, 1, 2]));
        });
    }

    #[test]
    fn a_worker_without_tasks_joins_a_nested_job() {
        // A volunteer may leave before it is asked.
        eventually(|runtime| {
            let was_joined = AtomicBool::new(false);
            let done = AtomicUsize::new(0);
            let part = |_, worker| {
                was_joined.fetch_or(worker == 1, Ordering::Relaxed);
                done.fetch_add(1, Ordering::Relaxed);
                thread::sleep(Duration::from_micros(50));
                Ok(())
            };
            let task = |jobs, _| (0..jobs).try_for_each(|_| runtime.for_each(0..4, 1e6, part));
            assert_eq!(runtime.for_each_divisible([9, 0].into_iter(), 1e9, task), Ok(()));
            assert_eq!(done.into_inner(), 36);
            was_joined.into_inner()
        });
    }

    #[test]
    fn a_worker_joins_a_nested_job_that_began_while_it_was_busy() {
        eventually(|runtime| {
            let was_joined = AtomicBool::new(false);
            let (done, patience) = (AtomicUsize::new(0), Instant::now() + Duration::from_secs(1));
            let part = |_, worker| {
                was_joined.fetch_or(worker == 1, Ordering::Relaxed);
                done.fetch_add(1, Ordering::Relaxed);
                thread::sleep(Duration::from_micros(200));
                Ok(())
            };
            let task = |has_parts, _| {
                if has_parts {
                    return runtime.for_each(0..40, 1e6, part);
                }
                while done.load(Ordering::Relaxed) == 0 && Instant::now() < patience {
                    thread::yield_now();
                }
                Ok(())
            };
            assert_eq!(runtime.for_each([true, false].into_iter(), 1e9, task), Ok(()));
            assert_eq!(done.into_inner(), 40);
            was_joined.into_inner()
        });
    }

    #[test]
    fn a_stop_request_reaches_every_worker() {
        let runtime = Runtime::new(4, Level::best(), &|| true);
        let endless = |_, _| loop {
            runtime.checkpoint()?;
        };
        assert_eq!(runtime.for_each(0..4, 1e9, endless), Err(Error::Interrupted));
        let runtime = Runtime::new(4, Level::best(), &|| true);
        let task = |is_endless, _| {
            let jobs = if is_endless { u64::MAX } else { 0 };
            (0..jobs).try_for_each(|_| runtime.for_each(0..2, 1e9, |_, _| Ok(())))
        };
        assert_eq!(
            runtime.for_each_divisible([false, true].into_iter(), 1e9, task),
            Err(Error::Interrupted)
        );
    }
}
