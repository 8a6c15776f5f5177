//! Working memory as long as a series.

use std::any::Any;
use std::cell::Cell;
use std::ops::{Deref, DerefMut, Range};
use std::sync::Mutex;

use memmap2::MmapMut;

use crate::{Result, Runtime};

/// From this size on, fresh memory costs more to fault in than the work done on it.
const MAPPED_BYTES: usize = 128 << 10;
const HUGE_PAGE_BYTES: usize = 2 << 20;
/// How much memory the process keeps for the next buffers.
const KEPT_BYTES: usize = 32 << 20;
const SPARE_BYTES: usize = 16 << 20;

/// The values in a cache line.
const LINE: usize = 8;

// Never waited for, because a fork can copy a lock while another thread holds it.
static KEPT: Mutex<Vec<MmapMut>> = Mutex::new(Vec::new());
static SPARES: Mutex<Option<Box<dyn Any + Send>>> = Mutex::new(None);

/// Values that are left over from earlier use until they are written. Clearing them would be a
/// pass that the threads cannot share.
#[derive(Default)]
pub(crate) struct Buffer {
    heap: Vec<f64>,
    map: Option<MmapMut>,
    length: usize,
}

impl Buffer {
    pub fn new(length: usize) -> Self {
        let bytes = length * size_of::<f64>();
        let map = (bytes >= MAPPED_BYTES).then(|| kept(bytes).or_else(|| fresh(bytes))).flatten();
        Self { heap: vec![0.0; if map.is_some() { 0 } else { length }], map, length }
    }

    /// The `parts`, one after another.
    pub fn joined(parts: &[&[f64]], runtime: &Runtime) -> Result<Self> {
        let mut whole = Self::new(parts.iter().map(|part| part.len()).sum());
        let (part_ns, mut rest) = (whole.length as f64 / parts.len() as f64, &mut *whole);
        let targets: Vec<_> =
            parts.iter().filter_map(|part| rest.split_off_mut(..part.len())).collect();
        runtime.for_each(targets.into_iter().zip(parts), part_ns, |(target, part), _| {
            target.copy_from_slice(part);
            Ok(())
        })?;
        Ok(whole)
    }

    /// Room for `length` values, of which none need survive.
    pub fn reuse(&mut self, length: usize) -> &mut [f64] {
        if self.length < length {
            *self = Self::new(length);
        }
        &mut self[..length]
    }
}

/// Working memory that starts on a cache line, since a vector that straddles two is slow.
#[derive(Default)]
pub(crate) struct Aligned {
    room: Buffer,
    used: Range<usize>,
}

impl Aligned {
    /// Makes it `length` long, with whatever values were left there.
    pub fn reuse(&mut self, length: usize) -> &mut [f64] {
        if self.room.len() < length + LINE {
            self.room = Buffer::new(length + 2 * LINE);
        }
        let first = self.room.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        self.used = first..first + length;
        self
    }

    pub fn truncate(&mut self, length: usize) {
        self.used.end = self.used.end.min(self.used.start + length);
    }
}

impl Deref for Aligned {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.room[self.used.clone()]
    }
}

impl DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.room[self.used.clone()]
    }
}

/// Lends `work` this thread's `T`, as its last use left it. The thread keeps only the latest type.
pub(crate) fn with_leftover<T: Default + 'static, R>(work: impl FnOnce(&mut T) -> R) -> R {
    thread_local!(static LEFTOVER: Cell<Option<Box<dyn Any>>> = const { Cell::new(None) });
    let mut value: Box<T> = LEFTOVER.take().and_then(|any| any.downcast().ok()).unwrap_or_default();
    let answer = work(&mut value);
    LEFTOVER.set(Some(value));
    answer
}

/// `count` vectors that `keep_spares` was given, with their old values, or else empty ones.
pub(crate) fn spares<T: Send + 'static>(count: usize) -> Vec<Vec<T>> {
    let mut taken = Vec::new();
    with_spares(|spares| taken = spares.split_off(spares.len().saturating_sub(count)));
    taken.resize_with(count, Vec::new);
    taken
}

/// Keeps vectors that are too short for a `Buffer`. Freed in numbers, they would go back to the
/// system too, and have to be faulted in again.
pub(crate) fn keep_spares<T: Send + 'static>(vectors: Vec<Vec<T>>) {
    with_spares(|spares| {
        spares.extend(vectors);
        let mut bytes = 0;
        spares.retain(|spare| {
            bytes += spare.capacity() * size_of::<T>();
            bytes <= SPARE_BYTES
        });
    });
}

/// Only the latest type is kept.
fn with_spares<T: Send + 'static>(work: impl FnOnce(&mut Vec<Vec<T>>)) {
    let Ok(mut slot) = SPARES.try_lock() else { return };
    let mut spares = slot.take().and_then(|any| any.downcast().ok()).unwrap_or_default();
    work(Box::as_mut(&mut spares));
    *slot = Some(spares);
}

fn kept(bytes: usize) -> Option<MmapMut> {
    let mut kept = KEPT.try_lock().ok()?;
    let fitting = (0..kept.len()).filter(|&place| kept[place].len() >= bytes);
    let smallest = fitting.min_by_key(|&place| kept[place].len())?;
    Some(kept.remove(smallest))
}

fn fresh(bytes: usize) -> Option<MmapMut> {
    let unit = if bytes < HUGE_PAGE_BYTES { MAPPED_BYTES } else { HUGE_PAGE_BYTES };
    let map = MmapMut::map_anon(bytes.next_multiple_of(unit)).ok()?;
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage); // Only a hint.
    Some(map)
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let Some(map) = self.map.take().filter(|map| map.len() <= KEPT_BYTES) else { return };
        let Ok(mut kept) = KEPT.try_lock() else { return };
        kept.push(map);
        while kept.iter().map(|map| map.len()).sum::<usize>() > KEPT_BYTES {
            kept.remove(0);
        }
    }
}

impl Deref for Buffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        self.map.as_ref().map_or(&self.heap, |map| &bytemuck::cast_slice(map)[..self.length])
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [f64] {
        match &mut self.map {
            Some(map) => &mut bytemuck::cast_slice_mut(map)[..self.length],
            None => &mut self.heap,
        }
    }
}
