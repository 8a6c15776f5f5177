//! The inverse of the simplex method's basis.

use super::panels::fitted;
use crate::simd::Double;

/// For each slot of the basis, the direction that moves its row's fit by one and no other basis
/// row's. As in a panel, a vector holds one coordinate of several slots.
pub(super) struct Edges<V> {
    columns: usize,
    vectors: Vec<V>,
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
        Self { columns, vectors, held: vec![0.0; columns] }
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

    /// The slot with the highest `score(slot, product with direction, length)` above `least`, and
    /// that product.
    #[inline(always)]
    pub fn best(
        &self,
        direction: &[f64],
        mut least: f64,
        score: impl Fn(usize, f64, f64) -> Option<f64>,
    ) -> Option<(usize, f64)> {
        self.vectors[0].vectorized(
            #[inline(always)]
            || {
                let (zero, mut best) = (self.vectors[0].constant(0.0), None);
                for (index, group) in self.vectors.chunks_exact(self.columns).enumerate() {
                    let (mut products, mut squares) = (zero, zero);
                    for (entry, along) in group.iter().zip(direction) {
                        products = entry.mul_add(zero.constant(*along), products);
                        squares = entry.mul_add(*entry, squares);
                    }
                    let lanes = products.lanes().iter().zip(squares.lanes());
                    for (slot, (&product, square)) in (index * V::LANES..self.columns).zip(lanes) {
                        match score(slot, product, square.sqrt()) {
                            Some(score) if score > least => {
                                (best, least) = (Some((slot, product)), score);
                            }
                            _ => {}
                        }
                    }
                }
                best
            },
        )
    }

    /// Updates the edges after `row` has entered `slot`.
    pub fn exchange(&mut self, slot: usize, row: &[f64]) {
        let mut edge = std::mem::take(&mut self.held);
        let pivot: f64 = self.of(slot).zip(row).map(|(along, entry)| along * entry).sum();
        edge.iter_mut().zip(self.of(slot)).for_each(|(held, along)| *held = along / pivot);
        self.vectors[0].vectorized(
            #[inline(always)]
            || {
                for group in self.vectors.chunks_exact_mut(self.columns) {
                    let overlaps = fitted(group, row);
                    for (entry, along) in group.iter_mut().zip(&edge) {
                        *entry = overlaps.mul_add(entry.constant(-along), *entry);
                    }
                }
            },
        );
        for (entry, along) in self.vectors[slot / V::LANES * self.columns..].iter_mut().zip(&edge) {
            entry.set_lane(slot % V::LANES, *along);
        }
        self.held = edge;
    }
}
