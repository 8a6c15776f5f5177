//! The hunt for the best basins of a smooth contrast on one window.
//!
//! An all-pass filter is a cascade of sections of order one and two. A wrong basin usually has most
//! sections right, so the survey repeatedly takes a good filter and exchanges one section, scanning
//! a grid for the best newcomers.

use super::criterion::angles_of;
use super::grid::{Grid, best_first};
use super::recursion::MAX_ORDER;
use super::slide::Spot;
use super::window::Window;
use crate::Result;
use crate::polynomial::{factors, multiply, partials_to_phi, product};
use crate::runtime::Ahead;
use crate::simd::Vector;

const FOUNDERS: usize = 96;
const KEPT_PER_LINEAGE: usize = 8;
const MAX_GENERATIONS: usize = 16;
/// So many narrow sections are slid, if they trail the record by less than this log-likelihood.
const NARROW_KEPT: usize = 4;
const NARROW_MARGIN: f64 = 10.0;
/// A section that lowers the contrast by this much is no stand-in for a narrow one.
const WELL_EARNED: f64 = 0.04;
/// Spots whose arcsines of partial autocorrelations all agree this closely share a basin.
const SAME_BASIN: f64 = 0.06;

/// The best spots of one lineage, once some thread has evolved it.
pub(super) type Lineage = Ahead<Result<Vec<Spot>>>;

pub(super) struct Breeder<'a, V> {
    pub window: &'a Window<'a, V>,
    pub narrow: Option<&'static Grid>,
    pub effort: f64,
}

impl<V: Vector<Scalar = f32>> Breeder<'_, V> {
    fn scaled(&self, amount: f64) -> usize {
        (amount * self.effort).ceil() as usize
    }

    pub fn run(&self, order: usize, lineages: &[Lineage], hints: &[Vec<f64>]) -> Result<Basins> {
        let (mut basins, runtime) = (Basins::default(), self.window.runtime);
        if order <= 2 {
            let scan = || self.lineage(order, 0);
            let dips = lineages.first().map_or_else(scan, |it| it.get(runtime, scan).clone())?;
            let starts: Vec<_> =
                hints.iter().cloned().chain(dips.into_iter().map(|dip| dip.phi)).collect();
            self.slide_into(&mut basins, &starts)?;
            self.try_narrow_sections(&mut basins, order)?;
            return Ok(basins);
        }
        let evolve = |seed: usize| match lineages.get(seed) {
            Some(lineage) => lineage.get(runtime, || self.lineage(order, seed)).clone(),
            None => self.slide(hints),
        };
        let task_ns = 50.0 * self.window.filter_ns(FOUNDERS, order);
        for spots in runtime.map(0..lineages.len() + 1, task_ns, evolve)? {
            basins.add(spots);
        }
        self.evolve(&mut basins, 2, true)?;
        self.try_narrow_sections(&mut basins, order)?;
        Ok(basins)
    }

    /// Up to order 2 there is nothing to breed, and these are the dips of the grid, not yet slid.
    pub fn lineage(&self, order: usize, seed: usize) -> Result<Vec<Spot>> {
        if order <= 2 {
            let dips = self.extend(&[], order, self.scaled(8.0))?;
            return Ok(dips.into_iter().map(|phi| Spot { phi, value: f64::INFINITY }).collect());
        }
        let mut lineage = Basins::default();
        self.slide_into(&mut lineage, &self.founders(order, seed as u64)?)?;
        self.evolve(&mut lineage, 3, order + 2 > MAX_ORDER)?;
        Ok(lineage.0.into_iter().map(|basin| basin.spot).take(KEPT_PER_LINEAGE).collect())
    }

    /// Exchanges each weak section of the best filter for ones next to the unit circle, whose basins
    /// are too small for the coarse grid or a random filter to fall into.
    fn try_narrow_sections(&self, basins: &mut Basins, order: usize) -> Result<()> {
        let Some(grid) = self.narrow else { return Ok(()) };
        for _ in 0..order / 2 {
            let record = basins.record();
            let remainders = basins.best(1).into_iter().flat_map(|phi| without_a_section(&phi));
            let mut children = Vec::new();
            for base in remainders.filter(|base| base.len() + 2 == order) {
                if self.window.screen(&base, &[0.0; 2], 2)?[0] > record + WELL_EARNED {
                    continue;
                }
                let values = self.window.screen(&base, &grid.sections, 2)?;
                let is_rival = |&dip: &usize| {
                    (values[dip] - record) * (self.window.count as f64) < NARROW_MARGIN
                };
                let dips = grid.dips(&values, NARROW_KEPT).into_iter().filter(is_rival);
                children.extend(dips.map(|dip| multiply(&base, &grid.sections[2 * dip..][..2])));
            }
            self.slide_into(basins, &children)?;
            if (record - basins.record()) * self.window.count as f64 <= 0.5 {
                break;
            }
        }
        Ok(())
    }

    fn slide_into(&self, basins: &mut Basins, starts: &[Vec<f64>]) -> Result<()> {
        self.slide(starts).map(|spots| basins.add(spots))
    }

    fn slide(&self, starts: &[Vec<f64>]) -> Result<Vec<Spot>> {
        let order = starts.first().map_or(0, Vec::len);
        self.window.slide(starts, (2 * order + 1).clamp(4, 6 + order))
    }

    /// Breeds from the best basins until a generation sets no record.
    fn evolve(&self, basins: &mut Basins, parents: usize, swap: bool) -> Result<()> {
        for _ in 0..MAX_GENERATIONS {
            let (record, parents) = (basins.record(), basins.take_parents(parents));
            let children =
                if swap { self.swap_sections(&parents)? } else { self.grow_and_prune(&parents)? };
            self.slide_into(basins, &children)?;
            if (record - basins.record()) * self.window.count as f64 <= 0.5 {
                break;
            }
        }
        Ok(())
    }

    /// The best of some random filters. Lineages differ in how near the unit circle they draw.
    fn founders(&self, order: usize, seed: u64) -> Result<Vec<Vec<f64>>> {
        let mut rng = fastrand::Rng::with_seed(seed);
        let reach = [0.6, 0.9, 0.45, 0.75][seed as usize % 4];
        let mut draws: Vec<f64> =
            (0..2 * FOUNDERS * order).map(|_| reach * (2.0 * rng.f64() - 1.0)).collect();
        draws.chunks_mut(order).for_each(partials_to_phi);
        let values = self.window.screen(&[], &draws, order)?;
        Ok(best_first(&values, 0..values.len())
            .into_iter()
            .take(FOUNDERS)
            .map(|i| draws[i * order..][..order].to_vec())
            .collect())
    }

    /// `base` followed by each of the `count` best sections of this `size`.
    fn extend(&self, base: &[f64], size: usize, count: usize) -> Result<Vec<Vec<f64>>> {
        let grid = Grid::of_order(size);
        let values = self.window.screen(base, &grid.sections, size)?;
        let dips = grid.dips(&values, count);
        Ok(dips.into_iter().map(|i| multiply(base, &grid.sections[i * size..][..size])).collect())
    }

    fn swap_sections(&self, parents: &[Vec<f64>]) -> Result<Vec<Vec<f64>>> {
        let order = parents.first().map_or(0, Vec::len);
        let remainders: Vec<_> =
            parents.iter().flat_map(|parent| without_a_section(parent)).collect();
        let task_ns = self.window.filter_ns(Grid::of_order(2).len(), 2);
        let children = self
            .window
            .runtime
            .map(remainders.iter(), task_ns, |base| self.extend(base, order - base.len(), 2))?;
        Ok(children.concat())
    }

    /// Fits two orders higher and then drops a section: the spare one frees the others to move.
    fn grow_and_prune(&self, parents: &[Vec<f64>]) -> Result<Vec<Vec<f64>>> {
        let order = parents.first().map_or(0, Vec::len);
        let task_ns = self.window.filter_ns(Grid::of_order(2).len(), 2);
        let grown =
            self.window.runtime.map(parents.iter(), task_ns, |parent| self.extend(parent, 2, 5))?;
        let mut larger = Basins::default();
        self.slide_into(&mut larger, &grown.concat())?;
        let pruned = larger.best(parents.len()).into_iter().flat_map(|phi| without_a_section(&phi));
        Ok(pruned.filter(|phi| phi.len() == order).collect())
    }
}

