//! The inverse of the simplex method's basis.

use super::panels::{accumulate, add_lanes, each_vectorized, fitted};
use crate::simd::Double;
use crate::{Result, Runtime};

/// From this many columns on, threads share a pass over the edges.
const SHARED_FROM: usize = 150;

/// For each slot of the basis, the direction that moves its row's fit by one and no other basis
/// row's. As in a panel, a vector holds one coordinate of several slots.
pub(super) struct Edges<V> {
    columns: usize,
    vectors: Vec<V>,
    /// For each vector of slots, the products with a direction and the squared lengths.
    measures: Vec<[V; 2]>,
    /// What a pass over one vector of slots costs, if threads share such passes.
    group_ns: Option<f64>,
    /// One edge, taken out of its lanes.
    held: Vec<f64>,
}

impl<V: Double> Edges<V> {
    /// The coordinate axes.
    pub fn new(zero: V, columns: usize) -> Self {
        let mut vectors = vec![zero; columns * columns.div_ceil(V::LANES)];
        for slot in 0..columns {
            vectors[slot / V::LANES * columns + slot].set_lane(slot % V::LANES, 1.0);
        }
        let measures = vec![[zero; 2]; columns.div_ceil(V::LANES)];
        let group_ns = (columns >= SHARED_FROM).then_some((columns * V::LANES) as f64 / 2.0);
        Self { columns, vectors, measures, group_ns, held: vec![0.0; columns] }
    }

    /// Overwrites one coordinate of the edges of the `group`-th vector of slots.
    pub fn set(&mut self, group: usize, coordinate: usize, values: V) {
        self.vectors[group * self.columns + coordinate] = values;
    }

    #[inline(always)]
    pub fn of(&self, slot: usize) -> impl Iterator<Item = f64> {
        let group = &self.vectors[slot / V::LANES * self.columns..][..self.columns];
        group.iter().map(move |vector| vector.lane(slot % V::LANES))
    }

    /// Moves `point` by `rise` along the edge of `slot`.
    pub fn follow(&self, slot: usize, rise: f64, point: &mut [f64]) {
        point.iter_mut().zip(self.of(slot)).for_each(|(value, along)| *value += rise * along);
    }

    /// The sum of the edges, each times its rise. Slots beyond the `rises` have none.
    pub fn combined(&self, rises: &[f64]) -> Vec<f64> {
        let zero = self.vectors[0].constant(0.0);
        zero.vectorized(
            #[inline(always)]
            || {
                let (mut sums, mut totals) = (vec![zero; self.columns], vec![0.0; self.columns]);
                for (group, rises) in self.vectors.chunks(self.columns).zip(rises.chunks(V::LANES))
                {
                    accumulate(&mut sums, zero.load_or(rises, 0.0), group);
                }
                add_lanes(&mut totals, &sums);
                totals
            },
        )
    }

    /// The slot with the highest `score(slot, product with direction, length)` above `least`, and
    /// that product.
    #[inline(always)]
    pub fn best(
        &mut self,
        direction: &[f64],
        mut least: f64,
        score: impl Fn(usize, f64, f64) -> Option<f64>,
        runtime: &Runtime,
    ) -> Result<Option<(usize, f64)>> {
        let (zero, mut best) = (self.vectors[0].constant(0.0), None);
        each_vectorized(
            zero,
            self.vectors.chunks_exact(self.columns).zip(&mut self.measures),
            self.group_ns,
            runtime,
            #[inline(always)]
            |(group, measures)| {
                let (mut products, mut squares) = (zero, zero);
                for (entry, along) in group.iter().zip(direction) {
                    products = entry.mul_add(zero.constant(*along), products);
                    squares = entry.mul_add(*entry, squares);
                }
                *measures = [products, squares];
            },
        )?;
        for slot in 0..self.columns {
            let [products, squares] = &self.measures[slot / V::LANES];
            let product = products.lane(slot % V::LANES);
            match score(slot, product, squares.lane(slot % V::LANES).sqrt()) {
                Some(score) if score > least => (best, least) = (Some((slot, product)), score),
                _ => {}
            }
        }
        Ok(best)
    }

    /// Updates the edges after `row` has entered `slot`.
    pub fn exchange(&mut self, slot: usize, row: &[f64], runtime: &Runtime) -> Result<()> {
        let mut edge = std::mem::take(&mut self.held);
        let pivot: f64 = self.of(slot).zip(row).map(|(along, entry)| along * entry).sum();
        edge.iter_mut().zip(self.of(slot)).for_each(|(held, along)| *held = along / pivot);
        each_vectorized(
            self.vectors[0],
            self.vectors.chunks_exact_mut(self.columns),
            self.group_ns,
            runtime,
            #[inline(always)]
            |group| {
                let overlaps = fitted(group, row);
                for (entry, along) in group.iter_mut().zip(&edge) {
                    *entry = overlaps.mul_add(entry.constant(-along), *entry);
                }
            },
        )?;
        for (entry, along) in self.vectors[slot / V::LANES * self.columns..].iter_mut().zip(&edge) {
            entry.set_lane(slot % V::LANES, *along);
        }
        self.held = edge;
        Ok(())
    }
}
