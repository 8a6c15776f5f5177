//! Weighted cross products of columns, and their inverse.

use nalgebra::DMatrix;

use crate::cholesky::{inverse_of_lower, lower_factor};
use crate::math::add_scaled;
use crate::simd::{Double, Level, dispatch};
use crate::{Result, Runtime};

/// Beyond this variance inflation an inverse has lost most of its digits.
const WORST_INFLATION: f64 = 1e13;
/// Up to here a product with the inverse on both sides keeps about eight digits in every direction.
const MILD_INFLATION: f64 = 1e4;
/// Three columns against three take nine sums, which with their factors fit in 16 registers.
pub(crate) const TILE: usize = 3;

/// The inverse of a symmetric matrix, or `None` unless it is soundly positive definite.
pub fn inverse_if_definite(level: Level, matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    Inverse::of(level, matrix).map(|inverse| inverse.whole)
}

struct Inverse {
    /// R, such that the inverse is R′R.
    root: DMatrix<f64>,
    whole: DMatrix<f64>,
    /// The largest variance inflation.
    inflation: f64,
}

impl Inverse {
    fn of(level: Level, matrix: DMatrix<f64>) -> Option<Self> {
        let (diagonal, size) = (matrix.diagonal(), matrix.nrows());
        let lower = lower_factor(matrix, &Runtime::new(1, level, &|| false)).ok()??;
        let root = inverse_of_lower(level, &lower);
        let mut whole = DMatrix::zeros(size, size);
        add_gram_with(level, &columns_of(&root), None, &mut whole);
        let inflations = whole.diagonal().component_mul(&diagonal);
        let is_sound = inflations.iter().all(|it| 0.0 < *it && *it < WORST_INFLATION);
        is_sound.then(|| Self { root, whole, inflation: inflations.fold(0.0, f64::max) })
    }
}

/// B⁻¹·M·B⁻¹ for symmetric B and M, or `None` unless B is soundly positive definite.
pub(crate) fn sandwich(
    bread: DMatrix<f64>,
    meat: &DMatrix<f64>,
    runtime: &Runtime,
) -> Result<Option<DMatrix<f64>>> {
    let Some(inverse) = Inverse::of(runtime.simd, bread) else { return Ok(None) };
    if inverse.inflation < MILD_INFLATION {
        return congruent(&inverse.whole, meat, runtime).map(Some);
    }
    // Twice the work, but the error grows only as the inflation, not as its square.
    let whitened = congruent(&inverse.root.transpose(), meat, runtime)?;
    congruent(&inverse.root, &whitened, runtime).map(Some)
}

/// A′·M·A for a square A and a symmetric M.
fn congruent(outer: &DMatrix<f64>, meat: &DMatrix<f64>, runtime: &Runtime) -> Result<DMatrix<f64>> {
    let (size, outer, meat) = (outer.nrows(), columns_of(outer), columns_of(meat));
    let times = |matrix: &[&[f64]], others: [&[f64]; TILE], products: &mut [f64]| {
        for (row, sums) in cross_products(runtime.simd, matrix, others).enumerate() {
            products[row..]
                .iter_mut()
                .step_by(size)
                .zip(sums)
                .for_each(|(entry, sum)| *entry = sum);
        }
    };
    let mut whole = vec![0.0; size * size];
    let tasks = whole.chunks_mut((TILE * size).max(1)).enumerate();
    runtime.for_each(tasks, (size * size) as f64, |(index, whole), _| {
        let mut half = vec![0.0; TILE * size];
        times(&meat, tile(&outer, index * TILE, size), &mut half);
        times(&outer, std::array::from_fn(|k| &half[k * size..][..size]), whole);
        Ok(())
    })?;
    Ok(DMatrix::from_vec(size, size, whole))
}

fn columns_of(matrix: &DMatrix<f64>) -> Vec<&[f64]> {
    matrix.as_slice().chunks(matrix.nrows().max(1)).collect()
}

