//! What every route shares: reading input, replies, paging, its description and the request log.

mod body;
pub mod collection;
mod describe;
mod export;
mod input;
mod items;
mod observe;
mod paging;
mod reply;

pub use body::{BATCH_LIMIT, BodyCopy, JSON_LIMIT, RawBody};
pub use describe::{Described, Doc, Input, JSON, Output};
pub use export::{Csv, JsonFile, chunks};
pub use input::{
    HangUp, Id, Json, LongJson, OptionalJson, Patch, PathIp, PathJob, PathNetwork, Query, parse_fields, parse_json,
    parse_json_part,
};
pub use items::RawItems;
pub use observe::{Observer, RequestCounts, RouteLabel, observe};
pub use paging::{Paged, Paging};
pub use reply::{Accepted, Created, Empty, NoContent, Tagged, Unlisted};

/// Declares what an area's handlers may ask for, each with axum's `State`. A part that is not here does not compile.
macro_rules! parts {
    ($(#[$meta:meta])* pub struct $name:ident { $($(#[$part_meta:meta])* pub $part:ident: $type:ty,)+ }) => {
        $(#[$meta])*
        #[derive(Clone)]
        pub struct $name {
            $($(#[$part_meta])* pub $part: $type,)+
        }

        $(impl axum::extract::FromRef<$crate::platform::http::SharedParts<$name>> for $type {
            fn from_ref(parts: &$crate::platform::http::SharedParts<$name>) -> Self {
                parts.0.$part.clone()
            }
        })+
    };
}

/// Each request gets a clone of its route's state. This way it clones only the parts that its handler takes.
#[derive(Clone)]
pub struct SharedParts<S>(pub std::sync::Arc<S>);