/// `phi` without each real root, each conjugate pair, and each two real roots.
fn without_a_section(phi: &[f64]) -> Vec<Vec<f64>> {
    let factors = factors(phi).unwrap_or_default();
    let mut remainders = Vec::new();
    for first in 0..factors.len() {
        for second in first..factors.len() {
            if first == second || factors[first].len() + factors[second].len() == 2 {
                let kept = factors.iter().enumerate().filter(|(i, _)| *i != first && *i != second);
                remainders.push(product(kept.map(|(_, factor)| factor)));
            }
        }
    }
    remainders
}

/// The lowest spot found in each basin, best first.
#[derive(Default)]
pub(super) struct Basins(Vec<Basin>);

struct Basin {
    spot: Spot,
    angles: Vec<f64>,
    was_parent: bool,
}

impl Basins {
    pub fn add(&mut self, spots: impl IntoIterator<Item = Spot>) {
        for spot in spots {
            let Some(angles) = angles_of(&spot.phi) else {
                continue;
            };
            let near = |basin: &&mut Basin| {
                basin.angles.iter().zip(&angles).all(|(a, b)| (a - b).abs() < SAME_BASIN)
            };
            match self.0.iter_mut().find(near) {
                Some(basin) if spot.value < basin.spot.value => {
                    (basin.spot, basin.angles) = (spot, angles)
                }
                Some(_) => {}
                None => self.0.push(Basin { spot, angles, was_parent: false }),
            }
        }
        self.0.sort_by(|a, b| a.spot.value.total_cmp(&b.spot.value));
    }

    pub fn record(&self) -> f64 {
        self.0.first().map_or(f64::INFINITY, |basin| basin.spot.value)
    }

    pub fn best(&self, count: usize) -> Vec<Vec<f64>> {
        self.0.iter().take(count).map(|basin| basin.spot.phi.clone()).collect()
    }

    /// The best basins whose sections have not been swapped yet.
    fn take_parents(&mut self, count: usize) -> Vec<Vec<f64>> {
        let fresh = self.0.iter_mut().filter(|basin| !basin.was_parent).take(count);
        fresh
            .map(|basin| {
                basin.was_parent = true;
                basin.spot.phi.clone()
            })
            .collect()
    }
}
