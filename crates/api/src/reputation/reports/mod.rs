//! The stored reports.

pub mod bans;
mod filing;
mod of_address;
mod prune;
pub mod recent;
mod repeats;
pub mod replay;
pub(super) mod selection;
pub mod set_aside;
mod set_back;
mod shown;
pub mod sightings;
mod store;

pub use of_address::Reports;
pub use prune::prune;
pub use selection::{ReportState, SelectedReports, Selection};
pub use set_back::set_back;
pub use store::{NewReport, Outcome, Receipt, Writer, last_id};
