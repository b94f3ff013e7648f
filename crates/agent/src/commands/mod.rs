//! The commands that a person runs.

mod inspect;
mod join;
mod scan;
mod service;

pub use inspect::{check, status};
pub use join::Join;
pub use scan::scan;
pub use service::leave;
