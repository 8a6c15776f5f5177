//! The helper threads of this process.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

/// Waking a thread costs tens of microseconds, so one that expects work stays up this long.
pub(crate) const STAY_AWAKE: Duration = Duration::from_micros(1500);

/// The number of cores that this process may use.
pub fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| thread::available_parallelism().map_or(1, usize::from))
}

struct Pool {
    threads: ThreadPool,
    free: AtomicUsize,
}

/// Helpers set aside for one job. A job waits for all it has spawned, so without this it could be
/// stuck in the queue behind another thread's long fit.
pub(crate) struct Helpers {
    pool: Arc<Pool>,
    pub count: usize,
}

impl Helpers {
    /// As many of `wanted` as are free, unless there are none.
    pub fn reserve(wanted: usize) -> Option<Self> {
        let pool = shared_pool()?;
        let fewer = |free: usize| (free > 0).then(|| free.saturating_sub(wanted));
        let count =
            pool.free.fetch_update(Ordering::AcqRel, Ordering::Acquire, fewer).ok()?.min(wanted);
        Some(Self { pool, count })
    }

    pub fn threads(&self) -> &ThreadPool {
        &self.pool.threads
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        self.pool.free.fetch_add(self.count, Ordering::AcqRel);
    }
}

fn shared_pool() -> Option<Arc<Pool>> {
    static POOL: Mutex<Option<(u32, Arc<Pool>)>> = Mutex::new(None);
    // A fork can copy the lock while another thread holds it, so never wait for it.
    let mut slot = POOL.try_lock().ok()?;
    let process = std::process::id();
    if slot.as_ref().is_none_or(|(owner, _)| *owner != process) {
        let builder = ThreadPoolBuilder::new().num_threads(cores() - 1);
        let threads = builder.thread_name(|i| format!("nongauss-{i}")).build().ok()?;
        let pool = Arc::new(Pool { threads, free: AtomicUsize::new(cores() - 1) });
        // A pool inherited through fork has no threads left to shut down.
        std::mem::forget(slot.replace((process, pool)));
    }
    slot.as_ref().map(|(_, pool)| Arc::clone(pool))
}

/// The helpers that `stay_awake` holds. After a fork it may be too high, which costs only time.
static AWAKE: AtomicUsize = AtomicUsize::new(0);

pub(crate) fn any_awake() -> bool {
    AWAKE.load(Ordering::Relaxed) > 0
}

/// Called on a helper: keeps it looking for the next job, which in a search follows at once.
pub(crate) fn stay_awake() {
    thread_local!(static IS_LOOKING: Cell<bool> = const { Cell::new(false) });
    if IS_LOOKING.get() {
        return;
    }
    rayon::spawn(|| {
        if IS_LOOKING.replace(true) {
            return;
        }
        AWAKE.fetch_add(1, Ordering::Relaxed);
        let mut idle_since = Instant::now();
        while idle_since.elapsed() < STAY_AWAKE {
            match rayon::yield_now() {
                Some(Yield::Executed) => idle_since = Instant::now(),
                _ => thread::yield_now(),
            }
        }
        AWAKE.fetch_sub(1, Ordering::Relaxed);
        IS_LOOKING.set(false);
    });
}
