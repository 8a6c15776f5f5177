//! The arrays that the core writes its answers into.
//!
//! The allocator gives a long array's pages back to the system, and the next fit faults them in
//! again. Threads can share neither step, so the latest long arrays are kept and reused.

use std::collections::VecDeque;
use std::sync::Mutex;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PySlice;

const SHORTEST_KEPT: usize = 1 << 14;
/// 32 MB in all.
const KEPT_VALUES: usize = 1 << 22;
/// Room is rounded up to this, so that a series and its residuals can take each other's place.
const GRAIN: usize = 512;

/// Never waited for, because a fork can copy the lock while another thread holds it.
static KEPT: Mutex<VecDeque<Kept>> = Mutex::new(VecDeque::new());

/// Only views of it are handed out, and every view holds a reference to it.
struct Kept {
    owner: Py<PyAny>,
    room: usize,
    /// What Python counts while there is no view.
    idle_references: usize,
}

/// An array with any values. Clearing it would be a pass that the threads cannot share.
pub fn empty(py: Python<'_>, length: usize) -> PyResult<Bound<'_, PyArray1<f64>>> {
    let is_worth_keeping = (SHORTEST_KEPT..=KEPT_VALUES).contains(&length);
    let Some(mut kept) = is_worth_keeping.then(|| KEPT.try_lock().ok()).flatten() else {
        return Ok(fresh(py, length)?.cast_into()?);
    };
    let room = length.next_multiple_of(GRAIN);
    let is_free = |it: &Kept| {
        it.room == room && references(it.owner.bind(py)).is_ok_and(|n| n == it.idle_references)
    };
    let chosen = match kept.iter().rposition(is_free).and_then(|place| kept.remove(place)) {
        Some(free) => free,
        None => {
            let owner = fresh(py, room)?;
            Kept { idle_references: references(&owner)?, owner: owner.unbind(), room }
        }
    };
    let view = chosen.owner.bind(py).get_item(PySlice::new(py, 0, length as isize, 1))?;
    kept.push_back(chosen);
    while kept.iter().map(|it| it.room).sum::<usize>() > KEPT_VALUES {
        kept.pop_front();
    }
    Ok(view.cast_into()?)
}

fn fresh(py: Python<'_>, length: usize) -> PyResult<Bound<'_, PyAny>> {
    static EMPTY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    EMPTY.import(py, "numpy", "empty")?.call1((length,))
}

fn references(object: &Bound<PyAny>) -> PyResult<usize> {
    static COUNT: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    COUNT.import(object.py(), "sys", "getrefcount")?.call1((object,))?.extract()
}
