//! Who may, and who did: tokens, join keys, users, roles and the audit log.

pub mod addresses;
mod audience;
pub mod audit;
mod callers;
mod document;
mod foreign;
mod gate;
mod grants;
mod guarded;
pub mod join_keys;
mod limiter;
mod network;
mod parameters;
mod role_mappings;
mod routes;
mod secret;
mod share;
pub mod tokens;
mod usage;
mod users;

pub use audience::{ADMIN, Access, OPERATOR, VIEWER};
pub use audit::{Change, Changes, Editor, Target};
pub use callers::{Actor, Caller, CallingAddress, IsRelayed, Pull};
pub use foreign::ForeignAuth;
pub use gate::Gate;
pub use grants::Grants;
use irdb_core::Role;
pub use limiter::Allowance;
pub use role_mappings::RoleMappingInput;
pub use routes::Routes;
pub use secret::{Offered, TokenHash, bearer};

use crate::platform::db::Db;

/// The role of a user whose groups give none.
#[derive(Clone, Copy)]
pub struct DefaultRole(pub Option<Role>);

parts! {
    pub struct Parts {
        pub db: Db,
        pub default_role: DefaultRole,
    }
}

pub fn routes() -> Routes<Parts> {
    let mut routes = Routes::default();
    audit::routes(&mut routes);
    join_keys::routes(&mut routes);
    role_mappings::routes(&mut routes);
    tokens::routes(&mut routes);
    users::routes(&mut routes);
    routes
}
