//! The least-squares regression of a series on lags and leads of its regressors.
//!
//! No design matrix is built. Two columns that are shifted alike have the same products but for a
//! few at the ends, so one pass serves a whole diagonal of the normal equations.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::model::Data;
use crate::cholesky::{lower_factor, solve_factored};
use crate::math::{add_scaled, dot};
use crate::{Error, Result, Runtime};

/// The shifts of a trend or a season are collinear, so each diagonal entry gains this share.
const RIDGE: f64 = 1e-11;
/// Each solve removes all but about that share of the bias that the last one left.
const SOLVES: usize = 3;

/// A series and its columns in the design, which are shorter by twice the `reach`.
struct Shifted<'a> {
    values: &'a [f64],
    reach: usize,
    /// The places at which those columns begin.
    shifts: Range<usize>,
    first_column: usize,
}

impl Shifted<'_> {
    /// With the first and the last value repeated `reach` times.
    fn padded(&self, place: usize) -> f64 {
        self.values[place.saturating_sub(self.reach).min(self.values.len() - 1)]
    }

    fn column(&self, shift: usize) -> usize {
        self.first_column + shift - self.shifts.start
    }
}

/// The products of the columns of `left` at some `shifts` with those of `right` that begin `gap` later.
struct Diagonal<'a> {
    left: &'a Shifted<'a>,
    right: &'a Shifted<'a>,
    gap: usize,
    shifts: Range<usize>,
}

impl Diagonal<'_> {
    /// Over the places that every one of them covers, counted from the first.
    fn shared_sum(&self, part: Range<usize>, runtime: &Runtime) -> f64 {
        let first = 2 * self.left.reach + part.start;
        let right = &self.right.values[first + self.gap..][..part.len()];
        dot(runtime.simd, &self.left.values[first..], right)
    }

    /// The ends are only ever added, since taking a huge one out again would leave rounding.
    fn write(&self, shared: f64, products: &mut DMatrix<f64>) {
        let (left, right, reach) =
            (self.left.values, &self.right.values[self.gap..], self.left.reach);
        let sum = |places: Range<usize>| -> f64 { places.map(|at| left[at] * right[at]).sum() };
        let mut from_shift = vec![shared; 2 * reach + 1];
        for shift in (0..2 * reach).rev() {
            from_shift[shift] = from_shift[shift + 1] + sum(shift..shift + 1);
        }
        let rows = left.len() - 2 * reach;
        let (mut end, mut summed) = (0.0, rows);
        for shift in self.shifts.clone() {
            (end, summed) = (end + sum(summed..rows + shift), rows + shift);
            let (i, j) = (self.left.column(shift), self.right.column(shift + self.gap));
            let whole = from_shift[shift] + end;
            (products[(i, j)], products[(j, i)]) = (whole, whole);
        }
    }
}

/// Writes what is left of the series by its regressors at up to `reach` lags and leads, which is
/// at most a quarter of its length. The first `unshifted` regressors have none. Only dates with all
/// of them observed are fitted, since the errors of guessing the others could swamp the noise.
pub fn write_unexplained(
    data: Data,
    unshifted: usize,
    reach: usize,
    rest: &mut [f64],
    runtime: &Runtime,
) -> Result<()> {
    let mut size = 0;
    let shifted = |(index, values)| {
        let moves = (unshifted..data.regressor_count).contains(&index);
        let shifts = if moves { 0..2 * reach + 1 } else { reach..reach + 1 };
        size += shifts.len();
        Shifted { values, reach, first_column: size - shifts.len(), shifts }
    };
    let all: Vec<_> =
        data.regressors([0; 4]).chain([data.series]).enumerate().map(shifted).collect();
    let slopes = solve(&cross_products(&all, size, runtime)?, runtime)?;
    runtime.fill(rest, 0.3 * size as f64, |first, part| {
        part.copy_from_slice(&data.series[first..][..part.len()]);
        for regressor in &all[..data.regressor_count] {
            let places = first..first + part.len() + 2 * reach;
            let padded: Vec<f64> = places.map(|place| regressor.padded(place)).collect();
            runtime.simd.vectorized(
                #[inline(always)]
                || {
                    for shift in regressor.shifts.clone() {
                        add_scaled(part, -slopes[regressor.column(shift)], &padded[shift..]);
                    }
                },
            );
        }
    })?;
    Ok(())
}

