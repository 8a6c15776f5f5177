//! ARMA models whose roots may lie on either side of the unit circle, in lag/lead form:
//!
//! φ(B) ψ(B⁻¹) y_t = x_t′β + θ(B) ϑ(B⁻¹) e_t,
//!
//! with each polynomial written 1 − c₁z − … and its roots outside the circle. In this form the
//! likelihood has no Jacobian term. A noncausal autoregression is the case θ = ϑ = 1.

mod barrier;
mod bilinear;
mod damping;
mod density;
mod distributed;
mod edges;
mod factor_set;
mod least_absolute;
mod likelihood;
mod misfit;
mod model;
mod newton;
mod orders;
mod placement;
mod responses;
mod ringing;
mod spikes;
mod starts;

pub use density::Noise;
pub use distributed::write_unexplained;
pub use least_absolute::least_absolute;
pub use likelihood::{Fit, derivative_products, information};
pub use misfit::misfits;
pub use model::{Data, EXACT_SCALE, Shape, Start};
pub use newton::{least_df, refine};
pub use orders::Orders;
pub use placement::{Freedom, rival_placements};
pub use responses::response_products;
pub use ringing::rings;
pub use spikes::search;
pub use starts::gaussian_starts;
