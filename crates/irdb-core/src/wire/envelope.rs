//! The shapes that wrap every list and every error.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The reason for each field that was refused.
pub type Details = BTreeMap<String, String>;

/// One page of a collection, as the API's paged routes return it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Page<T> {
    pub items: Vec<T>,
    pub pagination: Pagination,
}

wire! {
    /// Where a page lies in its collection, and how to fetch the next one.
    pub struct Pagination {
        pub page: u32,
        pub page_size: u32,
        pub total: u64,
        pub total_pages: u64,
        pub has_next_page: bool,
        pub has_prev_page: bool,
        /// Send this as `cursor` to fetch the next page. Only collections that grow without bound have it.
        pub cursor: Option<String>,
        /// Present when counting stopped at `total`.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        pub total_is_capped: bool,
    }

    /// The body of an error reply.
    pub struct ErrorBody {
        /// A stable code for the error, such as `validation_failed` or `not_found`.
        pub error: String,
        /// The reason for each field that was refused.
        #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
        pub details: BTreeMap<String, String>,
    }
}
