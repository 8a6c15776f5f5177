//! A glance at a series, which spares most of them the search for filled or clipped values.

/// Two steps that differ by at most this share lie on a straight line.
pub const STRAIGHT: f64 = 1e-6;
const GLANCES: usize = 512;

/// Whether some evenly spaced places show a tie, a straight line, or a repeated extreme.
pub fn may_repeat(values: &[f64]) -> bool {
    let spaced = values.windows(3).step_by(values.len() / GLANCES + 1);
    let (mut least, mut most) = ((f64::INFINITY, false), (f64::NEG_INFINITY, false));
    for near in spaced {
        let (value, before, after) = (near[1], near[1] - near[0], near[2] - near[1]);
        if before == 0.0 || (after - before).abs() <= STRAIGHT * after.abs() {
            return true;
        }
        if value <= least.0 {
            least = (value, value == least.0);
        }
        if value >= most.0 {
            most = (value, value == most.0);
        }
    }
    least.1 || most.1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_ties_lines_and_repeated_extremes_show() {
        assert!(!may_repeat(&[]) && !may_repeat(&[0.0, 3.0, 1.0, 7.0, 2.0, 9.0]));
        assert!(may_repeat(&[0.0, 3.0, 3.0, 7.0]) && may_repeat(&[5.0, 0.1, 0.2, 0.3]));
        assert!(may_repeat(&[0.0, 7.0, 1.0, 7.0, 2.0]) && may_repeat(&[9.0, 1.0, 5.0, 1.0, 7.0]));
    }
}
