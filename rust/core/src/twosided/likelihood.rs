//! The log-likelihood and its derivatives, summed over pieces of the series.
//!
//! A piece stays in the cache and is one thread's task. With a moving average it is filtered
//! together with margins, wide enough for the recursions to forget their start.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::density::{Density, Derivatives};
use super::edges::THOROUGH;
use super::model::{Data, Jacobian, Model, Shape, Stages, Start, split};
use crate::buffer::Aligned;
use crate::forgetting::Forgetting;
use crate::gram::{add_gram, cross_products};
use crate::math::{add_scaled, dot};
use crate::polynomial::is_stable;
use crate::runtime::{Scratches, even_size_near, segments};
use crate::{Result, Runtime};

/// Fits of the same shape that agree this closely in every coefficient are one.
const SAME_FIT: f64 = 0.01;
const PIECE: usize = 1024;
pub(super) const CUT_FROM: usize = 4 * PIECE;
const BLOCK: usize = CUT_FROM;
/// A fit may need working memory many times the series, so past this length they go one at a time.
pub(super) const SIDE_BY_SIDE: usize = 1 << 18;

/// A fitted model.
#[derive(Clone, Debug, PartialEq)]
pub struct Fit {
    /// The orders of the four polynomials.
    pub shape: Shape,
    /// Their coefficients, then those of the regressors.
    pub params: Vec<f64>,
    /// The scale of the noise.
    pub scale: f64,
    /// Its degrees of freedom: infinite for normal noise, NaN for Laplace noise.
    pub df: f64,
    /// The log-likelihood.
    pub llf: f64,
    /// Whether a maximum was reached.
    pub converged: bool,
    /// Whether the likelihood goes on rising to the unit circle, and only the barrier stopped it.
    pub is_held: bool,
}

impl Fit {
    /// These coefficients with standard normal noise, and no likelihood yet.
    pub(super) fn new(shape: Shape, params: &[f64]) -> Self {
        let (params, df) = (params.to_vec(), f64::INFINITY);
        Self { shape, params, scale: 1.0, df, llf: f64::NAN, converged: false, is_held: false }
    }

    /// The polynomials alone.
    pub(super) fn start(&self) -> Start {
        (self.shape, self.params[..self.shape.iter().sum()].to_vec())
    }

    /// Whether every moving-average root's logarithm is this far from the unit circle.
    pub(super) fn forgets_at(&self, rate: f64) -> bool {
        split(self.shape, &self.params).0[2..].iter().all(|phi| is_stable(phi, (-rate).exp()))
    }

    /// Whether the polynomials are as good as these.
    pub(super) fn is_near(&self, shape: Shape, coefficients: &[f64]) -> bool {
        shape == self.shape && agree(&self.params[..shape.iter().sum()], coefficients)
    }
}

pub(super) fn agree(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| (a - b).abs() < SAME_FIT)
}

/// The log-likelihood at `fit`, and minus its Hessian by the parameters, ln scale and ln df.
pub fn information(data: Data, fit: &Fit, runtime: &Runtime) -> Result<(f64, DMatrix<f64>)> {
    let fit = data.with_edges(fit, THOROUGH, runtime)?;
    let Expansion { llf, hessian, .. } = Likelihood::new(data, runtime).expand(&fit)?;
    Ok((llf, data.profiled(&fit, hessian)))
}

/// J′J, where J holds the derivatives of the residuals by `params`.
pub fn derivative_products(
    data: Data,
    shape: Shape,
    params: &[f64],
    runtime: &Runtime,
) -> Result<DMatrix<f64>> {
    let fit = data.with_edges(&Fit::new(shape, params), THOROUGH, runtime)?;
    let metric = data.profiled(&fit, Likelihood::new(data, runtime).metric(&fit)?);
    Ok(metric.view((0, 0), (params.len(), params.len())).into_owned())
}

impl Data<'_> {
    /// Runs `work` on each of the `fits`, at a rough cost of `value_ns` for each value.
    pub(super) fn each_fit(
        &self,
        fits: &mut [Fit],
        value_ns: f64,
        runtime: &Runtime,
        work: impl Fn(&mut Fit) -> Result<()> + Sync,
    ) -> Result<()> {
        let (length, mut fits) = (self.series.len(), fits.iter_mut());
        let fit_ns = value_ns * length as f64;
        match length {
            ..CUT_FROM => runtime.for_each(fits, fit_ns, |fit, _| work(fit)),
            CUT_FROM..SIDE_BY_SIDE => runtime.for_each_divisible(fits, fit_ns, |fit, _| work(fit)),
            _ => fits.try_for_each(work),
        }
    }
}

