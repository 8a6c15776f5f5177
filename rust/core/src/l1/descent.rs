//! Which of glides, interior steps and pivots to take towards a minimum.

use super::frame::Frame;
use super::interior::{Failure, Guess, guess};
use super::panels::Panels;
use super::simplex::Simplex;
use crate::simd::Double;
use crate::{Result, Runtime};

/// From this many columns on, the first basis comes from an interior-point method.
const GUESSED_FROM: usize = 48;
/// Rows that dominate their columns more than this make ridges, which glides cannot follow.
const RIDGED: f64 = 0.3;
/// With this many rows for each column, ridges also make interior steps dearer than pivots.
const TALL: usize = 100;

/// Where glides ended.
pub(super) struct Approach {
    pub params: Vec<f64>,
    /// Whether that is within a small part of a standard error of the minimum.
    pub is_near: bool,
}

/// Heads for the minimum that [`descend`] finds, moving all the coefficients at once.
pub(super) fn approach<V: Double>(
    frame: &Frame<V>,
    pull: &[f64],
    start: &[f64],
    runtime: &Runtime,
) -> Result<Approach> {
    if !frame.is_well_conditioned || frame.dominance() > RIDGED {
        return Ok(Approach { params: start.to_vec(), is_near: false });
    }
    let mut simplex = Simplex::new(&frame.panels, frame.express(pull.iter().copied()), runtime)?;
    let mut params = frame.to_coordinates(start);
    simplex.reset_residuals(&params)?;
    let is_near = simplex.glide(&mut params)?;
    frame.to_params(&mut params);
    Ok(Approach { params, is_near })
}

/// `start` with the rows that it fits, if it is a vertex without many ties.
pub(super) fn vertex_at<V: Double>(frame: &Frame<V>, start: &[f64]) -> Option<Guess> {
    let (point, columns) = (frame.to_coordinates(start), start.len());
    let basis = frame.panels.fitted_rows(&point);
    (frame.is_well_conditioned && (columns / 2..=2 * columns).contains(&basis.len()))
        .then_some(Guess { point, basis })
}

/// Minimises Σ|residual| − `pull`·b over `rows`, from `start` or from a `vertex` there. `pull` is
/// the signed sum of the rows whose signs are held fixed; `None` means that it makes the problem
/// unbounded, or seems to.
pub(super) fn descend<V: Double>(
    rows: &Panels<V>,
    frame: &Frame<V>,
    pull: &[f64],
    start: &[f64],
    vertex: Option<Guess>,
    runtime: &Runtime,
) -> Result<Option<Vec<f64>>> {
    let mut simplex = Simplex::new(&frame.panels, frame.express(pull.iter().copied()), runtime)?;
    let mut point = frame.to_coordinates(start);
    if let Some(vertex) = vertex {
        point = simplex.seat(vertex)?;
    } else if rows.columns >= GUESSED_FROM
        && frame.is_well_conditioned
        && (frame.dominance() <= RIDGED || rows.rows < TALL * rows.columns)
    {
        match guess(&frame.panels, &simplex.pull, &point, runtime)? {
            Ok(guess) => point = simplex.seat(guess)?,
            // Pivots would need hundreds of passes to prove it, and a wider band is sooner tried.
            Err(Failure::Stalled) if pull.iter().any(|pull| *pull != 0.0) => return Ok(None),
            Err(_) => {}
        }
    }
    simplex.settle(point)?.then(|| simplex.params(rows, frame)).transpose()
}