fn cross_products(all: &[Shifted], size: usize, runtime: &Runtime) -> Result<DMatrix<f64>> {
    let (length, reach) = (all[0].values.len(), all[0].reach);
    let mut diagonals = Vec::new();
    for (left, right) in all.iter().flat_map(|left| all.iter().map(move |right| (left, right))) {
        // Without a gap, each pair is needed only once.
        for gap in usize::from(left.first_column > right.first_column)..=2 * reach {
            let first = left.shifts.start.max(right.shifts.start.saturating_sub(gap));
            let shifts = first..left.shifts.end.min(right.shifts.end.saturating_sub(gap));
            if !shifts.is_empty() {
                diagonals.push(Diagonal { left, right, gap, shifts });
            }
        }
    }
    let parts = runtime.map_segments(length - 4 * reach, 0.1 * diagonals.len() as f64, |part| {
        diagonals.iter().map(|it| it.shared_sum(part.clone(), runtime)).collect::<Vec<f64>>()
    })?;
    let mut shared = vec![0.0; diagonals.len()];
    parts.iter().for_each(|part| add_scaled(&mut shared, 1.0, part));
    let mut products = DMatrix::zeros(size, size);
    diagonals.iter().zip(shared).for_each(|(diagonal, sum)| diagonal.write(sum, &mut products));
    Ok(products)
}

/// The coefficients of the last column on the others.
fn solve(products: &DMatrix<f64>, runtime: &Runtime) -> Result<DVector<f64>> {
    let size = products.nrows() - 1;
    let (gram, target) = (products.view((0, 0), (size, size)), products.column(size));
    let mut ridged = gram.into_owned();
    ridged.set_diagonal(&gram.diagonal().map(|entry| entry * (1.0 + RIDGE) + f64::MIN_POSITIVE));
    let lower = lower_factor(ridged, runtime)?
        .ok_or(Error::Numerical("the regressors' cross products are not finite"))?;
    let mut slopes = DVector::zeros(size);
    for _ in 0..SOLVES {
        let mut step = target.rows(0, size) - gram * &slopes;
        solve_factored(runtime.simd, &lower, step.as_mut_slice());
        slopes += step;
    }
    Ok(slopes)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn unexplained(series: &[f64], regressors: &[f64], unshifted: usize, reach: usize) -> Vec<f64> {
        let (data, mut rest) = (Data::new(series, regressors), vec![0.0; series.len()]);
        write_unexplained(data, unshifted, reach, &mut rest, &Runtime::default()).unwrap();
        rest
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(24))]

        #[test]
        fn agrees_with_a_qr_factorisation_of_the_whole_design(
            seed: u64,
            length in prop::sample::select(vec![61usize, 9000]),
            count in 1..4usize,
            unshifted in 0..2usize,
            reach in 0..4usize,
            outlier in prop::sample::select(vec![1.0, 1e12]),
        ) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut values: Vec<f64> = (0..length * (count + 1)).map(|_| rng.f64()).collect();
            values[length + 2 * reach] *= outlier;
            let (series, regressors) = values.split_at(length);
            let mut columns = Vec::new();
            for (index, regressor) in regressors.chunks(length).enumerate() {
                let reach = if index < unshifted { 0 } else { reach };
                for shift in 0..=2 * reach {
                    let at = |t: usize, _| regressor[(t + shift).saturating_sub(reach).min(length - 1)];
                    columns.push(DVector::from_fn(length, at));
                }
            }
            let rows = length - 2 * reach;
            let basis = DMatrix::from_columns(&columns).rows(reach, rows).qr().q();
            let fitted = DVector::from_column_slice(&series[reach..][..rows]);
            let expected = &fitted - &basis * basis.tr_mul(&fitted);
            let ours = DVector::from_column_slice(&unexplained(series, regressors, unshifted, reach)[reach..][..rows]);
            prop_assert!((ours - expected).amax() < 1e-9);
        }
    }

    #[test]
    fn collinear_and_empty_columns_still_explain_what_they_span() {
        let season = |t: usize| (t as f64 * std::f64::consts::PI / 2.0).sin();
        let columns: [&dyn Fn(usize) -> f64; 4] = [&|_| 1.0, &|t| t as f64, &season, &|_| 0.0];
        let regressors: Vec<f64> = columns.iter().flat_map(|at| (0..500).map(at)).collect();
        let series: Vec<f64> = (0..500).map(|t| 3.0 + 0.01 * t as f64 - season(t)).collect();
        let rest = unexplained(&series, &regressors, 1, 12);
        assert!(rest[12..488].iter().all(|rest| rest.abs() < 1e-9));
    }
}
