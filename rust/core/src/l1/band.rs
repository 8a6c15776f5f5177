//! Portnoy and Koenker's preprocessing: only rows near a preliminary fit need the simplex method.
//!
//! The other rows keep their signs, which makes their part of the objective linear. The answer is
//! exact if it lies inside the fence, or else if another pass finds those signs unchanged. The band
//! of near rows is reduced again in the same way.

use super::Solution;
use super::descent::{Approach, approach, descend, vertex_at};
use super::fence::{Fence, Split, tied_share};
use super::frame::Frame;
use super::panels::Panels;
use super::pilot::Pilot;
use super::regression::{Regression, Source};
use super::sampling::{Weighting, by_size};
use super::ties::{Untied, Vertex};
use crate::buffer::Buffer;
use crate::math::short_dot;
use crate::runtime::SEGMENT;
use crate::simd::Double;
use crate::{Error, Result, Runtime};

/// Fewer rows than this are solved sooner than they are reduced.
pub(super) const FEWEST_ROWS: usize = 1500;
/// Nor does it pay if the sample and the band hold more than this share of the rows.
const LARGEST_SHARE: f64 = 0.55;
const WIDENING: f64 = 2.5;
/// A band is not tried if it seems to need this many times its rows.
const HOPELESS: f64 = 1.5;
const MOST_OUTPOSTS: usize = 5;
/// A sample has heavy tails if a column's largest square is this many times its mean square.
const HEAVY_TAILED: f64 = 100.0;
/// With this many columns, glides save more pivots than they cost even on the way to a vertex.
pub(super) const WIDE: usize = 8;

/// Minimise Σ `gain`·w|y − Xb| − `pull`·b.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub source: &'a dyn Source,
    pub gain: f64,
    pub weighting: Weighting,
    pub pull: &'a [f64],
    pub start: &'a [f64],
    /// Whether `start` can serve as the preliminary fit.
    pub is_close: bool,
    /// The vertex that `source` is seen from. A minimum that leaves it is not wanted.
    pub vertex: Option<&'a Vertex>,
}

/// What came of one band.
enum Outcome {
    Solved(Solution),
    /// Its fence is too tight.
    Failed,
    /// A start that was taken for close is so far off that a band needs about this share of the rows.
    Needs(f64),
}

