//! Whole fits and L1 solutions, on every core.

mod series;

use criterion::{Criterion, criterion_group, criterion_main};
use nongauss_core::allpass::{self, Method, Search};
use nongauss_core::filter::Way;
use nongauss_core::l1::{self, Column, Regression};
use nongauss_core::simd::Level;
use nongauss_core::twosided::{self, Data, Freedom, Noise};
use nongauss_core::{Runtime, cores};

fn runtime() -> Runtime<'static> {
    Runtime::new(cores(), Level::best(), &|| false)
}

fn allpass_fits(c: &mut Criterion) {
    let mut group = c.benchmark_group("all-pass fit");
    group.sample_size(20);
    for (order, length) in [(2, 500), (2, 5000), (10, 2000)] {
        let (x, scores) =
            (series::allpass_series(length, order), series::wilcoxon_scores(length - order));
        let search = Search::Surveyed { effort: 1.0, hints: &[] };
        for (name, method) in [("lad", Method::Lad), ("rank", Method::Rank(&scores))] {
            group.bench_function(format!("{name}/order {order}/n {length}"), |b| {
                b.iter(|| allpass::fit(&x, order, method, search, &runtime()));
            });
        }
    }
}

fn l1_solutions(c: &mut Criterion) {
    let mut group = c.benchmark_group("weighted L1");
    group.sample_size(20);
    for (columns, rows) in [(3, 400), (6, 10_000), (6, 1_000_000)] {
        let draws = series::pareto(rows * (columns + 1), 2.5);
        let (response, values) = draws.split_at(rows);
        let regression = Regression::new(Column::across_rows(values, columns), response, None);
        group.bench_function(format!("{columns} columns/n {rows}"), |b| {
            b.iter(|| l1::solve(&regression, &runtime()));
        });
    }
}

fn noncausal_fit(c: &mut Criterion) {
    let (mut y, phi) = (series::pareto(500, 3.0), series::coefficients(4));
    Way::Forward.divide(&mut y, &phi, Level::best());
    let (data, starts) = (Data::new(&y, &[1.0; 500]), [([4, 0, 0, 0], phi)]);
    let freedom = Freedom { noncausal: true, leads: None };
    c.bench_function("noncausal fit/order 4/n 500", |b| {
        b.iter(|| twosided::search(data, &starts, freedom, Noise::StudentT(None), &runtime()));
    });
}

criterion_group!(fits, allpass_fits, l1_solutions, noncausal_fit);
criterion_main!(fits);
