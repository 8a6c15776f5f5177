//! Grids of all-pass sections of order one and two, spread over the causal region.

use std::f64::consts::PI;
use std::sync::{LazyLock, OnceLock};

const FIRST_ORDER_POINTS: usize = 64;
/// Rows of the grid of second-order sections: the last coefficient and the number of angles. A
/// section's basin narrows as its roots approach the unit circle.
const GRID_ROWS: [(f64, usize); 11] = [
    (0.93, 6),
    (0.75, 8),
    (0.5, 10),
    (0.2, 12),
    (-0.1, 12),
    (-0.35, 14),
    (-0.55, 18),
    (-0.7, 24),
    (-0.82, 36),
    (-0.9, 52),
    (-0.96, 64),
];

/// Rows nearer the circle: two real roots, and pairs of modulus 0.99, 0.995 and 0.9975.
const NARROW_ROWS: [(f64, usize); 4] = [(0.985, 16), (-0.98, 144), (-0.99, 288), (-0.995, 576)];
/// A series shows a pair of roots whose distance from the circle is at least this over its length.
const VISIBLE: f64 = 40.0;

pub(super) struct Grid {
    /// The coefficients, one section after another.
    pub sections: Vec<f64>,
    neighbours: Vec<Vec<usize>>,
}

impl Grid {
    pub fn of_order(order: usize) -> &'static Self {
        static GRIDS: LazyLock<[Grid; 2]> = LazyLock::new(|| {
            [Grid::new(1, &[(0.0, FIRST_ORDER_POINTS)]), Grid::new(2, &GRID_ROWS)]
        });
        &GRIDS[order - 1]
    }

    /// The sections of order two too narrow for `of_order`, that a series this long can show.
    pub fn narrow(length: usize) -> Option<&'static Self> {
        static GRIDS: [OnceLock<Grid>; NARROW_ROWS.len()] = [const { OnceLock::new() }; _];
        let is_visible = |row: &(f64, usize)| (1.0 + row.0) / 2.0 * length as f64 >= VISIBLE;
        let last = NARROW_ROWS.iter().rposition(is_visible).filter(|last| *last > 0)?;
        Some(GRIDS[last].get_or_init(|| Self::new(2, &NARROW_ROWS[..=last])))
    }

    fn new(order: usize, rows: &[(f64, usize)]) -> Self {
        let (mut sections, mut places) = (Vec::new(), Vec::new());
        for (row, &(last, count)) in rows.iter().enumerate() {
            let spacing = PI / count as f64;
            for angle in (0..count).map(|i| (i as f64 + 0.5) * spacing) {
                sections.extend_from_slice(&[angle.cos() * (1.0 - last), last][..order]);
                places.push((row, angle, spacing));
            }
        }
        let adjacent = |a: usize, b: usize| {
            let (a, b) = (places[a], places[b]);
            // The narrow rows of real roots and of pairs lie at opposite edges of the region.
            let is_near = a.0.abs_diff(b.0) <= 1 && (rows[a.0].0 - rows[b.0].0).abs() < 1.0;
            is_near && (a.1 - b.1).abs() < 0.55 * (a.2 + b.2)
        };
        let all = 0..places.len();
        let neighbours = all.clone().map(|a| all.clone().filter(|&b| adjacent(a, b)).collect());
        Self { sections, neighbours: neighbours.collect() }
    }

    pub fn len(&self) -> usize {
        self.neighbours.len()
    }

    /// Up to `count` of the lowest points that have no lower neighbour.
    pub fn dips(&self, values: &[f64], count: usize) -> Vec<usize> {
        let is_dip = |&point: &usize| {
            self.neighbours[point].iter().all(|&other| values[other] >= values[point])
        };
        let mut dips = best_first(values, (0..values.len()).filter(is_dip));
        dips.truncate(count);
        dips
    }
}

/// `places` in rising order of their values.
pub(super) fn best_first(values: &[f64], places: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut places: Vec<usize> = places.collect();
    places.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    places
}
