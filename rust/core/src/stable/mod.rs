//! The stable law in the S0 form, and its fit.

mod condensed;
mod density;
mod fit;

pub use condensed::Condensed;
pub use density::{NODES, evaluate};
pub use fit::{Fit, INSIDE, LEAST_ALPHA, log_likelihood, maximize};
