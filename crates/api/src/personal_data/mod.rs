//! Exporting and erasing all that IRDB holds on one address.

mod erasure;
mod export;
mod mentions;

use crate::{
    access::{ADMIN, Routes, VIEWER},
    lists::{Lists, StoredLookup},
    platform::db::Db,
};

parts! {
    pub struct Parts {
        pub db: Db,
        pub lookup: StoredLookup,
        pub lists: Lists,
    }
}

pub fn routes() -> Routes<Parts> {
    let mut routes = Routes::default();
    routes.get("/ips/{ip}/export", VIEWER, "Export all that is held on an address, as one file", export::export);
    routes.delete("/ips/{ip}", ADMIN, "Erase an address for good, and say what is left", erasure::erase);
    routes
}