/// The log-likelihood, with the gradient and Hessian of its negative.
pub(super) struct Expansion {
    pub llf: f64,
    pub gradient: DVector<f64>,
    pub hessian: DMatrix<f64>,
}

fn finite_or_least(llf: f64) -> f64 {
    if llf.is_nan() { f64::NEG_INFINITY } else { llf }
}

pub(super) struct Likelihood<'a> {
    pub data: Data<'a>,
    pub runtime: &'a Runtime<'a>,
    pieces: Scratches<(Piece, DMatrix<f64>)>,
    /// Worked out when a moving average first needs it.
    forgetting: Option<Forgetting>,
}

impl<'a> Likelihood<'a> {
    pub fn new(data: Data<'a>, runtime: &'a Runtime) -> Self {
        Self { data, runtime, pieces: runtime.scratches(), forgetting: None }
    }

    pub fn root_mean_square(&mut self, fit: &Fit) -> Result<f64> {
        let squares = self.total(fit, 0.0, (1, 1), |piece, model, sums| {
            sums[0] = dot(model.level, piece.core(), piece.core());
        })?;
        Ok((squares[0] / self.data.count(fit.shape) as f64).sqrt())
    }

    pub fn evaluate(&mut self, fit: &Fit) -> Result<f64> {
        let loss = self.total(fit, 0.0, (1, 1), |piece, _, sums| sums[0] = piece.loss)?[0];
        Ok(finite_or_least(self.data.edge_llf(fit, self.runtime.simd) - loss))
    }

    pub fn expand(&mut self, fit: &Fit) -> Result<Expansion> {
        let size = fit.params.len() + 2;
        let sums = self.total(fit, 1.0, (size, size + 2), |piece, model, sums| {
            piece.expand(model, fit, sums);
            sums[(0, size + 1)] = piece.loss;
        })?;
        let mut expansion = Expansion {
            llf: -sums[(0, size + 1)],
            gradient: sums.column(size).into_owned(),
            hessian: sums.remove_columns(size, 2),
        };
        self.data.add_edge_terms(fit, self.runtime.simd, &mut expansion);
        Ok(Expansion { llf: finite_or_least(expansion.llf), ..expansion })
    }

    /// The matrix of reweighted least squares, which damping leans towards.
    pub fn metric(&mut self, fit: &Fit) -> Result<DMatrix<f64>> {
        let size = fit.params.len();
        let mut metric = self.total(fit, 1.0, (size + 2, size + 2), |piece, model, metric| {
            piece.each_block(model, fit, |_, columns, by| {
                add_gram(model.level, columns, &by.ee_bound, metric);
                // The two spare places carry the slope and the curvature by the df.
                metric[(size, size)] += by.gradient[1];
                metric[(size + 1, size + 1)] += by.hessian[1][1];
            });
        })?;
        metric[(size + 1, size + 1)] =
            3.0 * metric[(size, size)].abs().max(metric[(size + 1, size + 1)].abs());
        metric[(size, size)] = self.data.count(fit.shape) as f64;
        Ok(metric)
    }

    /// The sum of what `work` writes into a zero matrix of this `size` for each piece, filtered at
    /// `fit`. `grams` says roughly how costly it is.
    fn total(
        &mut self,
        fit: &Fit,
        grams: f64,
        (height, width): (usize, usize),
        work: impl Fn(&mut Piece, Model, &mut DMatrix<f64>) + Sync,
    ) -> Result<DMatrix<f64>> {
        let (count, shape, level) = (self.data.count(fit.shape), fit.shape, self.runtime.simd);
        if self.forgetting.is_none() && count >= CUT_FROM && shape[2..] != [0, 0] {
            self.forgetting = Some(Forgetting::of(self.data.series, self.runtime)?);
        }
        let (length, [before, after]) = self.cut(fit).unwrap_or((count, [0, 0]));
        let size = fit.params.len() as f64;
        let piece_ns =
            length as f64 * (1.5 + 0.3 * size + grams * (3.0 + size + size * size / 16.0));
        // Memory that one thread allocates is slow for another to free, so the parts are copied.
        let mut parts = vec![0.0; count.div_ceil(length) * height * width];
        let tasks = segments(count, length).zip(parts.chunks_mut(height * width));
        self.runtime.for_each(tasks, piece_ns, |(core, part), worker| {
            let rows = core.start.saturating_sub(before)..count.min(core.end + after);
            let model = Model { data: self.data.part(shape, rows.clone()), shape, level };
            let (piece, sums) = &mut *self.pieces.of(worker);
            // The residuals beyond an open end count with the piece at that end.
            let place = |row: usize| match row {
                0 => 0,
                _ if row == count => model.count(),
                _ => model.observed().start + row - rows.start,
            };
            piece.filter(model, fit, place(core.start)..place(core.end), rows.start);
            if sums.shape() != (height, width) {
                *sums = DMatrix::zeros(height, width);
            }
            sums.fill(0.0);
            work(piece, model, sums);
            part.copy_from_slice(sums.as_slice());
            Ok(())
        })?;
        let mut total = DMatrix::zeros(height, width);
        parts.chunks(height * width).for_each(|part| add_scaled(total.as_mut_slice(), 1.0, part));
        Ok(total)
    }

