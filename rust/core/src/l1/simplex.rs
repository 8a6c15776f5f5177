//! Vertex descent with weighted-median line searches.
//!
//! A vertex fits one basis row for each column exactly. A pivot frees the row along whose edge the
//! objective falls most steeply, and follows that edge to its lowest point. Ties would let pivots
//! stand still, so residuals are nudged by amounts at the level of rounding; a last look at the
//! true residuals certifies the vertex, or starts another round.
//!
//! A glide is the same line search along the gradient. It reaches no vertex, but a few of them come
//! as near as many pivots do.

use super::NEARLY_COLLINEAR;
use super::edges::Edges;
use super::frame::Frame;
use super::interior::Guess;
use super::line_search::{Crossing, Edge, close_gaps, weighted_select};
use super::panels::{Gathered, Panels, accumulate, add_lanes, each_part, each_vectorized, fitted};
use super::seating::seat;
use crate::math::{add_scaled, short_dot};
use crate::simd::{Double, set_lanes};
use crate::{Error, Result, Runtime};

/// Nudges, relative to the terms that a residual is the difference of.
const NUDGE: f64 = 1e-14;
/// A slope below this along a unit edge could lower the objective by about this share at most.
const FLAT: f64 = 1e-12;
/// From this many columns on, it pays to ask whether the edges need working out afresh.
const PROBED_FROM: usize = 32;
const MAX_ROUNDS: usize = 60;
/// Near the bottom the gradient of a sample has variance 1 in each coordinate. A point where its
/// square is this share of that is, as an estimate, about as good as the minimum.
const ROUGHLY_FLAT: f64 = 0.03;
const MAX_GLIDES: usize = 8;

pub(super) struct Simplex<'a, V: Double> {
    /// The rows in orthonormal coordinates.
    panels: &'a Panels<V>,
    runtime: &'a Runtime<'a>,
    pub pull: Vec<f64>,
    /// The row that each slot fits; `None` until the slot's coordinate is first released.
    basis: Vec<Option<usize>>,
    edges: Edges<V>,
    /// `pull` plus the signed sum of the rows outside the basis: minus the gradient.
    downhill: Vec<f64>,
    /// ±1, and 0 in the basis.
    signs: Vec<V>,
    /// The absolute residuals, nudged.
    gaps: Vec<V>,
    /// How fast each gap closes along the current edge.
    rates: Vec<V>,
    /// For each part of the panels, a signed sum of its rows; the last entry is spare.
    sums: Vec<f64>,
    crossings: Vec<Crossing>,
    /// Distance travelled for each unit of slope, remembered to guess the next step.
    compliance: f64,
    work: Vec<f64>,
}

impl<'a, V: Double> Simplex<'a, V> {
    pub fn new(panels: &'a Panels<V>, pull: Vec<f64>, runtime: &'a Runtime) -> Result<Self> {
        let columns = panels.columns;
        let mut states = [const { Vec::new() }; 3];
        // Faulting in long vectors is worth sharing.
        let task_ns = (panels.parts().len() > 1).then_some(panels.rows as f64);
        each_vectorized(
            panels.zero,
            states.iter_mut(),
            task_ns,
            runtime,
            #[inline(always)]
            |state| {
                *state = vec![panels.zero; panels.height()];
            },
        )?;
        let [signs, gaps, rates] = states;
        Ok(Self {
            panels,
            runtime,
            downhill: pull.clone(),
            pull,
            basis: vec![None; columns],
            edges: Edges::new(panels.zero, columns),
            signs,
            gaps,
            rates,
            sums: vec![0.0; panels.parts().len() * (columns + 1)],
            crossings: Vec::with_capacity(32),
            compliance: 0.0,
            work: vec![0.0; columns],
        })
    }

