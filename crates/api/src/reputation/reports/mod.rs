//! The stored reports.

pub mod bans;
mod erase;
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

pub use erase::erase_some;
pub use of_address::Reports;
pub use prune::{drop_metadata, prune};
pub use selection::{ReportState, SelectedReports, Selection};
pub use set_back::set_back;
pub use shown::after_id;
pub use store::{NewReport, Outcome, Receipt, Writer, last_id};

/// Where reports are: those that count, and those that are held or retracted.
pub const TABLES: [&str; 2] = ["reports", "set_aside_reports"];
