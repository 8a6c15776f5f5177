//! What can go wrong in the core.

/// A failure that the Python layer turns into a message for the user.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// The caller asked for the work to stop.
    #[error("interrupted")]
    Interrupted,
    /// These columns of a design are linearly dependent.
    #[error("columns {0:?} are collinear")]
    Collinear(Vec<usize>),
    /// This row of a regression holds a value that is not finite, or a negative weight.
    #[error("row {0} is not finite or has a negative weight")]
    BadRow(usize),
    /// Rounding or overflow left no usable answer.
    #[error("{0}")]
    Numerical(&'static str),
}

/// The result of anything in the core that can fail or be interrupted.
pub type Result<T, E = Error> = std::result::Result<T, E>;
