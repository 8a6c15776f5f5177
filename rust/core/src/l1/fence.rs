//! Which rows lie near a preliminary fit, and what the others add up to.

use std::ops::Range;

use super::frame::Frame;
use super::panels::{Panels, accumulate, fitted_pair, residuals};
use super::regression::{Regression, Source};
use crate::buffer::Buffer;
use crate::math::{add_scaled, short_dot};
use crate::runtime::{SEGMENT, even_size, segments};
use crate::sample::largest_size;
use crate::select::quantile;
use crate::simd::{Double, set_lanes};
use crate::{Result, Runtime};

/// This many sampled rows are enough to place the fence.
const GAUGED_ROWS: usize = 2048;
/// A residual that shrinks to this share of itself is zero, whatever sign rounding gives it.
const TIED: f64 = 1e-12;
/// A squared residual below this share of a large one is rounding.
const NEGLIGIBLE: f64 = 1e-20;

/// An ellipsoid of coefficients round `centre`, shaped like their covariance. A row is near if
/// some point inside fits it exactly, so the far rows have one sign throughout.
pub(super) struct Fence<'a, V: Double> {
    sample: &'a Frame<V>,
    pub centre: &'a [f64],
    /// The share of the sampled rows that `centre` seems to fit.
    pub tied: f64,
    radius: f64,
    /// A row whose squared reach is more than this is near, whatever its residual.
    longest: f64,
    /// The lower triangle that takes a row to its reach, two lines at a time.
    whitener: Vec<[f64; 2]>,
}

/// The near rows, and sums over the far ones.
pub(super) struct Split<Cells = Buffer> {
    /// The weighted near rows, one after another.
    pub near: Cells,
    /// The far rows' regressors, with the signs of their residuals.
    pub pull: Vec<f64>,
    /// Their absolute residuals at the centre.
    pub objective: f64,
    /// For each panel, a bit for each lane that is near.
    lanes: Vec<u32>,
}

impl<'a, V: Double> Fence<'a, V> {
    /// The fence that has `share` of the sampled `rows` near. So is the share `heavy` of them with
    /// the most leverage, since one wrong sign among those can leave the band without a minimum.
    pub fn new(
        rows: &Panels<V>,
        sample: &'a Frame<V>,
        centre: &'a [f64],
        (share, heavy): (f64, f64),
    ) -> Option<Self> {
        let (mut squares, mut leverages) = gauge(rows, sample, centre, heavy > 0.0);
        let radius = (!squares.is_empty()).then(|| quantile(&mut squares, share).sqrt())?;
        let tied = negligible_share(&mut squares);
        let longest = match heavy > 0.0 {
            true => quantile(&mut leverages, 1.0 - heavy) * radius * radius,
            false => f64::INFINITY,
        };
        let columns = rows.columns;
        let images: Vec<_> =
            (0..columns).map(|i| sample.express((0..columns).map(|j| f64::from(i == j)))).collect();
        let lines = (0..columns).step_by(2).flat_map(|j| {
            let entries =
                move |image: &Vec<f64>| [image[j], image.get(j + 1).copied().unwrap_or(0.0)];
            images.iter().take(j + 2).map(entries)
        });
        let whitener = lines.map(|pair| pair.map(|entry| entry * radius)).collect();
        Some(Self { sample, centre, tied, radius, longest, whitener })
    }

    /// Whether `params` is certainly inside.
    pub fn contains(&self, params: &[f64]) -> bool {
        let offset = self.sample.to_coordinates(&self.offset(params));
        // The split compares squares, which lose their digits as they underflow.
        let is_exact = self.sample.is_well_conditioned && self.radius > 1e-140;
        is_exact && short_dot(&offset, &offset).sqrt() < 0.999 * self.radius
    }

    /// About how many rows must be near, if the minimum is to lie inside despite this `pull`.
    pub fn rows_to_balance(&self, pull: &[f64]) -> f64 {
        let pull = self.sample.express(pull.iter().copied());
        (short_dot(&pull, &pull) * (pull.len() * self.sample.panels.rows) as f64).sqrt()
    }

    pub fn offset(&self, params: &[f64]) -> Vec<f64> {
        params.iter().zip(self.centre).map(|(param, centre)| param - centre).collect()
    }

    /// With an `earlier` split and an outpost, the near rows are that split's, and those that change
    /// sign on the way to the outpost. Only the cells of the latter are returned.
    pub fn split(
        &self,
        regression: &Regression,
        gain: f64,
        earlier: Option<(&Split, &[f64])>,
        runtime: &Runtime,
    ) -> Result<Split> {
        let (rows, columns) = regression.shape();
        let row_ns = (columns * (40 + if earlier.is_some() { 0 } else { columns })) as f64 / 32.0;
        // Wide rows are dear, so fewer make a task.
        let length =
            even_size(rows, (SEGMENT / columns.div_ceil(4).next_power_of_two()).max(V::LANES));
        let parts = runtime.map(segments(rows, length), row_ns * length as f64, |rows| {
            Ok(self.split_rows(regression, rows, gain, earlier))
        })?;
        let cells: Vec<&[f64]> = parts.iter().map(|part| &part.near[..]).collect();
        let (near, lanes) =
            (Buffer::joined(&cells, runtime)?, Vec::with_capacity(rows.div_ceil(V::LANES)));
        let mut whole = Split { near, pull: vec![0.0; columns], objective: 0.0, lanes };
        for part in parts {
            add_scaled(&mut whole.pull, 1.0, &part.pull);
            whole.objective += part.objective;
            whole.lanes.extend(part.lanes);
        }
        if whole.objective.is_finite() { Ok(whole) } else { Err(regression.fault()) }
    }