/// Adds X′·diag(weights)·X to the top left of `gram`.
pub(crate) fn add_gram(level: Level, columns: &[&[f64]], weights: &[f64], gram: &mut DMatrix<f64>) {
    add_gram_with(level, columns, Some(weights), gram);
}

#[inline(always)]
fn add_gram_with(
    level: Level,
    columns: &[&[f64]],
    weights: Option<&[f64]>,
    gram: &mut DMatrix<f64>,
) {
    let height = gram.nrows();
    for left in (0..columns.len()).step_by(TILE) {
        add_strip(level, columns, weights, left, &mut gram.as_mut_slice()[left * height..], height);
    }
    for i in 0..columns.len() {
        (0..i).for_each(|j| gram[(j, i)] = gram[(i, j)]);
    }
}

/// Adds X′X to the lower triangle of `gram`. A thread that has nothing else to do may help.
pub(crate) fn add_lower_gram(
    columns: &[&[f64]],
    gram: &mut DMatrix<f64>,
    runtime: &Runtime,
) -> Result<()> {
    let size = columns.len();
    let strips = gram.as_mut_slice().chunks_mut(TILE * size).enumerate();
    runtime.for_each(strips, (TILE * size * columns[0].len()) as f64 / 20.0, |(index, strip), _| {
        add_strip(runtime.simd, columns, None, index * TILE, strip, size);
        Ok(())
    })
}

/// The sum of the lower triangles of some `parts`, of which there is at least one.
pub(crate) fn lower_sum(parts: Vec<DMatrix<f64>>, runtime: &Runtime) -> Result<DMatrix<f64>> {
    const STRIP: usize = 8;
    let mut parts = parts.into_iter();
    let mut total = parts.next().expect("there is a part");
    let (others, size) = (parts.as_slice(), total.nrows());
    let strips = total.as_mut_slice().chunks_mut(STRIP * size).enumerate();
    runtime.for_each(strips, (STRIP * size * others.len()) as f64 / 4.0, |(index, strip), _| {
        for (j, column) in (index * STRIP..).zip(strip.chunks_mut(size)) {
            for other in others {
                add_scaled(&mut column[j..], 1.0, &other.as_slice()[j * size + j..]);
            }
        }
        Ok(())
    })?;
    Ok(total)
}

/// Adds to `TILE` columns of a lower triangle, each `height` long, of which the first is at `left`.
#[inline(always)]
fn add_strip(
    level: Level,
    columns: &[&[f64]],
    weights: Option<&[f64]>,
    left: usize,
    strip: &mut [f64],
    height: usize,
) {
    let length = weights.unwrap_or(columns[0]).len();
    let others = tile(columns, left, length);
    for top in (left..columns.len()).step_by(TILE) {
        let rows = tile(columns, top, length);
        let sums = match weights {
            Some(weights) => {
                dispatch!(level, zero: F64 => products(zero, rows, others, Some(weights)))
            }
            None => dispatch!(level, zero: F64 => products(zero, rows, others, None)),
        };
        for i in top..columns.len().min(top + TILE) {
            for j in left..(i + 1).min(left + TILE) {
                strip[(j - left) * height + i] += sums[i - top][j - left];
            }
        }
    }
}

/// The inner products of each of the `columns` with each of the `others`.
pub(crate) fn cross_products(
    level: Level,
    columns: &[&[f64]],
    others: [&[f64]; TILE],
) -> impl Iterator<Item = [f64; TILE]> {
    let tiles =
        (0..columns.len()).step_by(TILE).map(move |top| tile(columns, top, others[0].len()));
    let sums = move |rows| dispatch!(level, zero: F64 => products(zero, rows, others, None));
    tiles.flat_map(sums).take(columns.len())
}

/// A tile that overhangs the matrix repeats the last column.
fn tile<'a>(columns: &[&'a [f64]], first: usize, length: usize) -> [&'a [f64]; TILE] {
    std::array::from_fn(|k| &columns[(first + k).min(columns.len() - 1)][..length])
}

