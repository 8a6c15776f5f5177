//! Working memory as long as a series.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

/// From this size on, faulting in small pages costs more than the work done on them.
const HUGE_BYTES: usize = 2 << 20;

/// Values that start as zeros. A long buffer is cleared by whichever thread first writes each part.
pub(crate) enum Buffer {
    Heap(Vec<f64>),
    Mapped(MmapMut, usize),
}

impl Buffer {
    pub fn zeros(length: usize) -> Self {
        let bytes = length * size_of::<f64>();
        let map = || MmapMut::map_anon(bytes.next_multiple_of(HUGE_BYTES));
        if let Some(Ok(map)) = (bytes >= HUGE_BYTES).then(map) {
            #[cfg(target_os = "linux")]
            let _ = map.advise(memmap2::Advice::HugePage); // Only a hint.
            return Self::Mapped(map, length);
        }
        Self::Heap(vec![0.0; length])
    }

    /// The first `length` values, which are left over from earlier use unless the buffer grows.
    pub fn reuse(&mut self, length: usize) -> &mut [f64] {
        if self.len() < length {
            *self = Self::zeros(length);
        }
        &mut self[..length]
    }
}

impl Default for Buffer {
    fn default() -> Self {
        Self::Heap(Vec::new())
    }
}

impl Deref for Buffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match self {
            Self::Heap(values) => values,
            Self::Mapped(map, length) => &bytemuck::cast_slice(map)[..*length],
        }
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [f64] {
        match self {
            Self::Heap(values) => values,
            Self::Mapped(map, length) => &mut bytemuck::cast_slice_mut(map)[..*length],
        }
    }
}