    /// The length of a piece and of the margins before and after it, unless the series is best left
    /// whole.
    fn cut(&self, fit: &Fit) -> Option<(usize, [usize; 2])> {
        let count = Some(self.data.count(fit.shape)).filter(|count| *count >= CUT_FROM)?;
        let [_, _, theta, vartheta] = split(fit.shape, &fit.params).0;
        let steps = |phi, most| self.forgetting.map_or(Some(0), |it| it.steps(phi, most));
        let before = steps(theta, count / 4)?;
        let after = steps(vartheta, count / 4 - before)?;
        // Margins are filtered twice, but a very long piece costs more in trips to memory.
        let margins = before + after;
        let usual = (12 * margins).min(6 * margins + BLOCK).max(PIECE).max(64 * fit.params.len());
        Some((even_size_near(count, usual), [before, after]))
    }
}

/// Working memory. What it holds is reused when the same piece is wanted at the same point again.
#[derive(Default)]
struct Piece {
    /// The first residual's place in the series, and the scale, df and parameters.
    held: (usize, Vec<f64>),
    /// The residuals that count; the others are the margins.
    core: Range<usize>,
    stages: Stages,
    loss: f64,
    is_differentiated: bool,
    jacobian: Jacobian,
    by: Derivatives,
    pulls: Aligned,
}

impl Piece {
    fn core(&self) -> &[f64] {
        &self.stages.residuals[self.core.clone()]
    }

    fn filter(&mut self, model: Model, fit: &Fit, core: Range<usize>, first: usize) {
        let place = first + core.start;
        let point = [&fit.scale, &fit.df].into_iter().chain(&fit.params);
        if self.held.0 != place || !self.held.1.iter().eq(point.clone()) {
            model.filter(&fit.params, &mut self.stages);
            (self.held.0, self.core, self.is_differentiated) = (place, core, false);
            self.held.1.clear();
            self.held.1.extend(point);
            self.loss = Density { scale: fit.scale, df: fit.df }.loss(self.core(), model.level);
        }
    }

    /// Hands `work` the rows of each block of the core, the Jacobian there, and the derivatives of
    /// the loss. Wide margins make a piece too long for the cache, but a block stays in it.
    fn each_block(
        &mut self,
        model: Model,
        fit: &Fit,
        mut work: impl FnMut(Range<usize>, &[&[f64]], &Derivatives),
    ) {
        let was_differentiated = std::mem::replace(&mut self.is_differentiated, true);
        if !was_differentiated {
            model.differentiate(&fit.params, &self.stages, &mut self.jacobian);
        }
        let density = Density { scale: fit.scale, df: fit.df };
        for block in segments(self.core.len(), BLOCK) {
            let rows = self.core.start + block.start..self.core.start + block.end;
            if !was_differentiated || rows != self.core {
                // The derivatives are linear in the loss, so any shares of it add up rightly.
                let loss = self.loss * (rows.len() as f64 / self.core.len() as f64);
                let residuals = &self.stages.residuals[rows.clone()];
                density.differentiate(residuals, loss, model.level, &mut self.by);
            }
            let columns = self.jacobian.residuals.chunks(model.count());
            let columns: Vec<_> = columns.map(|column| &column[rows.clone()]).collect();
            work(rows, &columns, &self.by);
        }
    }

