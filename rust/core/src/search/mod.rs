//! Multi-start Hooke–Jeeves searches, and BFGS. They know nothing about the criterion that they drive.

mod classic;
mod quasi_newton;
mod rotating;

pub use classic::classic_search;
pub(crate) use quasi_newton::{Landing, quasi_newton};
pub use rotating::{Plan, rotating_search};

use crate::runtime::Scratches;
use crate::{Result, Runtime};

/// A function to minimise, evaluated on several candidates at once.
pub trait Criterion: Sync {
    /// Working memory, kept between calls so that scoring allocates nothing.
    type Scratch: Default + Send;

    /// The number of coordinates of a candidate.
    fn dimension(&self) -> usize;

    /// How many candidates one call of `score` takes at most.
    fn batch(&self) -> usize;

    /// The rough cost of one full batch in nanoseconds.
    fn batch_ns(&self) -> f64;

    /// Whether one call of `score` can keep several threads busy.
    fn is_divisible(&self) -> bool {
        false
    }

    /// Whether a descent that reaches this point, after so many rounds, would end where the caller
    /// has no use for it.
    fn is_dead_end(&self, _point: &[f64], _rounds: usize) -> Result<bool> {
        Ok(false)
    }

    /// Scores `values.len()` candidates, stored one after another in `points`. A candidate's value
    /// must not depend on its companions, but for rounding. If the batch `is_alone`, a second thread
    /// would have no other to score meanwhile.
    fn score(
        &self,
        points: &[f64],
        values: &mut [f64],
        is_alone: bool,
        scratch: &mut Self::Scratch,
    ) -> Result<()>;

    /// The rise from `value` that is about as significant as one unit of log-likelihood.
    fn resolution(&self, value: f64) -> f64;

    /// `dimension` directions, one after another, each about one standard error long and
    /// as nearly uncorrelated as is known.
    fn axes(&self, point: &[f64]) -> Vec<f64>;
}

/// Where one descent ended.
#[derive(Clone, Debug, PartialEq)]
pub struct Minimum {
    /// The coordinates.
    pub point: Vec<f64>,
    /// The criterion there.
    pub value: f64,
    /// False if the descent ran out of iterations.
    pub converged: bool,
}

/// Scores any number of candidates, spreading the batches over the threads.
pub struct Evaluator<'a, C: Criterion> {
    criterion: &'a C,
    runtime: &'a Runtime<'a>,
    scratches: Scratches<C::Scratch>,
}

impl<'a, C: Criterion> Evaluator<'a, C> {
    /// An evaluator with working memory for each thread.
    pub fn new(criterion: &'a C, runtime: &'a Runtime<'a>) -> Self {
        Self { criterion, runtime, scratches: runtime.scratches() }
    }

    /// Replaces `values` with the criterion at each of `points`; NaN counts as infinity.
    pub fn score(&self, points: &[f64], values: &mut Vec<f64>) -> Result<()> {
        let (criterion, batch) = (self.criterion, self.criterion.batch());
        values.resize(points.len() / criterion.dimension(), 0.0);
        let batches = points.chunks(batch * criterion.dimension()).zip(values.chunks_mut(batch));
        let (count, batches) = (batches.len(), batches.enumerate());
        let score = |(index, (points, values)): (usize, (&[f64], &mut [f64])), worker| {
            // Two threads take the batches from opposite ends.
            criterion.score(
                points,
                values,
                2 * index + 1 == count,
                &mut self.scratches.of(worker),
            )?;
            values
                .iter_mut()
                .filter(|value| value.is_nan())
                .for_each(|value| *value = f64::INFINITY);
            Ok(())
        };
        match criterion.is_divisible() {
            true => self.runtime.for_each_divisible(batches, criterion.batch_ns(), score),
            false => self.runtime.for_each(batches, criterion.batch_ns(), score),
        }
    }

    /// The candidates with their values, best first.
    pub fn ranked(&self, points: &[f64]) -> Result<Vec<Minimum>> {
        let mut values = Vec::new();
        self.score(points, &mut values)?;
        let mut ranked: Vec<_> = (points.chunks(self.criterion.dimension()).zip(values))
            .map(|(point, value)| Minimum { point: point.to_vec(), value, converged: false })
            .collect();
        sort_best_first(&mut ranked);
        Ok(ranked)
    }
}