    /// Recomputes the residuals at `point` and returns the objective. A residual that is zero to
    /// rounding keeps its sign.
    pub fn reset_residuals(&mut self, point: &[f64]) -> Result<f64> {
        let Panels { zero, columns, .. } = *self.panels;
        let (height, floor) = (self.panels.part_height(), smallest_scale(point));
        let basis = &self.basis;
        let states = self.signs.chunks_mut(height).zip(self.gaps.chunks_mut(height));
        let parts = self.panels.parts().zip(states).zip(self.sums.chunks_mut(columns + 1));
        each_part(
            zero,
            parts.enumerate(),
            self.runtime,
            #[inline(always)]
            |(index, ((part, (signs, gaps)), sums))| {
                let mut rng = fastrand::Rng::with_seed(point[0].to_bits() ^ index as u64);
                let (one, mut jitter, mut total) = (zero.constant(1.0), zero, zero);
                jitter.lanes_mut().fill_with(|| rng.f64());
                // The pass leaves out the rows without a gap, which are those of the basis.
                gaps.fill(one);
                for place in basis.iter().flatten() {
                    if let Some(gap) = gaps.get_mut((place / V::LANES).wrapping_sub(index * height))
                    {
                        gap.set_lane(place % V::LANES, 0.0);
                    }
                }
                let mut signed = vec![zero; columns];
                for (panel, (sign, gap)) in
                    part.chunks_exact(columns + 1).zip(signs.iter_mut().zip(gaps))
                {
                    let (mut residual, mut size) = (panel[columns], panel[columns].abs());
                    for (entry, coordinate) in panel.iter().zip(point) {
                        residual = entry.mul_add(zero.constant(-coordinate), residual);
                        size = entry.abs().mul_add(zero.constant(coordinate.abs() + floor), size);
                    }
                    // The logistic map: cheap, and never the same for two rows.
                    jitter = jitter * (one - jitter) * zero.constant(3.999);
                    let nudge = size * zero.constant(NUDGE);
                    *sign = sign.mul_add(nudge, residual).if_less(zero, zero - *gap, *gap);
                    *gap = *gap * nudge.mul_add(one + jitter, (residual * *sign).max(zero));
                    total = total + residual.abs();
                    accumulate(&mut signed, *sign, panel);
                }
                sums.fill(0.0);
                add_lanes(sums, &signed);
                sums[columns] = total.sum();
            },
        )?;
        self.downhill.copy_from_slice(&self.pull);
        let total = self.add_sums(1.0);
        if self.compliance == 0.0 {
            self.compliance = total / self.panels.rows as f64;
        }
        Ok(total - short_dot(&self.pull, point))
    }

    /// Adds `factor` times the parts' sums to `downhill`, and returns the total of the spares.
    fn add_sums(&mut self, factor: f64) -> f64 {
        let columns = self.panels.columns;
        let (total, others) = self.sums.split_at_mut(columns + 1);
        others.chunks_exact(columns + 1).for_each(|sums| add_scaled(total, 1.0, sums));
        add_scaled(&mut self.downhill, factor, total);
        total[columns]
    }

    /// Follows the gradient, which in these coordinates is close to Newton's direction, before any
    /// row is in the basis. Returns whether `point` came near the minimum.
    pub fn glide(&mut self, point: &mut [f64]) -> Result<bool> {
        let (rows, columns) = (self.panels.rows as f64, self.panels.columns as f64);
        // Even at the minimum, the rows that are fitted exactly leave some gradient.
        let flat = (ROUGHLY_FLAT * columns + 2.0 * columns * columns / rows).sqrt();
        for _ in 0..MAX_GLIDES {
            let slope = short_dot(&self.downhill, &self.downhill).sqrt();
            if slope <= flat {
                return Ok(true);
            }
            self.work
                .iter_mut()
                .zip(&self.downhill)
                .for_each(|(unit, along)| *unit = along / slope);
            let Some(bottom) = self.travel(slope)? else { break };
            add_scaled(point, bottom.time, &self.work);
        }
        Ok(false)
    }

    /// Fills the empty basis with the guessed rows that are independent. Returns a point that fits them.
    pub fn seat(&mut self, Guess { mut point, basis }: Guess) -> Result<Vec<f64>> {
        let rows = self.panels.gather(&basis, self.runtime)?;
        let (seated, edges) = seat(self.panels.zero, &rows, self.runtime)?;
        for (slot, index) in seated.into_iter().enumerate() {
            let Some(index) = index else { continue };
            self.basis[slot] = Some(basis[index]);
            edges.follow(slot, rows.residual(index, &point), &mut point);
        }
        self.edges = edges;
        Ok(point)
    }

    /// Pivots from `point` until the basis is that of the minimum. Returns false if there is none.
    pub fn settle(&mut self, mut point: Vec<f64>) -> Result<bool> {
        let mut lowest = f64::INFINITY;
        for round in 0..MAX_ROUNDS {
            let objective = self.reset_residuals(&point)?;
            let mut pivots = 0;
            while pivots < 200 + 20 * self.panels.columns {
                if pivots % 16 == 15 {
                    self.runtime.checkpoint()?;
                }
                let Some((slot, slope)) = self.steepest_edge()? else { break };
                if !self.pivot(slot, slope)? {
                    return Ok(false);
                }
                pivots += 1;
            }
            // In an ill-conditioned basis, rounding alone can keep upsetting the signs of tied rows.
            let stalled = round > 3 && objective >= lowest;
            if round > 0 && (pivots == 0 || stalled) {
                return Ok(true);
            }
            lowest = lowest.min(if round > 0 { objective } else { f64::INFINITY });
            point = self.vertex()?;
        }
        Err(Error::Numerical("the L1 solver did not settle on a vertex"))
    }

