//! Starts for the search: the bottoms of the best basins of a smooth contrast, found on a short
//! stretch of the series and reviewed on a longer one.

use super::breeding::{Basins, Breeder, Lineage};
use super::contrast::Contrast;
use super::grid::Grid;
use super::peaks::peaks;
use super::window::{Part, Window};
use crate::simd::{Vector, dispatch};
use crate::{Result, Runtime};

const SURVEY_LENGTH: usize = 4096;
/// The best basins are revisited on a longer stretch.
const REVIEW_LENGTH: usize = 32_768;
const REVIEWED: usize = 16;
/// Under Gaussian noise the best filter lowers the contrast by less than this over √n.
const CHANCE_GAIN: f64 = 2.0;
/// The largest stretch of an even series seldom exceeds the median one by this factor.
const UNEVEN: f64 = 1.08;

/// Coefficients at the bottoms of distinct basins, best first.
pub(super) type Bottoms = Vec<Vec<f64>>;

/// The survey of one series for one order.
pub(super) struct Survey<'a> {
    series: &'a [f64],
    order: usize,
    contrast: Contrast,
    effort: f64,
    /// One lineage tends to settle on one family of filters, so several evolve apart. They need no
    /// hints, so any thread may evolve them ahead of time. At order 2 the grid's scan stands for one.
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
        let mut survey = Self { series, order, contrast, effort, lineages: Vec::new() };
        let has_grid_ahead = order == 2 && survey.is_reviewed();
        let count = if has_grid_ahead { 1 } else { count.next_multiple_of(2) };
        survey.lineages.resize_with(count, Lineage::new);
        survey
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
            let part = Part::by_size(self.series, self.length(), runtime)?[0];
            dispatch!(runtime.simd, zero: F32 => {
                self.breeder(&self.window(zero, part, runtime)?).lineage(self.order, seed)
            })
        });
    }

    /// The stretch with the largest values says most about a series, unless it is unlike the rest
    /// or a few scattered shocks are all that is not Gaussian.
    fn basins(&self, hints: &[Vec<f64>], runtime: &Runtime) -> Result<Bottoms> {
        // A low order is cheap enough to survey on all of a series that will not be reviewed.
        let is_all = self.order <= 2 && !self.is_reviewed();
        let length = if is_all { self.series.len() } else { self.length() };
        let parts = Part::by_size(self.series, length, runtime)?;
        let (largest, median) = (parts[0], parts[parts.len() / 2]);
        let is_uneven = largest.size > UNEVEN * median.size;
        let (first, is_blind) =
            self.basins_on(largest, |_| 0, &self.lineages, parts.len() > 1, hints, runtime)?;
        if !is_blind {
            return Ok(first);
        }
        let mut found = vec![first];
        if is_uneven {
            let lineages: Vec<_> = self.lineages.iter().map(|_| Lineage::new()).collect();
            let middle = |count| count / 2;
            found.push(self.basins_on(median, middle, &lineages, false, hints, runtime)?.0);
        }
        if let Some(peaks) = peaks(self.series, self.length(), runtime)? {
            let survey = Survey::new(&peaks, self.order, self.contrast, self.effort);
            found.push(survey.basins(hints, runtime)?);
        }
        let longest = found.iter().map(Vec::len).max().unwrap_or(0);
        let in_turn = (0..longest).flat_map(|k| found.iter().filter_map(move |it| it.get(k)));
        Ok(in_turn.cloned().collect())
    }

    /// `reviewed` picks one of so many longer stretches. If `is_doubted`, it also says whether the
    /// best filter gains no more on `part` than chance would.
    fn basins_on(
        &self,
        part: Part,
        reviewed: fn(usize) -> usize,
        lineages: &[Lineage],
        is_doubted: bool,
        hints: &[Vec<f64>],
        runtime: &Runtime,
    ) -> Result<(Bottoms, bool)> {
        let order = self.order;
        dispatch!(runtime.simd, zero: F32 => {
            let run = || {
                let window = self.window(zero, part, runtime)?;
                let basins = self.breeder(&window).run(order, lineages, hints)?;
                let bar = basins.record() + CHANCE_GAIN / (window.count as f64).sqrt();
                let is_blind =
                    is_doubted && window.slide(&[vec![0.0; order]], 1)?.iter().all(|delay| delay.value < bar);
                Ok((basins, is_blind))
            };
            if !self.is_reviewed() {
                return run().map(|(basins, is_blind)| (basins.best(usize::MAX), is_blind));
            }
            let review = || {
                let parts = Part::by_size(self.series, REVIEW_LENGTH.max(self.length()), runtime)?;
                self.window(zero, parts[reviewed(parts.len())], runtime)
            };
            // The survey of a low order leaves a second thread little to do.
            let ((rough, is_blind), window) =
                if order <= 2 { runtime.join(run, review)? } else { (run()?, review()?) };
            let mut basins = Basins::default();
            basins.add(window.slide(&rough.best(REVIEWED), 20)?);
            Ok((basins.best(usize::MAX), is_blind))
        })
    }

    fn is_reviewed(&self) -> bool {
        self.series.len() > 2 * self.length()
    }

    fn length(&self) -> usize {
        (SURVEY_LENGTH as f64 * self.effort.clamp(1.0, 8.0)) as usize
    }

    fn window<'r, V: Vector<Scalar = f32>>(
        &self,
        zero: V,
        part: Part,
        runtime: &'r Runtime,
    ) -> Result<Window<'r, V>> {
        Window::new(zero, part, self.order, self.contrast, runtime)
    }

    fn breeder<'w, V>(&self, window: &'w Window<'w, V>) -> Breeder<'w, V> {
        Breeder { window, narrow: Grid::narrow(self.series.len()), effort: self.effort }
    }
}
