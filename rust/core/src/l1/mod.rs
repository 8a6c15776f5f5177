//! Exact weighted least absolute deviations: the minimum of Σ w|y − Xb|.
//!
//! Small problems go straight to a vertex descent (`simplex`). Large ones first solve a subsample
//! and fix the signs of the residuals far from its fit (`band`). Wide ones begin the descent at a
//! guessed vertex (`interior`).

mod band;
mod boxed;
mod descent;
mod edges;
mod fence;
mod frame;
mod interior;
mod line_search;
mod nonlinear;
mod panels;
mod pilot;
mod regression;
mod sampling;
mod seating;
mod simplex;
mod ties;

pub(crate) use nonlinear::{Linearizable, minimize};
pub use regression::{Column, Regression, Source};

use band::{FEWEST_ROWS, Task, WIDE};
use sampling::Weighting;

use crate::simd::dispatch;
use crate::{Error, Result, Runtime};

const NEARLY_COLLINEAR: &str = "the columns are too nearly collinear for float64";
const OUT_OF_RANGE: &str = "the solution is beyond the range of float64";

/// A minimiser and the minimum.
#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    /// The coefficients. They fit as many rows exactly as there are columns.
    pub params: Vec<f64>,
    /// Σ w|y − Xb|.
    pub objective: f64,
}

/// Minimises Σ w|y − Xb|. Values that are not finite and negative weights are refused.
pub fn solve(source: &dyn Source, runtime: &Runtime) -> Result<Solution> {
    solve_from(source, None, runtime)
}

/// Without weights. A column of zeros, as a dummy is away from its date, gets a zero coefficient.
pub(crate) fn solve_skipping_zeros(
    mut columns: Vec<Column>,
    response: &[f64],
    is_near_zero: bool,
    runtime: &Runtime,
) -> Result<Solution> {
    let (regression, zeros) =
        (Regression::new(columns.iter().copied(), response, None), vec![0.0; columns.len()]);
    match solve_from(&regression, is_near_zero.then_some(&zeros), runtime) {
        Err(Error::Collinear(places)) if places.len() == 1 && columns.len() > 1 => {
            columns.remove(places[0]);
            let mut solution = solve_skipping_zeros(columns, response, is_near_zero, runtime)?;
            solution.params.insert(places[0], 0.0);
            Ok(solution)
        }
        found => found,
    }
}

/// `close` is expected to lie within about one standard error of the solution.
pub(crate) fn solve_from(
    source: &dyn Source,
    close: Option<&[f64]>,
    runtime: &Runtime,
) -> Result<Solution> {
    let gain = source.read(|regression| regression.weight_gain(runtime))?;
    let weighting = match source.shape() {
        (rows, columns) if rows < FEWEST_ROWS || columns <= WIDE => Weighting::EVEN,
        _ => source.read(|regression| Weighting::of(regression, gain, runtime))?,
    };
    let zeros = &vec![0.0; source.shape().1];
    let task = Task {
        source,
        gain,
        weighting,
        pull: zeros,
        start: close.unwrap_or(zeros),
        is_close: close.is_some(),
        vertex: None,
    };
    let Solution { params, objective } =
        dispatch!(runtime.simd, zero: F64 * 4 => task.solve(zero, runtime))?
            .ok_or(Error::Numerical(NEARLY_COLLINEAR))?;
    let objective = objective / gain;
    if !params.iter().all(|value| value.is_finite()) || !objective.is_finite() {
        return Err(Error::Numerical(OUT_OF_RANGE));
    }
    Ok(Solution { params, objective })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::simd::Level;

    fn solve_at(
        level: Level,
        values: &[f64],
        response: &[f64],
        weights: &[f64],
    ) -> Result<Solution> {
        let columns = Column::across_rows(values, values.len() / response.len());
        let regression = Regression::new(columns, response, Some(weights));
        let [two, three] =
            [2, 3].map(|threads| solve(&regression, &Runtime::new(threads, level, &|| false)));
        assert_eq!(two, three);
        two
    }

    /// A straight-line fit passes through two of the points, so trying every pair finds it.
    fn best_line(points: &[(f64, f64, f64)]) -> Option<f64> {
        let pairs = points.iter().flat_map(|a| points.iter().map(move |b| (a, b)));
        let cost = |(a, b): (&(f64, f64, f64), &(f64, f64, f64))| {
            let slope = (b.1 - a.1) / (b.0 - a.0);
            points.iter().map(|(x, y, w)| w * (y - a.1 - slope * (x - a.0)).abs()).sum()
        };
        pairs.filter(|(a, b)| a.0 < b.0 && a.2 > 0.0 && b.2 > 0.0).map(cost).min_by(f64::total_cmp)
    }

    proptest! {
        #[test]
        fn tied_points_reach_the_best_line(draws in prop::collection::vec((-3..4, -3..4, 0..4), 2..40)) {
            let points: Vec<_> = draws.iter().map(|&(x, y, w)| (f64::from(x), f64::from(y), f64::from(w))).collect();
            let values: Vec<f64> = points.iter().flat_map(|point| [1.0, point.0]).collect();
            let (response, weights): (Vec<f64>, Vec<f64>) = points.iter().map(|point| (point.1, point.2)).unzip();
            for level in Level::available() {
                match (solve_at(level, &values, &response, &weights), best_line(&points)) {
                    (Ok(ours), Some(best)) => prop_assert!((ours.objective - best).abs() < 1e-10),
                    (ours, best) => prop_assert!(matches!(ours, Err(Error::Collinear(_))) && best.is_none()),
                }
            }
        }

        #[test]
        fn every_level_picks_the_same_of_two_medians(pairs in prop::collection::vec([-1.0..3.0f64, -1.0..3.0], 1..300), is_centred: bool) {
            // The descent starts at zero, which then lies between the two.
            let centred = |[a, b]: [f64; 2]| if is_centred { [-a.abs(), b.abs()] } else { [a, b] };
            let mut response: Vec<f64> = pairs.into_iter().flat_map(centred).collect();
            fastrand::Rng::with_seed(0).shuffle(&mut response);
            let ones = vec![1.0; response.len()];
            let found: Vec<_> = Level::available().map(|level| solve_at(level, &ones, &response, &ones).unwrap().params[0]).collect();
            prop_assert!(found.iter().all(|median| (median - found[0]).abs() < 1e-12));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(48))]

        #[test]
        fn a_long_column_of_ones_gives_the_median(seed: u64, half in 1000..6000usize, distinct in 2..50_000u32) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut response: Vec<f64> = (0..=2 * half).map(|_| f64::from(rng.u32(..distinct))).collect();
            let ones = vec![1.0; response.len()];
            let found: Vec<_> = Level::available().map(|level| solve_at(level, &ones, &response, &ones).unwrap().params[0]).collect();
            response.sort_by(f64::total_cmp);
            prop_assert!(found.iter().all(|median| (median - response[half]).abs() < 1e-9));
        }
    }
}