    fn flat_slope(&self) -> f64 {
        FLAT * (self.panels.rows as f64 / 100.0).sqrt().max(1.0)
    }

    /// The slot to free, with the signed pull along its edge. Unreleased slots come first.
    fn steepest_edge(&mut self) -> Result<Option<(usize, f64)>> {
        let releasing = self.basis.contains(&None);
        self.edges.best(
            &self.downhill,
            if releasing { -1.0 } else { self.flat_slope() },
            |slot, pull, length| {
                (releasing == self.basis[slot].is_none())
                    .then(|| (pull.abs() - f64::from(!releasing)) / length)
            },
            self.runtime,
        )
    }

    /// Follows the edge of `slot` to its lowest point. Returns false if it has none.
    fn pivot(&mut self, slot: usize, pull: f64) -> Result<bool> {
        let length = self.edges.of(slot).map(|along| along * along).sum::<f64>().sqrt();
        let slope = ((pull.abs() - f64::from(self.basis[slot].is_some())) / length).max(FLAT);
        // On a flat bottom rounding must not choose the end.
        let heading = if pull < -self.flat_slope() * length { -1.0 } else { 1.0 };
        self.work
            .iter_mut()
            .zip(self.edges.of(slot))
            .for_each(|(unit, along)| *unit = heading * along / length);
        let Some(entering) = self.travel(slope)? else { return Ok(false) };
        self.set_sign(entering.place, 0.0, 0.0);
        if let Some(leaving) = self.basis[slot].replace(entering.place) {
            self.set_sign(leaving, -heading, entering.time / length);
        }
        self.exchange(slot, entering.place)?;
        Ok(true)
    }

    /// Moves to the lowest point in the direction in `work`, which falls with this `slope`, and
    /// returns the row that is fitted there. `None` if the fall never ends.
    fn travel(&mut self, slope: f64) -> Result<Option<Crossing>> {
        self.measure_rates()?;
        // Listing a crossing costs as much as a pass over a hundred rows, or more if its row is wide.
        let few = 8 + self.panels.rows / (10 * self.panels.columns).max(100);
        let edge = Edge { gaps: &self.gaps, rates: &self.rates, runtime: self.runtime };
        let guess = 1.5 * slope * self.compliance;
        // Stopping a hair short picks the near end of a flat bottom, however the sums round.
        let needed = 0.5 * slope - 0.1 * FLAT;
        let Some((passed, needed)) =
            edge.list_near_bottom(needed, guess, few, &mut self.crossings)?
        else {
            return Ok(None);
        };
        let crossed = weighted_select(&mut self.crossings, needed);
        let entering = self.crossings[crossed];
        if entering.time > 1e-3 * self.compliance * slope {
            self.compliance = (self.compliance * entering.time / slope).sqrt();
        }

        self.advance(passed, entering.time)?;
        for i in 0..crossed {
            let place = self.crossings[i].place;
            let (index, lane) = (place / V::LANES, place % V::LANES);
            self.set_sign(place, -self.signs[index].lane(lane), self.gaps[index].lane(lane));
        }
        Ok(Some(entering))
    }

    #[inline(always)]
    fn set_sign(&mut self, place: usize, sign: f64, gap: f64) {
        let (index, lane) = (place / V::LANES, place % V::LANES);
        let change = sign - std::mem::replace(&mut self.signs[index].lanes_mut()[lane], sign);
        self.gaps[index].set_lane(lane, gap);
        for (downhill, entry) in self.downhill.iter_mut().zip(self.panels.row(place)) {
            *downhill += change * entry;
        }
    }

    /// The rates along the direction in `work`.
    fn measure_rates(&mut self) -> Result<()> {
        let (&Panels { zero, columns, .. }, direction) = (self.panels, &self.work[..]);
        let height = self.panels.part_height();
        let parts =
            self.panels.parts().zip(self.signs.chunks(height).zip(self.rates.chunks_mut(height)));
        each_part(
            zero,
            parts,
            self.runtime,
            #[inline(always)]
            |(part, (signs, rates))| {
                for (panel, (sign, rate)) in
                    part.chunks_exact(columns + 1).zip(signs.iter().zip(rates))
                {
                    *rate = fitted(panel, direction) * *sign;
                }
            },
        )
    }