/// Sorts by value, keeping the order of ties.
pub fn sort_best_first(minima: &mut [Minimum]) {
    minima.sort_by(|a, b| a.value.total_cmp(&b.value));
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// A narrow valley, smooth or V-shaped, along the diagonal through `bottom`.
    struct Valley {
        bottom: [f64; 2],
        power: i32,
    }

    /// A bowl, and far from it a deep slope that leads to a dead end.
    struct Lure(Valley);

    impl Criterion for Lure {
        type Scratch = ();
        fn dimension(&self) -> usize {
            2
        }
        fn batch(&self) -> usize {
            1
        }
        fn batch_ns(&self) -> f64 {
            1.0
        }
        fn is_dead_end(&self, point: &[f64], rounds: usize) -> Result<bool> {
            Ok(point[0] > 10.0 && rounds > 5)
        }
        fn score(&self, point: &[f64], value: &mut [f64], _: bool, (): &mut ()) -> Result<()> {
            self.0.score(point, value, false, &mut ())?;
            if point[0] > 10.0 {
                value[0] = -1e6 - point[0];
            }
            Ok(())
        }
        fn resolution(&self, value: f64) -> f64 {
            self.0.resolution(value)
        }
        fn axes(&self, point: &[f64]) -> Vec<f64> {
            self.0.axes(point)
        }
    }

    impl Criterion for Valley {
        type Scratch = ();
        fn dimension(&self) -> usize {
            2
        }
        fn batch(&self) -> usize {
            3
        }
        fn batch_ns(&self) -> f64 {
            1e6
        }
        fn score(&self, points: &[f64], values: &mut [f64], _: bool, (): &mut ()) -> Result<()> {
            for (point, value) in points.chunks(2).zip(values) {
                let (x, y) = (point[0] - self.bottom[0], point[1] - self.bottom[1]);
                *value = (5.0 * (x - y)).abs().powi(self.power) + (x + y).abs().powi(self.power);
            }
            Ok(())
        }
        fn resolution(&self, _: f64) -> f64 {
            0.01
        }
        fn axes(&self, _: &[f64]) -> Vec<f64> {
            vec![0.1, 0.0, 0.0, 0.1]
        }
    }

    fn miss(found: &[Minimum], bottom: [f64; 2]) -> f64 {
        (found[0].point[0] - bottom[0]).hypot(found[0].point[1] - bottom[1])
    }

    proptest! {
        #[test]
        fn both_searches_reach_the_bottom_of_a_smooth_valley(bottom in [-1.0..1.0f64, -1.0..1.0]) {
            let (valley, runtime) = (Valley { bottom, power: 2 }, Runtime::default());
            let starts = [0.0, 0.0, 0.9, -0.9];
            let plan = Plan { fewest: 2, most: 2, margin: 0.0, hopeless: f64::INFINITY, probes: 0, tolerance: 1e-4 };
            let found = rotating_search(&valley, &starts, &plan, &runtime).unwrap();
            prop_assert!(miss(&found, bottom) < 1e-6);
            let found = classic_search(&valley, &starts, 2, &runtime).unwrap();
            prop_assert!(miss(&found, bottom) < 1e-3);
        }
    }

    #[test]
    fn a_descent_that_trailed_a_dead_end_is_still_taken_to_its_bottom() {
        let (bottom, margin) = ([0.7, -0.4], f64::INFINITY);
        let plan =
            Plan { fewest: 2, most: 2, margin, hopeless: margin, probes: 0, tolerance: 1e-4 };
        let (lure, starts) = (Lure(Valley { bottom, power: 2 }), [0.0, 0.0, 20.0, 0.0]);
        let found = rotating_search(&lure, &starts, &plan, &Runtime::default()).unwrap();
        assert!(found.len() == 1 && found[0].converged && miss(&found, bottom) < 1e-6);
    }

    #[test]
    fn both_searches_usually_follow_a_sharp_ridge() {
        let (mut rng, runtime) = (fastrand::Rng::with_seed(0), Runtime::default());
        let plan = Plan {
            fewest: 1,
            most: 1,
            margin: 0.0,
            hopeless: f64::INFINITY,
            probes: 8,
            tolerance: 1e-4,
        };
        let mut arrivals = [0, 0];
        for _ in 0..200 {
            let valley = Valley { bottom: [rng.f64(), rng.f64()], power: 1 };
            let ends = [
                rotating_search(&valley, &[0.0; 2], &plan, &runtime),
                classic_search(&valley, &[0.0; 2], 1, &runtime),
            ];
            for (count, found) in arrivals.iter_mut().zip(ends) {
                *count += usize::from(miss(&found.unwrap(), valley.bottom) < 1e-3);
            }
        }
        // No move along an axis descends from the ridge, so this rests on the pattern moves.
        assert!(arrivals.iter().all(|&count| count > 170), "{arrivals:?}");
    }
}