    /// Writes the Hessian into zeros, and the gradient as one more column.
    fn expand(&mut self, model: Model, fit: &Fit, sums: &mut DMatrix<f64>) {
        let (size, mut pulls) = (fit.params.len(), std::mem::take(&mut self.pulls));
        pulls.reuse(model.count())[..self.core.start].fill(0.0);
        pulls[self.core.end..].fill(0.0);
        self.each_block(model, fit, |rows, columns, by| {
            add_gram(model.level, columns, &by.ee, sums);
            let products = cross_products(model.level, columns, [&by.es, &by.ed, &by.e]);
            for (i, [by_scale, by_df, slope]) in products.enumerate() {
                for (j, product) in [(size, by_scale), (size + 1, by_df)] {
                    sums[(i, j)] += product;
                    sums[(j, i)] += product;
                }
                sums[(i, size + 2)] += slope;
            }
            for i in 0..2 {
                sums[(size + i, size + 2)] += by.gradient[i];
                (0..2).for_each(|j| sums[(size + i, size + j)] += by.hessian[i][j]);
            }
            pulls[rows].copy_from_slice(&by.e);
        });
        model.add_curvature(&fit.params, &self.jacobian, &mut pulls, sums);
        self.pulls = pulls;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(12))]

        #[test]
        fn pieces_add_up_to_the_whole(
            seed: u64,
            shape in [0..3usize, 0..3, 0..3, 0..3],
            draws in prop::collection::vec(-0.4..0.4f64, 14),
            are_open: bool,
        ) {
            let (mut rng, runtime) = (fastrand::Rng::with_seed(seed), Runtime::default());
            let values: Vec<f64> = (0..3 * 5000).map(|_| 1.0 / (rng.f64() - 0.5)).collect();
            let data = Data::new(&values[..5000], &values[5000..]).with_open_ends(are_open);
            let params = draws[..shape.iter().sum::<usize>() + 2 + data.edge_count(shape)].to_vec();
            let fit = Fit { shape, params, scale: 3.0, df: 2.0, llf: 0.0, converged: true, is_held: false };
            let (model, mut whole) = (Model { data, shape, level: runtime.simd }, Piece::default());
            whole.filter(model, &fit, 0..model.count(), 0);
            let size = fit.params.len() + 2;
            let mut sums = DMatrix::zeros(size, size + 1);
            whole.expand(model, &fit, &mut sums);
            let (gradient, hessian) = (sums.column(size).into(), sums.columns(0, size).into());
            let mut expected = Expansion { llf: -whole.loss, gradient, hessian };
            data.add_edge_terms(&fit, runtime.simd, &mut expected);

            let mut likelihood = Likelihood::new(data, &runtime);
            prop_assert!((likelihood.evaluate(&fit)? / expected.llf - 1.0).abs() < 1e-12);
            prop_assert!(likelihood.cut(&fit).is_some_and(|(length, _)| length < 3000));
            let Expansion { llf, gradient, hessian } = likelihood.expand(&fit)?;
            prop_assert_eq!(llf, likelihood.evaluate(&fit)?);
            prop_assert!((gradient - &expected.gradient).norm() < 1e-11 * expected.gradient.norm());
            prop_assert!((hessian - &expected.hessian).norm() < 1e-11 * expected.hessian.norm());
        }
    }

    #[test]
    fn blocks_of_one_long_piece_add_up_to_the_whole() {
        let (mut rng, runtime) = (fastrand::Rng::with_seed(0), Runtime::default());
        let series: Vec<f64> = (0..3 * BLOCK).map(|_| rng.f64() - 0.5).collect();
        let (data, params) = (Data::new(&series, &[]), [0.5, 0.999]);
        for shape in [[1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 1]] {
            let slopes = |i: usize| {
                let at = |shift: f64| {
                    let (mut moved, mut residuals) = (params, vec![0.0; data.count(shape)]);
                    moved[i] += shift;
                    data.write_residuals(shape, &moved, &mut residuals, &runtime).unwrap();
                    DVector::from_vec(residuals)
                };
                (at(1e-7) - at(-1e-7)) / 2e-7
            };
            let jacobian = DMatrix::from_columns(&[slopes(0), slopes(1)]);
            let ours = derivative_products(data, shape, &params, &runtime).unwrap();
            let ratios = ours.component_div(&jacobian.tr_mul(&jacobian));
            assert!(ratios.add_scalar(-1.0).amax() < 1e-5, "{ratios}");
        }
    }
}
