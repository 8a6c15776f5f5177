//! A short series made of the surroundings of a long one's largest values.

use crate::math::sums;
use crate::sample::largest_size;
use crate::{Result, Runtime};

const BLOCK: usize = 64;
/// Of a million Gaussian values, the largest is about 6.3 times the mean size.
const OUTSTANDING: f64 = 7.0;

/// At most `length` values, in their own order. `None` unless several values stand out: the
/// stretch with the largest values has seen a lone one.
pub(super) fn peaks(series: &[f64], length: usize, runtime: &Runtime) -> Result<Option<Vec<f64>>> {
    let blocks = runtime.map(series.chunks(BLOCK), BLOCK as f64, |block| {
        Ok((largest_size(block), sums(block, |value| [value.abs()])[0]))
    })?;
    let mut ranked: Vec<usize> = (0..blocks.len()).collect();
    ranked.sort_by(|&a, &b| blocks[b].0.total_cmp(&blocks[a].0));
    let mean_size = blocks.iter().map(|block| block.1).sum::<f64>() / series.len() as f64;
    if ranked.get(2).is_none_or(|&third| blocks[third].0 <= OUTSTANDING * mean_size) {
        return Ok(None);
    }
    // With its neighbours, a block holds a shock's whole echo unless the filter rings.
    let round = |&block: &usize| block.saturating_sub(1)..blocks.len().min(block + 2);
    let mut kept: Vec<_> = ranked.iter().take(length / (3 * BLOCK)).flat_map(round).collect();
    kept.sort_unstable();
    kept.dedup();
    Ok(Some(kept.iter().flat_map(|k| series[k * BLOCK..].iter().take(BLOCK)).copied().collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_peak_is_kept_with_what_surrounds_it() {
        let (mut rng, runtime) = (fastrand::Rng::with_seed(0), Runtime::default());
        let mut series: Vec<f64> = (0..10_001).map(|_| rng.f64() - 0.5).collect();
        series[5000] = -5.0;
        assert_eq!(peaks(&series, 600, &runtime), Ok(None));
        (series[0], series[10_000]) = (4.0, 6.0);
        let expected = [&series[..128], &series[77 * 64..80 * 64], &series[155 * 64..]].concat();
        assert_eq!(peaks(&series, 600, &runtime), Ok(Some(expected)));
    }
}
