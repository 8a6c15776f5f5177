//! Portnoy and Koenker's preprocessing: only rows near a preliminary fit need the simplex method.
//!
//! The other rows keep their signs, which makes their part of the objective linear. The answer is
//! exact if it lies inside the fence, or else if another pass finds those signs unchanged. The band
//! of near rows is reduced again in the same way.

use super::Solution;
use super::descent::{Approach, approach, descend};
use super::fence::Fence;
use super::frame::Frame;
use super::panels::Panels;
use super::regression::{Regression, Source};
use crate::buffer::Buffer;
use crate::math::short_dot;
use crate::runtime::segments;
use crate::select::{SAMPLED_PER_TASK, SCATTERED_READ_NS};
use crate::simd::Double;
use crate::{Error, Result, Runtime};

/// Fewer rows than this are solved sooner than they are reduced.
const FEWEST_ROWS: usize = 1500;
/// Nor does it pay if the sample and the band hold more than this share of the rows.
const LARGEST_SHARE: f64 = 0.55;
const MOST_OUTPOSTS: usize = 5;
/// With this many columns, glides save more pivots than they cost even on the way to a vertex.
const WIDE: usize = 8;

/// Minimise Σ `gain`·w|y − Xb| − `pull`·b.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub source: &'a dyn Source,
    pub gain: f64,
    pub pull: &'a [f64],
    pub start: &'a [f64],
    /// Whether `start` can serve as the preliminary fit.
    pub is_close: bool,
}

impl Task<'_> {
    /// The objective that is returned leaves the pull out. `None` if there is no minimum.
    pub fn solve<V: Double>(self, zero: V, runtime: &Runtime) -> Result<Option<Solution>> {
        if let Some((sampled, share)) = self.plan()
            && let Some(solution) =
                self.excused(self.solve_by_sample(zero, sampled, share, runtime))?
        {
            return Ok(Some(solution));
        }
        if self.is_close {
            return Task { is_close: false, ..self }.solve(zero, runtime);
        }
        let rows =
            self.source.read(|regression| Panels::copy(zero, regression, self.gain, runtime))?;
        let frame = Frame::new(&rows, runtime)?;
        let mut start = self.start.to_vec();
        if rows.columns >= WIDE {
            let Approach { params, is_near } = approach(&frame, self.pull, self.start, runtime)?;
            start = params;
            // About an eighth of so many rows change sign on the rest of the way.
            let share = 1.0 / 12.0 + 10.0 * rows.columns as f64 / rows.rows as f64;
            if is_near && share < LARGEST_SHARE / 2.0 {
                let fenced = self.solve_round(&start, (&rows, &frame), share, runtime);
                if let Some(solution) = self.excused(fenced)? {
                    return Ok(Some(solution));
                }
            }
        }
        let Some(params) = descend(&rows, &frame, self.pull, &start, runtime)? else {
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
        let radius = if columns <= 8 { root + 1.2 } else { 3.0 };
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
        let cells = self.source.read(|regression| self.sample(regression, sampled, runtime))?;
        let sample = Panels::copy(zero, &Regression::of_cells(&cells, columns), 1.0, runtime)?;
        let frame = Frame::new(&sample, runtime)?;
        let pull: Vec<f64> =
            self.pull.iter().map(|pull| pull * (sampled as f64 / rows as f64)).collect();
        let centre = match self.is_close {
            true => Some(self.start.to_vec()),
            false => match approach(&frame, &pull, self.start, runtime)? {
                Approach { params, is_near: true } => Some(params),
                Approach { params, .. } => descend(&sample, &frame, &pull, &params, runtime)?,
            },
        };
        let Some(centre) = centre else { return Ok(None) };
        self.solve_round(&centre, (&sample, &frame), share, runtime)
    }

    /// Tries ever wider bands round `centre`, the first with `share` of the sampled rows.
    fn solve_round<V: Double>(
        self,
        centre: &[f64],
        (sample, frame): (&Panels<V>, &Frame<V>),
        mut share: f64,
        runtime: &Runtime,
    ) -> Result<Option<Solution>> {
        while share < LARGEST_SHARE {
            let Some(fence) = Fence::new(sample, frame, centre, share) else { break };
            if let Some(solution) =
                (Task { start: centre, ..self }).solve_in_band(sample.zero, &fence, runtime)?
            {
                return Ok(Some(solution));
            }
            share *= 2.5;
        }
        Ok(None)
    }

    /// `None` if the fence is too tight.
    fn solve_in_band<V: Double>(
        self,
        zero: V,
        fence: &Fence<V>,
        runtime: &Runtime,
    ) -> Result<Option<Solution>> {
        let (rows, columns) = self.source.shape();
        let (mut outposts, mut last): (Vec<Vec<f64>>, Option<(usize, Solution)>) =
            (Vec::new(), None);
        while outposts.len() <= MOST_OUTPOSTS {
            let split = self
                .source
                .read(|regression| fence.split(regression, self.gain, &outposts, runtime))?;
            let near = split.near.len() / (columns + 1);
            match last {
                Some((before, solution)) if near == before => return Ok(Some(solution)),
                Some((before, _)) if near > 2 * before => break,
                _ if near < columns => break,
                _ if near > rows * 3 / 4 => {
                    return Err(Error::Numerical("most residuals are tied"));
                }
                _ => {}
            }
            let pull: Vec<f64> = self.pull.iter().zip(&split.pull).map(|(a, b)| a + b).collect();
            let band = Task {
                source: &Regression::of_cells(&split.near, columns),
                gain: 1.0,
                pull: &pull,
                start: outposts.last().map_or(self.start, Vec::as_slice),
                is_close: !outposts.is_empty(),
            };
            let Some(mut solution) = band.solve(zero, runtime)? else { break };
            let far = split.objective - short_dot(&split.pull, &fence.offset(&solution.params));
            solution.objective += far.max(0.0);
            if fence.contains(&solution.params) {
                return Ok(Some(solution));
            }
            outposts.push(solution.params.clone());
            last = Some((near, solution));
        }
        Ok(None)
    }

    /// One weighted row from each of `count` equal stretches.
    fn sample(self, regression: &Regression, count: usize, runtime: &Runtime) -> Result<Buffer> {
        let (rows, columns) = regression.shape();
        let task_ns = SCATTERED_READ_NS * (SAMPLED_PER_TASK * (columns + 1)) as f64 / 2.0;
        let parts = runtime.map(segments(count, SAMPLED_PER_TASK), task_ns, |stretches| {
            let mut rng = fastrand::Rng::with_seed(stretches.start as u64);
            let mut cells = Vec::with_capacity(stretches.len() * (columns + 1));
            let spacing = rows as f64 / count as f64;
            for stretch in stretches {
                let row = ((stretch as f64 + rng.f64()) * spacing) as usize;
                regression.push_row(row.min(rows - 1), self.gain, &mut cells);
            }
            Ok(cells)
        })?;
        Buffer::joined(&parts.iter().map(Vec::as_slice).collect::<Vec<_>>(), runtime)
    }
}
