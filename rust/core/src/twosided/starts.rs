//! Starts for the causal, invertible fit, from second moments.

use nalgebra::DMatrix;

use super::model::{Data, Start};
use crate::autoregression::yule_walker;
use crate::gram::add_gram;
use crate::polynomial::{factors, is_stable, product, stabilized};
use crate::{Result, Runtime};

/// Rough starts need no more of a series than this.
const STARTING_LENGTH: usize = 4096;
/// Starts whose coefficients all agree this closely lead to one maximum.
const APART: f64 = 0.25;
/// Roots that a start has on the wrong side are reflected, and all are then kept this far outside.
const SHRINKAGE: f64 = 0.99;

/// Yule–Walker's autoregression and, with a moving average, Hannan and Rissanen's estimates from
/// long autoregressions of up to three orders. They come from the beginning of the series. Its
/// middle and its end add theirs if those differ, as they do when the beginning is another regime.
pub fn gaussian_starts(
    series: &[f64],
    ar_order: usize,
    ma_order: usize,
    runtime: &Runtime,
) -> Result<Vec<Start>> {
    let (count, size) = (series.len().min(STARTING_LENGTH), ar_order + ma_order);
    let mut plain = yule_walker(&series[..count], ar_order, runtime)?;
    plain.resize(size, 0.0);
    let mut starts = vec![plain];
    if ma_order > 0 {
        let usual = (2 * size).max((5.0 * (count as f64).log10()).round() as usize);
        let mut tasks = [size + 2, usual, 2 * usual].map(|l| (0, l.min(count / 4))).to_vec();
        tasks.sort_unstable();
        tasks.dedup();
        let last = series.len() - count;
        tasks.extend([last / 2, last].into_iter().filter(|at| *at >= count).map(|at| (at, usual)));
        let start_ns = (count * (usual + size * size)) as f64 / 2.0;
        let estimates = runtime.map(tasks.iter(), start_ns, |&(first, length)| {
            hannan_rissanen(&series[first..][..count], ar_order, ma_order, length, runtime)
        })?;
        for ((first, _), found) in tasks.into_iter().zip(estimates) {
            let is_new = |found: &Vec<f64>| {
                let differs =
                    |start: &Vec<f64>| start.iter().zip(found).any(|(a, b)| (a - b).abs() > APART);
                first == 0 || starts.iter().all(differs)
            };
            let found = found.filter(is_new);
            starts.extend(found);
        }
    }
    Ok(starts.into_iter().map(|start| ([ar_order, 0, ma_order, 0], start)).collect())
}

/// Regresses the series on its lags and on the lagged residuals of a long autoregression.
fn hannan_rissanen(
    series: &[f64],
    ar_order: usize,
    ma_order: usize,
    long_order: usize,
    runtime: &Runtime,
) -> Result<Option<Vec<f64>>> {
    let mean = series.iter().sum::<f64>() / series.len() as f64;
    let centred = &series.iter().map(|value| value - mean).collect::<Vec<f64>>();
    let long = yule_walker(centred, long_order, runtime)?;
    let mut shocks = vec![0.0; centred.len()];
    let (data, shape) = (Data::new(centred, &[]), [long_order, 0, 0, 0]);
    data.write_residuals(shape, &long, &mut shocks[long_order..], runtime)?;
    shocks.iter_mut().for_each(|shock| *shock = -*shock); // θ is written 1 − θ₁z − …

    let (first, size) = (ar_order.max(ma_order) + long_order, ar_order + ma_order);
    let lagged = (1..=ar_order).map(|lag| &centred[first - lag..]);
    let past_shocks = (1..=ma_order).map(|lag| &shocks[first - lag..]);
    let columns: Vec<&[f64]> = lagged.chain(past_shocks).chain([&centred[first..]]).collect();
    let mut gram = DMatrix::zeros(size + 1, size + 1);
    add_gram(runtime.simd, &columns, &vec![1.0; centred.len() - first], &mut gram);
    // A trace of ridge settles the coefficients that collinear columns leave open.
    let mut normal = gram.view((0, 0), (size, size)).into_owned();
    normal.set_diagonal(&normal.diagonal().add_scalar(1e-12 * normal.trace()));
    Ok(normal.cholesky().and_then(|factored| {
        let found = factored.solve(&gram.view((0, size), (size, 1)));
        let (phi, theta) = found.as_slice().split_at(ar_order);
        Some([outside(phi)?, outside(theta)?].concat())
    }))
}

/// A polynomial with nearly the same autocorrelations and its roots outside the circle.
fn outside(phi: &[f64]) -> Option<Vec<f64>> {
    if is_stable(phi, 1.0) {
        return Some(phi.to_vec());
    }
    let reflected: Vec<Vec<f64>> = factors(phi)?.into_iter().map(stabilized).collect();
    let shrunk = (1..).zip(product(&reflected)).map(|(lag, value)| value * SHRINKAGE.powi(lag));
    Some(shrunk.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hannan_rissanen_starts_near_the_model() {
        let (mut rng, mut series, mut last) = (fastrand::Rng::with_seed(0), vec![0.0], 0.0);
        for t in 0..STARTING_LENGTH {
            let shock = rng.f64() - 0.5;
            series.push(0.6 * series[t] + shock + 0.4 * std::mem::replace(&mut last, shock));
        }
        let starts = gaussian_starts(&series, 1, 1, &Runtime::default()).unwrap();
        assert_eq!(starts.len(), 4);
        // Four standard errors, each about 0.02.
        for (_, start) in &starts[2..] {
            assert!((start[0] - 0.6).abs() < 0.08 && (start[1] + 0.4).abs() < 0.08, "{start:?}");
        }
    }

    #[test]
    fn a_root_inside_is_reflected() {
        let found = outside(&product(&[vec![2.0], vec![-0.3]])).unwrap();
        let expected = product(&[vec![0.5 * SHRINKAGE], vec![-0.3 * SHRINKAGE]]);
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12));
    }
}
