//! Each kernel on one thread. Throughput counts observations times candidates.

mod series;

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use nongauss_core::Runtime;
use nongauss_core::allpass::{self, Law, Method};
use nongauss_core::autoregression::Lagged;
use nongauss_core::kernel::Kernel;
use nongauss_core::polynomial::{partials_to_phi, phi_to_partials};
use nongauss_core::sample;
use nongauss_core::simd::Level;
use nongauss_core::sort::{Sorter, sort_into};
use nongauss_core::stable;
use nongauss_core::twosided::{self, Data, Fit};

const LENGTH: usize = 5000;
const CANDIDATES: usize = 64;

fn criteria(c: &mut Criterion) {
    let mut group = c.benchmark_group("criterion");
    group.throughput(Throughput::Elements((LENGTH * CANDIDATES) as u64));
    let mut bench = |name: &str, method: Method, nuisance: &[f64], order: usize, level: Level| {
        let runtime = Runtime::new(1, level, &|| false);
        let x = series::allpass_series(LENGTH, order);
        let candidates = [&series::coefficients(order), nuisance].concat().repeat(CANDIDATES);
        group.bench_function(format!("{name}/order {order}/{}", level.name()), |b| {
            b.iter(|| allpass::objective(&x, order, &candidates, method, &runtime));
        });
    };
    for level in Level::available() {
        [2, 6, 10].into_iter().for_each(|order| bench("lad", Method::Lad, &[], order, level));
    }
    let (scores, best) = (series::wilcoxon_scores(LENGTH - 2), Level::best());
    bench("rank", Method::Rank(&scores), &[], 2, best);
    bench("kurtosis", Method::Kurtosis, &[], 2, best);
    bench("student", Method::Likelihood(Law::StudentT(Some(4.0))), &[0.0], 2, best);
    bench("logistic", Method::Likelihood(Law::Logistic), &[0.0], 2, best);
    bench("mixture", Method::Likelihood(Law::NormalMixture), &[0.0; 3], 2, best);
}

fn one_series(c: &mut Criterion) {
    let mut group = c.benchmark_group("series");
    group.throughput(Throughput::Elements(LENGTH as u64));
    let (x, phi) = (series::allpass_series(LENGTH, 2), series::coefficients(2));
    let (runtime, mut out) = (&Runtime::default(), vec![0.0; LENGTH - 2]);
    group.bench_function("residuals", |b| {
        b.iter(|| allpass::write_residuals(&x, &phi, &mut out, runtime))
    });
    group.bench_function("density at zero", |b| {
        b.iter(|| Kernel::Gaussian.at_zero(&x, None, 0.2, 0, runtime))
    });
    let mut sorter = Sorter::default();
    group.bench_function("bucket sort", |b| b.iter(|| sorter.sort(&x, Level::best())[0]));
    group
        .bench_function("standard sort", |b| b.iter(|| x.clone().sort_unstable_by(f64::total_cmp)));
    let (shape, params) = ([3, 3, 0, 0], vec![0.1; 6]);
    let fit = Fit { shape, params, scale: 1.0, df: 4.0, llf: 0.0, converged: true, is_held: false };
    let data = Data::new(&x, &[]);
    group.bench_function("noncausal Hessian", |b| {
        b.iter(|| twosided::information(data, &fit, runtime))
    });
    let lagged = Lagged { series: &x, constant: true, lags: &[1, 2, 3, 4, 5], span: 5 };
    let weights = vec![1.0; lagged.rows()];
    group.bench_function("sandwich", |b| b.iter(|| lagged.sandwich(&weights, runtime)));
}

fn long_series(c: &mut Criterion) {
    const LONG: usize = 1_000_000;
    let mut group = c.benchmark_group("long series");
    group.throughput(Throughput::Elements(LONG as u64));
    let (x, runtime, mut out) = (series::pareto(LONG, 3.0), &Runtime::default(), vec![0.0; LONG]);
    group.bench_function("sort", |b| b.iter(|| sort_into(&x, &mut out, runtime)));
    group.bench_function("quantile", |b| b.iter(|| sample::size_quantile(&x, 0.5, runtime)));
}

fn stable_density(c: &mut Criterion) {
    let points: Vec<_> = series::pareto(64, 1.5).into_iter().map(|x| [x, 1.5, 0.3]).collect();
    let (runtime, mut values) = (&Runtime::default(), points.clone());
    c.bench_function("stable density/64 points", |b| {
        b.iter(|| stable::evaluate(&points, 256, &mut values, runtime));
    });
}

fn durbin_levinson(c: &mut Criterion) {
    let mut values = [0.3; 10];
    c.bench_function("Durbin-Levinson both ways/order 10", |b| {
        b.iter(|| {
            values.fill(black_box(0.3));
            partials_to_phi(&mut values);
            phi_to_partials(&mut values, 1.0)
        });
    });
}

criterion_group!(kernels, criteria, one_series, long_series, stable_density, durbin_levinson);
criterion_main!(kernels);