    fn split_rows(
        &self,
        regression: &Regression,
        rows: Range<usize>,
        gain: f64,
        earlier: Option<(&Split, &[f64])>,
    ) -> Split<Vec<f64>> {
        let (zero, columns) = (self.sample.panels.zero, self.centre.len());
        let (mut panel, mut pulls) = (vec![zero; columns + 1], vec![zero; columns]);
        let (mut near, mut lanes) = (Vec::new(), vec![0; rows.len().div_ceil(V::LANES)]);
        zero.vectorized(
            #[inline(always)]
            || {
                let (one, mut objective) = (zero.constant(1.0), zero);
                for (first, lanes) in rows.step_by(V::LANES).zip(&mut lanes) {
                    let weight = regression.load(first, gain, &mut panel);
                    let residual = residuals(&panel, self.centre);
                    let (mut sign, mut known) = (residual.if_less(zero, zero - one, one), 0);
                    if let Some((split, outpost)) = earlier {
                        let there =
                            residual.mul_add(zero.constant(TIED), residuals(&panel, outpost));
                        sign = (sign * there).if_less(zero, zero, sign);
                        known = u64::from(split.lanes[first / V::LANES]);
                        set_lanes(known).for_each(|lane| sign.set_lane(lane, 0.0));
                    } else {
                        let scaled = residual * zero.constant(self.sample.response_gain());
                        let reach = squared_reach(&panel[..columns], &self.whitener);
                        let far_from = (scaled * scaled).min(zero.constant(self.longest));
                        sign = reach.if_less(far_from, sign, zero);
                    }
                    // Taking a huge row out of the earlier sums would leave only rounding.
                    accumulate(&mut pulls, sign, &panel);
                    // This also turns NaN if any value is not finite.
                    objective = sign.mul_add(residual, objective);
                    let found = sign.abs().lanes_less(one) & zero.lanes_less(weight);
                    for lane in set_lanes(found & !known) {
                        near.extend(panel.iter().map(|vector| vector.lane(lane)));
                    }
                    *lanes = found as u32;
                }
                Split {
                    near,
                    pull: pulls.iter().map(|pull| pull.sum()).collect(),
                    objective: objective.sum(),
                    lanes,
                }
            },
        )
    }
}

/// The share of the sampled `rows` that `centre` fits, to rounding.
pub(super) fn tied_share<V: Double>(rows: &Panels<V>, sample: &Frame<V>, centre: &[f64]) -> f64 {
    negligible_share(&mut gauge(rows, sample, centre, false).0)
}

fn negligible_share(squares: &mut [f64]) -> f64 {
    let below = |squares: &[f64], large: f64| {
        squares.iter().filter(|square| **square <= NEGLIGIBLE * large).count()
    };
    // The largest is sooner found, and usually shows that there are next to none.
    if below(squares, largest_size(squares)) <= squares.len() / 500 {
        return 0.0;
    }
    let large = quantile(squares, 0.99);
    below(squares, large) as f64 / squares.len() as f64
}

/// For some of the `rows`, the squared radius from which each is near, and perhaps its leverage.
fn gauge<V: Double>(
    rows: &Panels<V>,
    sample: &Frame<V>,
    centre: &[f64],
    with_leverages: bool,
) -> (Vec<f64>, Vec<f64>) {
    let (zero, stride) = (rows.zero, (rows.rows / GAUGED_ROWS).max(1));
    let (mut squares, mut leverages) = (Vec::with_capacity(2 * GAUGED_ROWS), Vec::new());
    zero.vectorized(
        #[inline(always)]
        || {
            for place in (0..rows.height()).step_by(stride) {
                let (panel, whitened) = (rows.panel(place), sample.panels.panel(place));
                let residual = residuals(panel, centre) * zero.constant(sample.response_gain());
                let mut leverage = zero;
                whitened[..rows.columns].iter().for_each(|q| leverage = q.mul_add(*q, leverage));
                squares.extend_from_slice((residual * residual / leverage).lanes());
                if with_leverages {
                    leverages.extend_from_slice(leverage.lanes());
                }
            }
        },
    );
    squares.retain(|square| square.is_finite());
    (squares, leverages)
}

/// The squared length of each row's image under the lower triangle `whitener`.
#[inline(always)]
fn squared_reach<V: Double>(panel: &[V], mut whitener: &[[f64; 2]]) -> V {
    let zero = panel[0].constant(0.0);
    let mut reach = zero;
    for line in (0..panel.len()).step_by(2) {
        let (factors, rest) = whitener.split_at(panel.len().min(line + 2));
        let [first, second] = fitted_pair(zero, panel, factors);
        (reach, whitener) = (first.mul_add(first, second.mul_add(second, reach)), rest);
    }
    reach
}
