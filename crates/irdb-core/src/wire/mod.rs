//! The JSON that the API answers with and the UI reads.

/// Declares structs that both services serialise and that the OpenAPI document describes.
macro_rules! wire {
    ($($item:item)*) => {
        $(#[derive(Clone, Debug, serde::Serialize, serde::Deserialize, utoipa::ToSchema)] $item)*
    };
}

mod access;
mod addresses;
mod configuration;
mod envelope;
mod erasure;
mod events;
mod hosts;
mod journal;
mod lists;
mod lookup;
mod mappings;
mod operations;
mod results;
mod scoring;
mod undo;
mod webhooks;

pub use access::*;
pub use addresses::*;
pub use configuration::*;
pub use envelope::*;
pub use erasure::*;
pub use events::*;
pub use hosts::*;
pub use journal::*;
pub use lists::*;
pub use lookup::*;
pub use mappings::*;
pub use operations::*;
pub use results::*;
pub use scoring::*;
pub use undo::*;
pub use webhooks::*;