impl Task<'_> {
    /// The objective that is returned leaves the pull out. `None` if the pull seems to leave no
    /// minimum.
    pub fn solve<V: Double>(self, zero: V, runtime: &Runtime) -> Result<Option<Solution>> {
        for is_close in self.is_close.then_some(true).into_iter().chain([false]) {
            let task = Task { is_close, ..self };
            if let Some((sampled, share)) = task.plan()
                && let Some(solution) =
                    self.excused(task.solve_by_sample(zero, sampled, share, runtime))?
            {
                return Ok(Some(solution));
            }
        }
        self.solve_whole(zero, runtime)
    }

    /// Without a sample.
    pub fn solve_whole<V: Double>(self, zero: V, runtime: &Runtime) -> Result<Option<Solution>> {
        let rows =
            self.source.read(|regression| Panels::copy(zero, regression, self.gain, runtime))?;
        let frame = Frame::new(&rows, runtime)?;
        let mut start = self.start.to_vec();
        let is_wide = rows.columns >= WIDE;
        let vertex = if is_wide && self.is_close { vertex_at(&frame, &start) } else { None };
        if is_wide && vertex.is_none() {
            let Approach { params, is_near } = approach(&frame, self.pull, self.start, runtime)?;
            start = params;
            // About an eighth of so many rows change sign on the rest of the way.
            let share = 1.0 / 12.0 + 10.0 * rows.columns as f64 / rows.rows as f64;
            if is_near && share < LARGEST_SHARE / 2.0 {
                let fenced = self.solve_round(&start, (&rows, &frame), (share, 0.0), runtime);
                if let Some(solution) = self.excused(fenced)? {
                    return Ok(Some(solution));
                }
            }
        }
        let Some(params) = descend(&rows, &frame, self.pull, &start, vertex, runtime)? else {
            return Ok(None);
        };
        Ok(Some(Solution { objective: rows.objective(&params, runtime)?, params }))
    }

    /// Turns the failures of a short cut into `None`. A sample can miss the few rows that set two
    /// columns apart, and ties can crowd the band.
    fn excused(self, outcome: Result<Option<Solution>>) -> Result<Option<Solution>> {
        match outcome {
            Err(Error::Collinear(_) | Error::Numerical(_)) => Ok(None),
            Err(Error::BadRow(_)) => self.source.read(|regression| Err(regression.fault())),
            outcome => outcome,
        }
    }

    /// How many rows to sample, and what share of them to keep in the band.
    fn plan(self) -> Option<(usize, f64)> {
        let (rows, columns) = Some(self.source.shape()).filter(|shape| shape.0 >= FEWEST_ROWS)?;
        let (rows, root) = (rows as f64, (columns as f64).sqrt());
        // In standard errors. Up to about eight columns this holds the answer 19 times in 20;
        // with more, a second pass costs less than a wider band.
        let radius = if columns <= 8 { root + 1.2 } else { 3.0 * self.weighting.inflation() };
        // This size minimises the rows in the sample and the band together.
        let balanced = (0.5 * radius * rows * root).powf(2.0 / 3.0);
        let (sampled, informed) = match self.is_close {
            true => (16.0 * columns as f64 + 4.0 * rows.sqrt(), rows),
            false => (balanced, balanced),
        };
        let share = radius * root / informed.sqrt();
        (sampled / rows + share < LARGEST_SHARE).then_some((sampled as usize, share))
    }

    fn solve_by_sample<V: Double>(
        self,
        zero: V,
        sampled: usize,
        share: f64,
        runtime: &Runtime,
    ) -> Result<Option<Solution>> {
        let (rows, columns) = self.source.shape();
        let cells = self
            .source
            .read(|regression| self.weighting.sample(regression, self.gain, sampled, runtime))?;
        // Weights may be so uneven that few rows matter.
        if cells.len() < 4 * columns * (columns + 1) {
            return Ok(None);
        }
        let pull = self.pull.iter().map(|pull| pull * (sampled as f64 / rows as f64)).collect();
        let pilot = Pilot::new(zero, &cells, pull, runtime)?;
        let centre = match self.is_close {
            true => Some(self.start.to_vec()),
            false => pilot.centre(self.start, runtime)?,
        };
        let Some(centre) = centre else { return Ok(None) };
        let Some(fence) = Fence::new(&pilot.rows, &pilot.frame, &centre, (share, 0.0)) else {
            return Ok(None);
        };
        if fence.tied > share
            && self.vertex.is_none()
            && let Some(params) = pilot.vertex(&centre, runtime)?
            && let Some(vertex) = Vertex::with_ties(&pilot.rows, &pilot.frame, &params, share)
            && let Some(solution) = self.solve_at(zero, &vertex, runtime)?
        {
            return Ok(Some(solution));
        }
        let too_narrow = match self.solve_in_band(zero, &fence, runtime)? {
            Outcome::Solved(solution) => return Ok(Some(solution)),
            Outcome::Failed => share,
            Outcome::Needs(needed) if self.is_cheaper_afresh(needed) => return Ok(None),
            Outcome::Needs(needed) => needed / HOPELESS,
        };
        self.solve_again(&pilot, &cells, centre, too_narrow, runtime)
    }

    /// Whether a preliminary fit and its band hold less than this share of the rows.
    fn is_cheaper_afresh(self, wide: f64) -> bool {
        let (afresh, rows) = (Task { is_close: false, ..self }, self.source.shape().0 as f64);
        afresh.plan().is_some_and(|(sampled, share)| share + sampled as f64 / rows < wide)
    }

    /// After a band with this `share` of the sampled `cells` has proved too narrow.
    fn solve_again<V: Double>(
        self,
        pilot: &Pilot<V>,
        cells: &[f64],
        centre: Vec<f64>,
        share: f64,
        runtime: &Runtime,
    ) -> Result<Option<Solution>> {
        // Ties show only at a vertex.
        let vertex = if self.is_close { None } else { pilot.vertex(&centre, runtime)? };
        let mut centre = vertex.unwrap_or(centre);
        let ties = |at: &[f64]| {
            let tied = self.vertex.is_none().then(|| tied_share(&pilot.rows, &pilot.frame, at));
            tied.filter(|tied| *tied > share / 2.0)
        };
        let (mut tied, mut shares) = (ties(&centre), (WIDENING * share, 0.0));
        if tied.is_none() && self.can_miss_huge_rows(&pilot.frame) {
            centre = self.fit_by_size(pilot.rows.zero, cells, &centre, runtime)?.unwrap_or(centre);
            (tied, shares) = (ties(&centre), (share, share / 2.0));
        }
        // A band that holds only some of the tied rows has no minimum.
        let shares = tied.map_or(shares, |tied| (tied + share, 0.0));
        self.solve_round(&centre, (&pilot.rows, &pilot.frame), shares, runtime)
    }

    /// `None` unless a `vertex` with many ties is the minimum.
    fn solve_at<V: Double>(
        self,
        zero: V,
        vertex: &Vertex,
        runtime: &Runtime,
    ) -> Result<Option<Solution>> {
        let (source, start) =
            (&Untied { source: self.source, vertex }, &vec![0.0; self.pull.len()]);
        let task = Task { source, start, is_close: false, vertex: Some(vertex), ..self };
        let Some((sampled, share)) = task.plan() else { return Ok(None) };
        let step = self.excused(task.solve_by_sample(zero, sampled, share, runtime))?;
        step.map_or(Ok(None), |step| source.confirmed(zero, step.objective, self.gain, runtime))
    }

    fn is_wanted(self, params: &[f64]) -> bool {
        !self.vertex.is_some_and(|vertex| vertex.is_left_by(params))
    }

    /// Whether a few rows outside this `sample` may decide the fit.
    fn can_miss_huge_rows<V: Double>(self, sample: &Frame<V>) -> bool {
        let is_first = !self.is_close && self.pull.iter().all(|pull| *pull == 0.0);
        let is_heavy = sample.dominance() * sample.panels.rows as f64 > HEAVY_TAILED;
        is_first && is_heavy && self.weighting.is_even()
    }

    /// A preliminary fit that has seen every huge row. It takes another pass.
    fn fit_by_size<V: Double>(
        self,
        zero: V,
        even: &[f64],
        start: &[f64],
        runtime: &Runtime,
    ) -> Result<Option<Vec<f64>>> {
        let cells =
            self.source.read(|regression| by_size(zero, regression, self.gain, even, runtime))?;
        Pilot::new(zero, &cells, self.pull.to_vec(), runtime)?.centre(start, runtime)
    }

    /// Tries ever wider bands round `centre`, the first with these `shares` of the sampled rows.
    fn solve_round<V: Double>(
        self,
        centre: &[f64],
        (sample, frame): (&Panels<V>, &Frame<V>),
        (mut share, mut heavy): (f64, f64),
        runtime: &Runtime,
    ) -> Result<Option<Solution>> {
        while share + heavy < LARGEST_SHARE {
            let Some(fence) = Fence::new(sample, frame, centre, (share, heavy)) else { break };
            if let Outcome::Solved(solution) = self.solve_in_band(sample.zero, &fence, runtime)? {
                return Ok(Some(solution));
            }
            // By now the vertex is probably not the minimum.
            if self.vertex.is_some() {
                break;
            }
            (share, heavy) = (WIDENING * share, WIDENING * heavy);
        }
        Ok(None)
    }

    fn solve_in_band<V: Double>(
        self,
        zero: V,
        fence: &Fence<V>,
        runtime: &Runtime,
    ) -> Result<Outcome> {
        if !self.is_wanted(fence.centre) {
            return Ok(Outcome::Failed);
        }
        let (rows, columns) = self.source.shape();
        let mut last: Option<(Split, Solution)> = None;
        for _ in 0..=MOST_OUTPOSTS {
            let earlier = last.as_ref().map(|(split, solution)| (split, &solution.params[..]));
            let mut split = self
                .source
                .read(|regression| fence.split(regression, self.gain, earlier, runtime))?;
            let mut outpost = None;
            if let Some((before, solution)) = last.take() {
                match split.near.len() {
                    0 => return Ok(Outcome::Solved(solution)),
                    added if added > before.near.len() => break,
                    _ => {}
                }
                let cells: Vec<_> = before.near.chunks(SEGMENT).chain([&*split.near]).collect();
                (split.near, outpost) = (Buffer::joined(&cells, runtime)?, Some(solution.params));
            }
            let pull: Vec<f64> = self.pull.iter().zip(&split.pull).map(|(a, b)| a + b).collect();
            let may_be_far = self.is_close && outpost.is_none();
            let needed = if may_be_far { fence.rows_to_balance(&pull) } else { 0.0 };
            match split.near.len() / (columns + 1) {
                near if near < columns => break,
                near if near > rows * 3 / 4 => {
                    return Err(Error::Numerical("most residuals are tied"));
                }
                near if needed > HOPELESS * near as f64 => {
                    return Ok(Outcome::Needs(needed / rows as f64));
                }
                _ => {}
            }
            let band = Task {
                source: &Regression::of_cells(&split.near, columns),
                gain: 1.0,
                weighting: self.weighting.absorbed(),
                pull: &pull,
                start: outpost.as_deref().unwrap_or(fence.centre),
                is_close: outpost.is_some(),
                vertex: self.vertex,
            };
            let found = band.solve(zero, runtime)?;
            let Some(mut solution) = found.filter(|it| self.is_wanted(&it.params)) else { break };
            let far = split.objective - short_dot(&split.pull, &fence.offset(&solution.params));
            solution.objective += far.max(0.0);
            if fence.contains(&solution.params) {
                return Ok(Outcome::Solved(solution));
            }
            last = Some((split, solution));
        }
        Ok(Outcome::Failed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::l1::Column;
    use crate::simd::{Level, dispatch};

    /// What `solve_at` makes of 0.1 as the median of 4,000 such values and these others.
    fn verdict<V: Double>(zero: V, below: usize, above: usize) -> Result<Option<Solution>> {
        let mut values = [vec![-0.9; below], vec![0.1; 4000], vec![1.1; above]].concat();
        fastrand::Rng::with_seed(0).shuffle(&mut values);
        let (source, runtime) =
            (&Regression::new([Column::ONES].into_iter(), &values, None), &Runtime::default());
        let rows = Panels::copy(zero, source, 1.0, runtime)?;
        let vertex = Vertex::with_ties(&rows, &Frame::new(&rows, runtime)?, &[0.1], 0.1).unwrap();
        let (weighting, pull, start) = (Weighting::EVEN, &[0.0], &[0.0]);
        Task { source, gain: 1.0, weighting, pull, start, is_close: false, vertex: None }
            .solve_at(zero, &vertex, runtime)
    }

    #[test]
    fn a_tied_vertex_is_confirmed_only_if_it_is_the_minimum() {
        for level in Level::available() {
            let at = |below, above| dispatch!(level, zero: F64 * 4 => verdict(zero, below, above));
            let solution = at(7000, 9000).unwrap().unwrap();
            assert!(solution.params == [0.1] && (solution.objective - 16_000.0).abs() < 1e-8);
            assert_eq!((at(5999, 10_001), at(14_000, 2000)), (Ok(None), Ok(None)));
        }
    }
}
