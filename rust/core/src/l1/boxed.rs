//! The minimum among coefficients that are no larger than given limits.
//!
//! Most rows keep their signs throughout a small box, and one pass tells which. The others are
//! solved together with a pair of heavy rows for the walls of each coefficient.

use std::ops::Range;

use super::Solution;
use super::band::Task;
use super::panels::accumulate;
use super::regression::{Regression, Source};
use super::sampling::Weighting;
use crate::buffer::Buffer;
use crate::math::{add_scaled, short_dot};
use crate::simd::{Double, dispatch, set_lanes};
use crate::{Error, Result, Runtime};

const GAUGED_ROWS: usize = 128;
/// The limit of a coefficient that has no walls.
const OPEN: f64 = f64::MAX;

/// Limits on the size of each coefficient of a regression without weights.
pub(super) struct Walls {
    limits: Vec<f64>,
    /// About the share of the rows that can change sign between them.
    pub near_share: f64,
}

impl Walls {
    /// The least that hold `params`, and let each coefficient move the fit equally far.
    pub fn round(params: &[f64], regression: &Regression) -> Self {
        let ((rows, columns), mut cells) = (regression.shape(), Vec::new());
        let mut rng = fastrand::Rng::with_seed(0);
        (0..GAUGED_ROWS).for_each(|_| regression.push_row(rng.usize(..rows), 1.0, &mut cells));
        cells.iter_mut().for_each(|cell| *cell = cell.abs());
        let sizes: Vec<f64> =
            (0..columns).map(|column| cells[column..].iter().step_by(columns + 1).sum()).collect();
        let reach = params.iter().zip(&sizes).map(|(a, b)| a.abs() * b).fold(0.0, f64::max);
        // A dummy may be zero in all the gauged rows.
        let limits: Vec<f64> = sizes.iter().map(|size| (reach / size).min(OPEN)).collect();
        let is_near = |row: &&[f64]| row[columns] < short_dot(&limits, &row[..columns]);
        let near = cells.chunks(columns + 1).filter(is_near).count();
        Self { limits, near_share: near as f64 / GAUGED_ROWS as f64 }
    }

    /// The minimum of Σ|y − Xb| between the walls, unless rounding or collinearity hides it.
    pub fn solve(&self, regression: &Regression, runtime: &Runtime) -> Result<Option<Solution>> {
        match dispatch!(runtime.simd, zero: F64 * 4 => self.descend(zero, regression, runtime)) {
            Err(Error::Interrupted) => Err(Error::Interrupted),
            found => Ok(found.ok().flatten()),
        }
    }

    fn descend<V: Double>(
        &self,
        zero: V,
        regression: &Regression,
        runtime: &Runtime,
    ) -> Result<Option<Solution>> {
        let (rows, columns) = regression.shape();
        let parts = runtime.map_segments(rows, 0.5 + columns as f64 / 2.0, |rows| {
            Part::of(zero, regression, rows, &self.limits)
        })?;
        let (mut far, mut slopes) = (vec![0.0; columns + 1], vec![0.0; columns]);
        for part in &parts {
            add_scaled(&mut far, 1.0, &part.far);
            add_scaled(&mut slopes, 1.0, &part.slopes);
        }
        let pull = &far[..columns];
        slopes.iter_mut().zip(pull).for_each(|(slope, pull)| *slope += pull.abs());
        let (walls, inside) = self.cells(&slopes);
        let cells: Vec<_> = parts.iter().map(|part| &part.near[..]).chain([&walls[..]]).collect();
        let cells = Buffer::joined(&cells, runtime)?;
        let task = Task {
            source: &Regression::of_cells(&cells, columns),
            gain: 1.0,
            weighting: Weighting::EVEN,
            pull,
            start: &vec![0.0; columns],
            is_close: false,
            vertex: None,
        };
        // A sample would miss the walls.
        Ok(task.solve_whole(zero, runtime)?.map(|Solution { params, objective }| Solution {
            objective: objective - inside + far[columns] - short_dot(pull, &params),
            params,
        }))
    }

    /// Rows that outside rise faster than an objective with these `slopes` can fall, and what they
    /// add to it anywhere inside.
    fn cells(&self, slopes: &[f64]) -> (Vec<f64>, f64) {
        let (mut cells, mut inside) = (Vec::new(), 0.0);
        for (place, (&slope, &limit)) in slopes.iter().zip(&self.limits).enumerate() {
            // A coefficient that changes nothing stays at zero.
            let (slope, limit) = if slope > 0.0 { (slope, limit) } else { (1.0, 0.0) };
            for side in [-limit, limit].into_iter().filter(|_| limit < OPEN) {
                cells.extend((0..slopes.len()).map(|column| slope * f64::from(column == place)));
                cells.push(slope * side);
                inside += slope * limit;
            }
        }
        (cells, inside)
    }
}

