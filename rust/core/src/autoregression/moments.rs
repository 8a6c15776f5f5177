//! Weighted cross products of the regressors, and the covariance that is made of them.

use std::ops::Range;
use std::sync::OnceLock;

use nalgebra::DMatrix;

use super::{Lagged, ONES};
use crate::buffer::{Aligned, with_leftover};
use crate::gram::{TILE, cross_products, sandwich};
use crate::l1::{self, Solution};
use crate::runtime::{SEGMENT, even_size, segments};
use crate::simd::Level;
use crate::{Result, Runtime};

/// This many rows of the series and of a tile of weighted columns stay in the first-level cache.
const BLOCK_ROWS: usize = 768;

/// X′WX and the matrix of the coefficients' covariance that goes with it, both symmetric.
pub struct Sandwich {
    /// Σ = X′WX.
    pub bread: Vec<f64>,
    /// Σ⁻¹ΩΣ⁻¹, with Ω = X′W²X.
    pub whole: Vec<f64>,
}

impl Sandwich {
    fn of([sigma, omega]: [DMatrix<f64>; 2], runtime: &Runtime) -> Result<Option<Self>> {
        let whole = sandwich(sigma.clone(), &omega, runtime)?;
        Ok(whole.map(|whole| Self { whole: whole.data.into(), bread: sigma.data.into() }))
    }
}

/// A task: over some rows, the products of a tile of columns with every column up to its last.
struct Stripe {
    rows: Range<usize>,
    first_column: usize,
    /// 0 for X′WX and 1 for X′W²X.
    matrix: usize,
    sums: OnceLock<Vec<[f64; TILE]>>,
}

impl<'a> Lagged<'a> {
    /// `None` if Σ is singular.
    pub fn sandwich(&self, weights: &[f64], runtime: &Runtime) -> Result<Option<Sandwich>> {
        self.products_beside(Some(weights), Sandwich::of, runtime, || Ok(())).map(|both| both.1)
    }

    /// The weighted L1 fit and the sandwich. With many lags the solver often leaves a thread idle,
    /// so the two are quicker together.
    pub fn solve_with_sandwich(
        &self,
        weights: &'a [f64],
        runtime: &Runtime,
    ) -> Result<(Solution, Option<Sandwich>)> {
        let solve = || l1::solve(&self.regression(Some(weights)), runtime);
        self.products_beside(Some(weights), Sandwich::of, runtime, solve)
    }

    /// X′X.
    pub fn products(&self, runtime: &Runtime) -> Result<DMatrix<f64>> {
        self.products_beside(None, |[gram], _| Ok(gram), runtime, || Ok(())).map(|both| both.1)
    }

    /// What `main` returns, and what `finish` makes of the first `N` of X′WX and X′W²X.
    fn products_beside<const N: usize, R, F: Send + Sync>(
        &self,
        weights: Option<&[f64]>,
        finish: impl Fn([DMatrix<f64>; N], &Runtime) -> Result<F> + Sync,
        runtime: &Runtime,
        main: impl FnOnce() -> Result<R>,
    ) -> Result<(R, F)> {
        let size = self.size();
        // With many lags, longer parts keep their sums from taking much memory.
        let length = even_size(self.rows(), SEGMENT.max(64 * size)).min(self.rows());
        let mut stripes = Vec::new();
        for rows in segments(self.rows(), length) {
            for (first_column, matrix) in (0..size.div_ceil(TILE) * N).map(|i| (i / N, i % N)) {
                let (rows, first_column) = (rows.clone(), first_column * TILE);
                stripes.push(Stripe { rows, first_column, matrix, sums: OnceLock::new() });
            }
        }
        let stripe_ns = length as f64 * (0.5 + size as f64 / 12.0);
        let sum =
            |stripe: &Stripe| _ = stripe.sums.set(self.sums_of(stripe, weights, runtime.simd));
        let (finish, early) = (|| finish(assembled(&stripes, size), runtime), OnceLock::new());
        let sequel = || _ = early.set(finish());
        let answer = runtime.with_chores(stripes.iter(), stripe_ns, sum, sequel, main)?;
        Ok((answer, early.into_inner().unwrap_or_else(finish)?))
    }

