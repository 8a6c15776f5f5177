//! Filters whose roots are clustered. They take one step at a time, and never add up responses.

use super::Way;
use crate::forgetting::Forgetting;
use crate::math::short_dot;
use crate::runtime::{SEGMENT, even_size_near};
use crate::sample::largest_size;
use crate::{Result, Runtime};

/// One thread pays for the warm-ups too, so a span is this many times as long, if the series allows.
const WARM_UPS_PER_SPAN: usize = 16;
/// A filter that needs more than one such part of the series to forget is not cut.
const WARM_UPS_PER_SERIES: usize = 8;

/// As [`Way::filter`]. Each span begins so early, from zeros, that its start is forgotten in time.
pub(super) fn filter(
    way: Way,
    output: &mut [f64],
    phi: &[f64],
    runtime: &Runtime,
    write_input: &(dyn Fn(usize, &mut [f64]) + Sync),
) -> Result<()> {
    let (length, step_ns) = (output.len(), 1.5 + 0.2 * phi.len() as f64);
    let warm_up = if length > 2 * SEGMENT {
        let sizes = runtime.fill(output, step_ns, |place, part| {
            write_input(place, part);
            largest_size(part)
        })?;
        let forgetting = Forgetting::given_largest(output, largest_size(&sizes));
        forgetting.steps(phi, length / WARM_UPS_PER_SERIES)
    } else {
        runtime.fill(output, step_ns, write_input)?;
        None
    };
    let Some(warm_up) = warm_up.map(|steps| steps + phi.len()) else {
        way.divide(output, phi, runtime.simd);
        return Ok(());
    };
    let span = even_size_near(length, SEGMENT.max(WARM_UPS_PER_SPAN * warm_up));
    let earlier_input = |start: usize| match way {
        Way::Forward => output[start.saturating_sub(warm_up)..start].to_vec(),
        Way::Backward => {
            output[length.min(start + span)..].iter().take(warm_up).rev().copied().collect()
        }
    };
    let inputs: Vec<_> = (0..length).step_by(span).map(earlier_input).collect();
    let spans = output.chunks_mut(span).zip(inputs);
    runtime.for_each(spans, step_ns * span as f64, |(span, mut past), _| {
        Way::Forward.divide(&mut past, phi, runtime.simd);
        past.reverse();
        past.resize(phi.len(), 0.0);
        for step in 0..phi.len().min(span.len()) {
            let place = if way == Way::Forward { step } else { span.len() - 1 - step };
            span[place] += short_dot(&phi[step..], &past);
        }
        way.divide(span, phi, runtime.simd);
        Ok(())
    })
}

/// Divides `series` by φ if the order is low, and returns how many values it has done.
pub(super) fn divide(way: Way, series: &mut [f64], phi: &[f64]) -> usize {
    match phi.len() {
        3 => divide_in_registers::<3>(way, series, phi),
        4 => divide_in_registers::<4>(way, series, phi),
        5 => divide_in_registers::<5>(way, series, phi),
        6 => divide_in_registers::<6>(way, series, phi),
        _ => return 0,
    }
    series.len()
}

/// Reading the last output back from memory would take longer than the step itself.
fn divide_in_registers<const P: usize>(way: Way, series: &mut [f64], phi: &[f64]) {
    let (phi, mut past): ([f64; P], _) = (std::array::from_fn(|lag| phi[lag]), [0.0; P]);
    let step = |value: &mut f64| {
        *value = (0..P).rev().fold(*value, |sum, lag| sum + phi[lag] * past[lag]);
        past = std::array::from_fn(|lag| if lag == 0 { *value } else { past[lag - 1] });
    };
    match way {
        Way::Forward => series.iter_mut().for_each(step),
        Way::Backward => series.iter_mut().rev().for_each(step),
    }
}
