//! A whole basis at once: Gauss–Jordan elimination in blocks of rows.
//!
//! A row changes every edge. Those changes are put off until a block of rows has been seated, so
//! that the edges pass through the cache once for each block. A coordinate whose slot is still free
//! has not changed at all, and is not stored.

use super::edges::Edges;
use super::panels::{Gathered, fitted_pair};
use crate::math::{add_scaled, dot};
use crate::runtime::segments;
use crate::sample::largest_size;
use crate::simd::Double;
use crate::{Result, Runtime};

const BLOCK: usize = 8;
/// A row is left out if less than this share of it is new.
const INDEPENDENT: f64 = 1e-6;

/// Lets each of the `candidates` enter the free slot whose edge moves its fit most. Returns the
/// candidate in each slot, and the edges.
pub(super) fn seat<V: Double>(
    zero: V,
    candidates: &Gathered,
    runtime: &Runtime,
) -> Result<(Vec<Option<usize>>, Edges<V>)> {
    let columns = candidates.columns();
    let mut seating = Seating {
        zero,
        basis: vec![None; columns],
        free: vec![1.0; columns],
        order: Vec::with_capacity(columns),
        groups: (0..columns.div_ceil(V::LANES)).map(|_| Vec::with_capacity(columns)).collect(),
        pending: Vec::new(),
        runtime,
    };
    for block in segments(candidates.len(), BLOCK) {
        let rows: Vec<_> = block.clone().map(|index| candidates.regressors(index)).collect();
        let groups = seating.catch_up(&rows)?;
        let unstored = seating.free.clone();
        zero.vectorized(
            #[inline(always)]
            || {
                for (i, (row, index)) in rows.iter().zip(block).enumerate() {
                    let mut overlaps = Vec::with_capacity(groups.len() * V::LANES);
                    groups.iter().for_each(|group| overlaps.extend_from_slice(group[i].lanes()));
                    for ((overlap, entry), unstored) in overlaps.iter_mut().zip(*row).zip(&unstored)
                    {
                        *overlap += unstored * entry;
                    }
                    seating.admit(index, row, overlaps);
                }
            },
        );
    }
    seating.catch_up(&[])?;
    let mut edges = Edges::new(zero, columns);
    for (index, group) in seating.groups.iter().enumerate() {
        seating.order.iter().zip(group).for_each(|(at, values)| edges.set(index, *at, *values));
    }
    Ok((seating.basis, edges))
}

struct Seating<'a, V> {
    zero: V,
    basis: Vec<Option<usize>>,
    /// 1 for each slot without a row, and else 0.
    free: Vec<f64>,
    /// The slots as they were taken, which is the order of the stored coordinates.
    order: Vec<usize>,
    /// For each vector of slots, the stored coordinates of their edges before the pending changes.
    groups: Vec<Vec<V>>,
    pending: Vec<Change>,
    runtime: &'a Runtime<'a>,
}

/// The edge of each slot gains its factor times `edge`.
struct Change {
    edge: Vec<f64>,
    factors: Vec<f64>,
}