    fn sums_of(&self, stripe: &Stripe, weights: Option<&[f64]>, level: Level) -> Vec<[f64; TILE]> {
        let mut sums = vec![[0.0; TILE]; self.size().min(stripe.first_column + TILE)];
        let mut columns = Vec::with_capacity(sums.len());
        with_leftover(|room: &mut Aligned| {
            let weighted = room.reuse(TILE * BLOCK_ROWS);
            for first in stripe.rows.clone().step_by(BLOCK_ROWS) {
                let rows = first..stripe.rows.end.min(first + BLOCK_ROWS);
                let weights = weights.map_or_else(|| &ONES[..rows.len()], |all| &all[rows.clone()]);
                columns.clear();
                columns.extend(self.block(rows).take(sums.len()));
                let own = &columns[stripe.first_column..];
                level.vectorized(
                    #[inline(always)]
                    || {
                        for (slots, column) in weighted.chunks_mut(BLOCK_ROWS).zip(own) {
                            for ((slot, x), w) in slots.iter_mut().zip(*column).zip(weights) {
                                *slot = x * if stripe.matrix == 0 { *w } else { w * w };
                            }
                        }
                    },
                );
                let tile = std::array::from_fn(|k| {
                    &weighted[k.min(own.len() - 1) * BLOCK_ROWS..][..weights.len()]
                });
                for (sums, found) in sums.iter_mut().zip(cross_products(level, &columns, tile)) {
                    *sums = std::array::from_fn(|k| sums[k] + found[k]);
                }
            }
        });
        sums
    }
}

fn assembled<const N: usize>(stripes: &[Stripe], size: usize) -> [DMatrix<f64>; N] {
    let mut matrices = std::array::from_fn(|_| DMatrix::zeros(size, size));
    for Stripe { first_column, matrix, sums, .. } in stripes {
        let sums = sums.get().expect("every stripe has been summed");
        for (k, column) in (*first_column..sums.len()).enumerate() {
            let entries = &mut matrices[*matrix].as_mut_slice()[column * size..];
            entries.iter_mut().zip(sums).for_each(|(entry, sums)| *entry += sums[k]);
        }
    }
    matrices.iter_mut().for_each(DMatrix::fill_lower_triangle_with_upper_triangle);
    matrices
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_sandwich_made_beside_the_solver_is_the_one_made_alone() {
        let mut rng = fastrand::Rng::with_seed(0);
        let [series, weights] = [400, 340].map(|n| (0..n).map(|_| rng.f64()).collect::<Vec<_>>());
        let lags: Vec<usize> = (1..=60).collect();
        let lagged = Lagged { series: &series, constant: true, lags: &lags, span: 60 };
        let two = Runtime::new(2, Level::best(), &|| false);
        let beside = lagged.solve_with_sandwich(&weights, &two).unwrap().1.unwrap();
        let alone = lagged.sandwich(&weights, &Runtime::default()).unwrap().unwrap();
        assert_eq!((beside.bread, beside.whole), (alone.bread, alone.whole));
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(16))]

        #[test]
        fn products_match_plain_algebra(seed: u64, rows in 1..2 * SEGMENT, span in 0..8usize, constant: bool) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let [series, weights] = [rows + span, rows].map(|n| (0..n).map(|_| rng.f64()).collect::<Vec<_>>());
            let lags: Vec<usize> = (1..=span).filter(|lag| *lag != 2).collect();
            let lagged = Lagged { series: &series, constant, lags: &lags, span };
            let entry = |row: usize, j: usize| j.checked_sub(constant.into()).map_or(1.0, |j| series[span + row - lags[j]]);
            let expected = [1, 2].map(|power| DMatrix::from_fn(lagged.size(), lagged.size(), |i, j| {
                (0..rows).map(|row| weights[row].powi(power) * entry(row, i) * entry(row, j)).sum::<f64>()
            }));
            for level in Level::available() {
                let runtime = Runtime::new(2, level, &|| false);
                let ((), found) = lagged.products_beside(Some(&weights), |both: [_; 2], _| Ok(both), &runtime, || Ok(()))?;
                prop_assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).norm() <= 1e-12 * b.norm()));
            }
        }
    }
}
