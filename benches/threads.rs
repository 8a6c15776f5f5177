//! How long two cores take to answer each other, which every hand-over of work pays.

use std::hint::spin_loop;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use criterion::{Criterion, criterion_group, criterion_main};

fn take_turn(counter: &AtomicU64, turn: u64) {
    while counter.load(Ordering::Acquire) != turn {
        spin_loop();
    }
    counter.store(turn + 1, Ordering::Release);
}

fn round_trips(count: u64) -> Duration {
    let counter = AtomicU64::new(0);
    thread::scope(|scope| {
        scope.spawn(|| (0..=count).for_each(|trip| take_turn(&counter, 2 * trip)));
        take_turn(&counter, 1); // The other thread has started.
        let start = Instant::now();
        (1..=count).for_each(|trip| take_turn(&counter, 2 * trip + 1));
        start.elapsed()
    })
}

fn round_trip(c: &mut Criterion) {
    if nongauss_core::cores() > 1 {
        c.bench_function("round trip between two cores", |b| b.iter_custom(round_trips));
    }
}

criterion_group!(threads, round_trip);
criterion_main!(threads);
