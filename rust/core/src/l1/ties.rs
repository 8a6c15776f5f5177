//! A regression seen from a vertex that fits many of its rows.
//!
//! No band can hold only some of the tied rows. So each residual that is zero to rounding is
//! replaced by a far smaller one of its own, and the others are kept. If the vertex is the minimum,
//! that problem's minimum is as small as the new residuals, and a narrow band finds it.

use super::Solution;
use super::frame::Frame;
use super::panels::{Panels, residuals};
use super::regression::{Regression, Source};
use crate::math::add_up;
use crate::simd::{Double, F64, Vector};
use crate::{Result, Runtime};

/// A residual below this share of the terms that it is the difference of is rounding.
const ROUNDING: f64 = 1e-13;
/// Rounding must be below this share of the mean residual, or true residuals could pass for it.
const CLEAR: f64 = 1e-10;
/// The new residuals, relative to the least of the others in the sample.
const SPREAD: f64 = 1e-24;
/// A move of less than this many spreads does not leave the vertex.
const STILL: f64 = 1e8;
/// Sums of the same terms in other orders differ by less than this share.
const SUMMING: f64 = 1e-14;
/// In all, the residuals that were taken for rounding may add up to this share of the terms.
const EXCUSED: f64 = 1e-15;
const GAUGED_PANELS: usize = 64;

/// The vertex, and how to tell the rows that it fits.
#[derive(Debug)]
pub(super) struct Vertex {
    params: Vec<f64>,
    /// How far rounding may have moved each coefficient.
    doubts: Vec<f64>,
    /// Rounding in a usual row's fit. A doubt must not excuse much more in a row with a huge entry.
    usual: f64,
    /// The root mean square of each column.
    sizes: Vec<f64>,
    spread: f64,
}

impl Vertex {
    /// `None` unless `params` fits more than `share` of the sampled `rows`.
    pub fn with_ties<V: Double>(
        rows: &Panels<V>,
        frame: &Frame<V>,
        params: &[f64],
        share: f64,
    ) -> Option<Self> {
        let coordinates = frame.to_coordinates(params);
        let doubts: Vec<f64> =
            frame.param_bounds(&coordinates).iter().map(|bound| ROUNDING * bound).collect();
        let snapped =
            |(param, doubt): (&f64, &f64)| if param.abs() < *doubt { 0.0 } else { *param };
        let mut vertex = Self {
            params: params.iter().zip(&doubts).map(snapped).collect(),
            doubts,
            usual: ROUNDING * frame.mean_fit(&coordinates),
            sizes: frame.column_sizes(),
            spread: 0.0,
        };
        let mut sizes = Vec::new();
        rows.zero.vectorized(
            #[inline(always)]
            || {
                for place in (0..rows.height()).step_by(rows.height().div_ceil(GAUGED_PANELS)) {
                    let residual = vertex.residual(rows.panel(place).iter().copied(), rows.zero);
                    sizes.extend_from_slice(residual.abs().lanes());
                }
            },
        );
        let gauged = sizes.len() as f64;
        sizes.retain(|size| *size > 0.0);
        vertex.spread = SPREAD * sizes.iter().copied().fold(f64::INFINITY, f64::min);
        let is_clear = vertex.usual < CLEAR * sizes.iter().sum::<f64>() / gauged;
        let has_ties = (sizes.len() as f64) < (1.0 - share) * gauged;
        (frame.is_well_conditioned && is_clear && has_ties && vertex.spread > 1e-280)
            .then_some(vertex)
    }

    /// The residuals of the weighted rows from `first` on, with the ties broken.
    #[inline(always)]
    pub fn untied<V: Double>(&self, first: usize, weight: V, row: impl Iterator<Item = V>) -> V {
        let mut scatter = weight;
        for (lane, slot) in scatter.lanes_mut().iter_mut().enumerate() {
            // Multiples of the golden ratio fill (−1, 1) evenly.
            let turns = ((first + lane) as u32).wrapping_mul(0x9E37_79B9);
            *slot = f64::from(turns as i32);
        }
        let spread = weight.constant(self.spread / f64::from(i32::MAX));
        self.residual(row, scatter * spread * weight)
    }

    /// `untied` for a single row.
    pub fn untied_row(&self, place: usize, weight: f64, row: &[f64]) -> f64 {
        let zero = F64::<_, 1>::zero(pulp::Scalar256b);
        self.untied(place, zero.constant(weight), row.iter().map(|cell| zero.constant(*cell)))
            .lane(0)
    }

    /// The residuals of rows (x, y), or `instead` where they are rounding.
    #[inline(always)]
    fn residual<V: Double>(&self, mut row: impl Iterator<Item = V>, instead: V) -> V {
        let (mut fitted, mut doubt) = (instead.constant(0.0), instead.constant(f64::MIN_POSITIVE));
        for ((param, unit), entry) in self.params.iter().zip(&self.doubts).zip(&mut row) {
            fitted = entry.mul_add(entry.constant(*param), fitted);
            doubt = entry.abs().mul_add(entry.constant(*unit), doubt);
        }
        let response = row.next().expect("a row ends in its response");
        let most = response.abs().mul_add(
            response.constant(10.0 * ROUNDING),
            response.constant(self.usual + f64::MIN_POSITIVE),
        );
        let residual = response - fitted;
        residual.abs().if_less(doubt.min(most), instead, residual)
    }

    /// Whether a `step` is too long to be the work of the new residuals.
    pub fn is_left_by(&self, step: &[f64]) -> bool {
        let moves = step.iter().zip(&self.sizes).map(|(step, size)| step.abs() * size);
        moves.sum::<f64>() > STILL * self.spread
    }
}

/// The regression of the residuals at a vertex, with their ties broken.
pub(super) struct Untied<'a> {
    pub source: &'a dyn Source,
    pub vertex: &'a Vertex,
}

impl Untied<'_> {
    /// The vertex as the original's solution, if its true objective is this form's `least` but for
    /// rounding. A huge row that the sample lacks can make it more.
    pub fn confirmed<V: Double>(
        &self,
        zero: V,
        least: f64,
        gain: f64,
        runtime: &Runtime,
    ) -> Result<Option<Solution>> {
        let ((rows, columns), params) = (self.shape(), &self.vertex.params);
        let parts = self.source.read(|regression| {
            runtime.map_segments(rows, 1.0 + columns as f64 / 2.0, |rows| {
                let (mut panel, mut objective, mut terms) = (vec![zero; columns + 1], zero, zero);
                zero.vectorized(
                    #[inline(always)]
                    || {
                        for first in rows.step_by(V::LANES) {
                            regression.load(first, gain, &mut panel);
                            objective = objective + residuals(&panel, params).abs();
                            terms = terms + panel[columns].abs();
                            for (entry, param) in panel.iter().zip(params) {
                                terms = entry.abs().mul_add(zero.constant(param.abs()), terms);
                            }
                        }
                        [objective.sum(), terms.sum()]
                    },
                )
            })
        })?;
        let [objective, terms] = add_up(parts);
        let holds = terms.is_finite() && objective <= least * (1.0 + SUMMING) + EXCUSED * terms;
        Ok(holds.then(|| Solution { params: params.clone(), objective }))
    }
}

impl Source for Untied<'_> {
    fn shape(&self) -> (usize, usize) {
        self.source.shape()
    }

    fn lend(&self, reader: &mut dyn FnMut(&Regression) -> Result<()>) -> Result<()> {
        self.source.lend(&mut |regression| reader(&regression.seen_from(self.vertex)))
    }
}