    /// Moves `time` along the edge, and turns the signs of the rows that cross before `passed`.
    fn advance(&mut self, passed: f64, time: f64) -> Result<()> {
        let Panels { zero, columns, .. } = *self.panels;
        if passed > 0.0 {
            let height = self.panels.part_height();
            let edges = self.gaps.chunks(height).zip(self.rates.chunks(height));
            let states = self.signs.chunks_mut(height).zip(self.sums.chunks_mut(columns + 1));
            let parts = self.panels.parts().zip(edges).zip(states);
            each_part(
                zero,
                parts,
                self.runtime,
                #[inline(always)]
                |((part, (gaps, rates)), (signs, sums))| {
                    sums.fill(0.0);
                    let mut dense = Vec::new();
                    let states = gaps.iter().zip(rates).zip(signs);
                    for (panel, ((gap, rate), sign)) in part.chunks_exact(columns + 1).zip(states) {
                        let turned =
                            gap.if_less(*rate * zero.constant(passed), *sign, zero.constant(0.0));
                        *sign = turned.mul_add(zero.constant(-2.0), *sign);
                        // With many columns, a few rows are cheaper to add than their panel.
                        match zero.lanes_less(turned.abs()) {
                            lanes if columns > 4 && lanes.count_ones() < 4 => {
                                for lane in set_lanes(lanes) {
                                    for (sum, entry) in sums.iter_mut().zip(&panel[..columns]) {
                                        *sum += turned.lane(lane) * entry.lane(lane);
                                    }
                                }
                            }
                            _ => {
                                dense.resize(columns, zero);
                                accumulate(&mut dense, turned, panel);
                            }
                        }
                    }
                    add_lanes(sums, &dense);
                },
            )?;
            self.add_sums(-2.0);
        }
        close_gaps(&mut self.gaps, &self.rates, time, self.runtime)
    }

    /// Updates the edges after the row at `place` has entered `slot`.
    fn exchange(&mut self, slot: usize, place: usize) -> Result<()> {
        self.work.iter_mut().zip(self.panels.row(place)).for_each(|(value, entry)| *value = entry);
        self.edges.exchange(slot, &self.work, self.runtime)
    }

    /// The point that fits the basis rows, with the rounding that pivots left in the edges removed.
    fn vertex(&mut self) -> Result<Vec<f64>> {
        let columns = self.panels.columns;
        let (basis, mut point) = (self.basis_in(self.panels)?, vec![0.0; columns]);
        let are_sound = columns >= PROBED_FROM && self.are_edges_sound(&basis);
        if !are_sound {
            for slot in 0..basis.len() {
                self.edges.exchange(slot, basis.regressors(slot), self.runtime)?;
            }
        }
        for _ in 0..3 {
            if are_sound {
                let correction = self.correction(&basis, &point, 1.0);
                add_scaled(&mut point, 1.0, &correction);
            } else {
                for slot in 0..basis.len() {
                    self.edges.follow(slot, basis.residual(slot, &point), &mut point);
                }
            }
        }
        if basis.len() < columns || !point.iter().all(|value| value.is_finite()) {
            return Err(Error::Numerical(NEARLY_COLLINEAR));
        }
        Ok(point)
    }

    /// Whether rounding in the edges changes a slope by less than `FLAT`. No edge is shorter than
    /// 1, so it is enough that a random sum of them moves the `basis` rows that accurately.
    fn are_edges_sound(&self, basis: &Gathered) -> bool {
        let mut rng = fastrand::Rng::with_seed(0);
        let rises: Vec<f64> =
            (0..basis.len()).map(|_| if rng.bool() { 1.0 } else { -1.0 }).collect();
        let sum = self.edges.combined(&rises);
        let miss = |(slot, rise): (usize, &f64)| basis.fitted(slot, &sum) - rise;
        let squares: f64 = rises.iter().enumerate().map(|row| miss(row).powi(2)).sum();
        (squares / basis.len() as f64).sqrt() < FLAT
    }

    /// The move along the edges that removes `gain` times the residuals of the `basis` rows.
    fn correction(&self, basis: &Gathered, point: &[f64], gain: f64) -> Vec<f64> {
        let miss = |slot| basis.residual(slot, point) * gain;
        self.edges.combined(&(0..basis.len()).map(miss).collect::<Vec<_>>())
    }

    fn basis_in(&self, rows: &Panels<V>) -> Result<Gathered> {
        rows.gather(&self.basis.iter().flatten().copied().collect::<Vec<_>>(), self.runtime)
    }

    /// The vertex as coefficients, refined on the rows as they were given.
    pub fn params(&self, rows: &Panels<V>, frame: &Frame<V>) -> Result<Vec<f64>> {
        let basis = self.basis_in(rows)?;
        let mut params = vec![0.0; rows.columns];
        for _ in 0..3 {
            let mut correction = self.correction(&basis, &params, frame.response_gain());
            frame.to_params(&mut correction);
            add_scaled(&mut params, 1.0, &correction);
        }
        Ok(params)
    }
}

/// Rows whose response and fit are both zero still need a nudge, on the scale of the fit. The
/// floor is low because one huge response makes all the others tiny.
#[inline(always)]
fn smallest_scale(point: &[f64]) -> f64 {
    let smallest = point.iter().map(|value| value.abs()).fold(f64::INFINITY, f64::min);
    smallest.max(1e-250)
}