fn products<V: Double>(
    zero: V,
    rows: [&[f64]; TILE],
    columns: [&[f64]; TILE],
    weights: Option<&[f64]>,
) -> [[f64; TILE]; TILE] {
    zero.vectorized(
        #[inline(always)]
        || {
            let mut sums = [[zero.constant(0.0); TILE]; TILE];
            let length = rows[0].len();
            let (rows, columns) =
                (rows.map(|row| &row[..length]), columns.map(|column| &column[..length]));
            let mut at = 0;
            while at + V::LANES <= length {
                add_step(
                    &mut sums,
                    rows,
                    columns,
                    weights,
                    #[inline(always)]
                    |values| zero.load(&values[at..]),
                );
                at += V::LANES;
            }
            if at < length {
                add_step(
                    &mut sums,
                    rows,
                    columns,
                    weights,
                    #[inline(always)]
                    |values| zero.load_or(&values[at..], 0.0),
                );
            }
            let mut totals = [[0.0; TILE]; TILE];
            for i in 0..TILE {
                for j in 0..TILE {
                    totals[i][j] = sums[i][j].sum();
                }
            }
            totals
        },
    )
}

#[inline(always)]
fn add_step<V: Double>(
    sums: &mut [[V; TILE]; TILE],
    rows: [&[f64]; TILE],
    columns: [&[f64]; TILE],
    weights: Option<&[f64]>,
    load: impl Fn(&[f64]) -> V,
) {
    let columns = [load(columns[0]), load(columns[1]), load(columns[2])];
    let weight = match weights {
        Some(weights) => load(weights),
        None => columns[0].constant(1.0),
    };
    for i in 0..TILE {
        let weighted = load(rows[i]) * weight;
        for j in 0..TILE {
            sums[i][j] = weighted.mul_add(columns[j], sums[i][j]);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_sandwich_keeps_its_digits_when_columns_are_nearly_collinear(seed: u64, size in 2..12usize) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let x = DMatrix::from_fn(50, size, |row, _| row as f64 + 1e-3 * rng.f64());
            let (gram, sum) = (x.tr_mul(&x), DMatrix::repeat(size, 1, 1.0));
            // With the bread as the meat the sandwich is the inverse, which QR finds from X itself.
            let expected = x.qr().r().tr_solve_upper_triangular(&sum).unwrap().norm_squared();
            for level in Level::available() {
                let whole = sandwich(gram.clone(), &gram, &Runtime::new(2, level, &|| false))?.unwrap();
                prop_assert!((whole.sum() / expected - 1.0).abs() < 1e-3);
            }
        }

        #[test]
        fn matches_the_matrix_product(seed: u64, rows in 1..40usize, size in 1..8usize) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let x = DMatrix::from_fn(rows, size, |_, _| rng.f64() - 0.5);
            let weights = nalgebra::DVector::from_fn(rows, |_, _| rng.f64());
            let expected = x.transpose() * DMatrix::from_diagonal(&weights) * &x;
            for level in Level::available() {
                let mut gram = DMatrix::zeros(size, size);
                add_gram(level, &x.as_slice().chunks(rows).collect::<Vec<_>>(), weights.as_slice(), &mut gram);
                prop_assert!((gram - &expected).amax() < 1e-13);
            }
        }

        #[test]
        fn inverses_and_sandwiches_match_plain_algebra(seed: u64, size in 0..12usize) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let [bread, meat] = [(); 2].map(|()| {
                let x = DMatrix::from_fn(size, size, |_, _| rng.f64() - 0.5);
                x.tr_mul(&x) + DMatrix::identity(size, size)
            });
            for level in Level::available() {
                let inverse = inverse_if_definite(level, bread.clone()).unwrap();
                let whole = sandwich(bread.clone(), &meat, &Runtime::new(2, level, &|| false))?.unwrap();
                prop_assert!((inverse * &bread).is_identity(1e-13));
                prop_assert!((&bread * whole * &bread - &meat).norm() < 1e-11);
            }
        }
    }
}