/// Some consecutive rows, of which the near ones can change sign in the box.
struct Part {
    near: Vec<f64>,
    /// The most that they can change with each coefficient.
    slopes: Vec<f64>,
    /// The sum of the others, regressors and response, with their signs.
    far: Vec<f64>,
}

impl Part {
    fn of<V: Double>(zero: V, regression: &Regression, rows: Range<usize>, limits: &[f64]) -> Self {
        let columns = limits.len();
        let (mut panel, mut far) = (vec![zero; columns + 1], vec![zero; columns + 1]);
        let (mut near, mut slopes) = (Vec::new(), vec![0.0; columns]);
        zero.vectorized(
            #[inline(always)]
            || {
                let one = zero.constant(1.0);
                for first in rows.step_by(V::LANES) {
                    regression.load(first, 1.0, &mut panel);
                    let (response, mut reach) = (panel[columns], zero);
                    for (entry, limit) in panel.iter().zip(limits) {
                        reach = entry.abs().mul_add(zero.constant(*limit), reach);
                    }
                    let sign = response.if_less(zero, zero - one, one);
                    accumulate(&mut far, response.abs().if_less(reach, zero, sign), &panel);
                    for lane in set_lanes(response.abs().lanes_less(reach)) {
                        near.extend(panel.iter().map(|vector| vector.lane(lane)));
                    }
                }
            },
        );
        for row in near.chunks_exact(columns + 1) {
            slopes.iter_mut().zip(row).for_each(|(slope, entry)| *slope += entry.abs());
        }
        Self { near, slopes, far: far.iter().map(|sum| sum.sum()).collect() }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::l1::Column;
    use crate::simd::Level;

    /// The least objective where two of the rows' lines or the walls meet.
    fn best_corner(rows: &[[f64; 3]], limits: [f64; 2]) -> f64 {
        let walls = [-1.0, 1.0].map(|side| [[side, 0.0, limits[0]], [0.0, side, limits[1]]]);
        let lines = [rows, walls.as_flattened()].concat();
        let pairs = lines.iter().flat_map(|a| lines.iter().map(move |b| (a, b)));
        let cost = |(a, b): (&[f64; 3], &[f64; 3])| {
            let minor = |i: usize, j: usize| a[i] * b[j] - a[j] * b[i];
            let corner = [minor(2, 1), minor(0, 2)].map(|minor_| minor_ / minor(0, 1));
            let [u, v] = [0, 1].map(|j| corner[j].max(-limits[j]).min(limits[j]));
            rows.iter().map(|row| (row[2] - u * row[0] - v * row[1]).abs()).sum()
        };
        pairs.map(cost).fold(f64::INFINITY, f64::min)
    }

    proptest! {
        #[test]
        fn the_minimum_is_the_best_corner(
            draws in prop::collection::vec([-4..5, -4..5, -4..5], 0..60),
            limits in [1e-6..2.0, 1e-6..2.0],
            is_open: bool,
        ) {
            let mut rows: Vec<[f64; 3]> = draws.iter().map(|row| row.map(f64::from)).collect();
            rows.extend([[1.0, 0.0, 0.3], [0.0, 1.0, -0.7]]);
            let limits = [limits[0], if is_open { OPEN } else { limits[1] }];
            let walls = Walls { limits: limits.to_vec(), near_share: 1.0 };
            let best = best_corner(&rows, limits.map(|limit| limit.min(1e3)));
            for level in Level::available() {
                let regression = Regression::of_cells(rows.as_flattened(), 2);
                let found = walls.solve(&regression, &Runtime::new(1, level, &|| false)).unwrap().unwrap();
                prop_assert!((found.objective - best).abs() < 1e-9);
                prop_assert!(found.params.iter().zip(limits).all(|(b, limit)| b.abs() - limit < 1e-12));
            }
        }
    }

    #[test]
    fn a_column_that_the_gauge_misses_has_no_walls() {
        let response: Vec<f64> = (0..100_000).map(|row| f64::from(row % 2) + 1.0).collect();
        let dummy: Vec<f64> = (0..100_000).map(|row| f64::from(row == 5)).collect();
        let regression =
            Regression::new([Column::ONES, Column::of(&dummy)].into_iter(), &response, None);
        let walls = Walls::round(&[0.25, 0.0], &regression);
        let found = walls.solve(&regression, &Runtime::default()).unwrap().unwrap();
        assert!((found.params[0] - 0.25).abs() + (found.params[1] - 1.75).abs() < 1e-12);
    }
}
