//! Starts for the search: the bottoms of the best basins of a smooth contrast, found on a short
//! stretch of the series and reviewed on a longer one.

use super::breeding::{Basins, Breeder, Lineage};
use super::contrast::Contrast;
use super::grid::Grid;
use super::window::Window;
use crate::simd::{Vector, dispatch};
use crate::{Result, Runtime};

const SURVEY_LENGTH: usize = 4096;
/// The best basins are revisited on a longer stretch.
const REVIEW_LENGTH: usize = 32_768;
const REVIEWED: usize = 16;

/// Coefficients at the bottoms of distinct basins, best first.
pub(super) type Bottoms = Vec<Vec<f64>>;

/// The survey of one series for one order.
pub(super) struct Survey<'a> {
    series: &'a [f64],
    order: usize,
    contrast: Contrast,
    effort: f64,
    /// One lineage tends to settle on one family of filters, so several evolve apart. They need no
    /// hints, so any thread may evolve them ahead of time.
    lineages: Vec<Lineage>,
}

/// What each of the `surveys` finds with its `hints`. One alone often leaves a second thread idle.
pub(super) fn survey_each(
    surveys: &[Survey],
    hints: &[Vec<Vec<f64>>],
    runtime: &Runtime,
) -> Result<Vec<Bottoms>> {
    let mut found = vec![Bottoms::new(); surveys.len()];
    let survey_ns = surveys.first().map_or(0.0, Survey::rough_ns);
    let tasks = surveys.iter().zip(hints).zip(&mut found);
    runtime.for_each_divisible(tasks, survey_ns, |((survey, hints), found), _| {
        survey.basins(hints, runtime).map(|bottoms| *found = bottoms)
    })?;
    Ok(found)
}

impl<'a> Survey<'a> {
    pub fn new(series: &'a [f64], order: usize, contrast: Contrast, effort: f64) -> Self {
        let count = (0.8 * order.saturating_sub(2).min(12) as f64 * effort).ceil() as usize;
        let lineages = (0..count.next_multiple_of(2)).map(|_| Lineage::new()).collect();
        Self { series, order, contrast, effort, lineages }
    }

    pub fn lineages(&self) -> usize {
        self.lineages.len()
    }

    /// The rough cost of one lineage.
    pub fn lineage_ns(&self) -> f64 {
        (self.length().min(self.series.len()) * self.order) as f64 * 400.0
    }

    fn rough_ns(&self) -> f64 {
        self.lineage_ns() * (self.lineages() as f64 + 0.1)
    }

    /// Spares [`Self::basins`] this lineage.
    pub fn evolve_ahead(&self, seed: usize, runtime: &Runtime) {
        self.lineages[seed].prepare(|| {
            dispatch!(runtime.simd, zero: F32 => {
                self.breeder(&self.window(zero, self.length(), runtime)?).lineage(self.order, seed)
            })
        });
    }

    fn basins(&self, hints: &[Vec<f64>], runtime: &Runtime) -> Result<Bottoms> {
        let (order, length) = (self.order, self.length());
        let is_reviewed = self.series.len() > 2 * length;
        // A low order is cheap enough to survey on all of a series that will not be reviewed.
        let surveyed = if order <= 2 && !is_reviewed { self.series.len() } else { length };
        dispatch!(runtime.simd, zero: F32 => {
            let run = || self.breeder(&self.window(zero, surveyed, runtime)?).run(order, &self.lineages, hints);
            if !is_reviewed {
                return Ok(run()?.best(usize::MAX));
            }
            let review = || self.window(zero, REVIEW_LENGTH.max(length), runtime);
            // The survey of a low order leaves a second thread little to do.
            let (rough, window) = if order <= 2 { runtime.join(run, review)? } else { (run()?, review()?) };
            let mut basins = Basins::default();
            basins.add(window.slide(&rough.best(REVIEWED), 20)?);
            Ok(basins.best(usize::MAX))
        })
    }

    fn length(&self) -> usize {
        (SURVEY_LENGTH as f64 * self.effort.clamp(1.0, 8.0)) as usize
    }

    fn window<'r, V: Vector<Scalar = f32>>(
        &self,
        zero: V,
        length: usize,
        runtime: &'r Runtime,
    ) -> Result<Window<'r, V>> {
        Window::new(zero, self.series, length, self.order, self.contrast, runtime)
    }

    fn breeder<'w, V>(&self, window: &'w Window<'w, V>) -> Breeder<'w, V> {
        Breeder { window, narrow: Grid::narrow(self.series.len()), effort: self.effort }
    }
}