impl<V: Double> Seating<'_, V> {
    /// Makes the pending changes. Returns, group by group, the products of the stored coordinates
    /// with each of the `rows`.
    fn catch_up(&mut self, rows: &[&[f64]]) -> Result<Vec<Vec<V>>> {
        let (zero, stored, pending) =
            (self.zero, self.order.len(), std::mem::take(&mut self.pending));
        let mut edges = Vec::with_capacity(stored.div_ceil(2) * pending.len());
        for at in (0..stored).step_by(2) {
            let entry = |change: &Change, at: usize| change.edge.get(at).copied().unwrap_or(0.0);
            edges.extend(pending.iter().map(|change| [entry(change, at), entry(change, at + 1)]));
        }
        let paired = |two: &[&[f64]]| -> Vec<_> {
            self.order.iter().map(|&at| [two[0][at], two[two.len() - 1][at]]).collect()
        };
        let pairs: Vec<_> = rows.chunks(2).map(paired).collect();
        let task_ns = (stored * V::LANES * BLOCK) as f64 / 10.0;
        self.runtime.map(self.groups.iter_mut().enumerate(), task_ns, |(index, group)| {
            zero.vectorized(
                #[inline(always)]
                || {
                    let known = group.len();
                    group.resize(stored, zero);
                    for (entry, slot) in group.iter_mut().zip(&self.order).skip(known) {
                        if slot / V::LANES == index {
                            entry.set_lane(slot % V::LANES, 1.0);
                        }
                    }
                    let mut factors = [zero; BLOCK];
                    for (factor, change) in factors.iter_mut().zip(&pending) {
                        *factor = zero.load(&change.factors[index * V::LANES..]);
                    }
                    for (two, edges) in group.chunks_mut(2).zip(edges.chunks(pending.len().max(1)))
                    {
                        for (entry, gain) in two.iter_mut().zip(fitted_pair(zero, &factors, edges))
                        {
                            *entry = *entry + gain;
                        }
                    }
                    let mut overlaps = Vec::with_capacity(BLOCK);
                    for pair in &pairs {
                        overlaps.extend(fitted_pair(zero, group, pair));
                    }
                    Ok(overlaps)
                },
            )
        })
    }

    /// `overlaps` are the products of `row` with the edges, but for the pending changes.
    #[inline(always)]
    fn admit(&mut self, index: usize, row: &[f64], mut overlaps: Vec<f64>) {
        let stored: Vec<f64> = self.order.iter().map(|&at| row[at]).collect();
        for Change { edge, factors } in &self.pending {
            add_scaled(&mut overlaps, dot(self.runtime.simd, &stored, edge), factors);
        }
        let sizes: Vec<f64> =
            overlaps.iter().zip(&self.free).map(|(overlap, free)| overlap.abs() * free).collect();
        let largest = largest_size(&sizes);
        let is_new = largest > INDEPENDENT * dot(self.runtime.simd, row, row).sqrt();
        let Some(slot) = sizes.iter().position(|size| is_new && *size == largest) else { return };
        let (own, lane, pivot) = (slot / V::LANES, slot % V::LANES, overlaps[slot]);
        (self.basis[slot], self.free[slot]) = (Some(index), 0.0);
        self.order.push(slot);
        let mut edge = vec![0.0; self.order.len()];
        edge.iter_mut().zip(&self.groups[own]).for_each(|(it, vector)| *it = vector.lane(lane));
        edge[stored.len()] = 1.0;
        for earlier in &self.pending {
            add_scaled(&mut edge, earlier.factors[slot], &earlier.edge);
        }
        overlaps[slot] -= 1.0;
        let gain = -pivot.recip();
        overlaps.iter_mut().for_each(|overlap| *overlap *= gain);
        self.pending.push(Change { edge, factors: overlaps });
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::l1::Regression;
    use crate::l1::panels::Panels;
    use crate::simd::{Level, dispatch};

    /// How many rows are seated, and by how much their products with the edges miss the identity.
    fn seated<V: Double>(zero: V, level: Level, cells: &[f64], columns: usize) -> (usize, f64) {
        let runtime = Runtime::new(2, level, &|| false);
        let panels =
            Panels::copy(zero, &Regression::of_cells(cells, columns), 1.0, &runtime).unwrap();
        let rows = panels.gather(&(0..panels.rows).collect::<Vec<_>>(), &runtime).unwrap();
        let (basis, edges) = seat(zero, &rows, &runtime).unwrap();
        let mut worst = 0f64;
        for (own, place) in
            basis.iter().enumerate().filter_map(|(own, place)| Some((own, (*place)?)))
        {
            for slot in 0..columns {
                let product: f64 = panels.row(place).zip(edges.of(slot)).map(|(a, b)| a * b).sum();
                worst = worst.max((product - f64::from(slot == own)).abs());
            }
        }
        (basis.iter().flatten().count(), worst)
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(24))]

        #[test]
        fn edges_invert_the_independent_rows(seed: u64, columns in 1..60usize, rows in 1..70usize, repeats in 1..3usize) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut draw = |_| (0..=columns).map(|_| rng.f64() - 0.5).collect::<Vec<_>>().repeat(repeats);
            let cells: Vec<f64> = (0..rows).flat_map(&mut draw).collect();
            for level in Level::available() {
                let (count, worst) = dispatch!(level, zero: F64 * 4 => seated(zero, level, &cells, columns));
                prop_assert!(count == rows.min(columns) && worst < 1e-8);
            }
        }
    }
}
