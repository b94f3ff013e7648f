//! The pages under `/app`. Each module holds its routes, its handlers and its templates' data.

mod address;
mod audit;
mod categories;
mod configuration;
mod consumers;
mod dashboard;
mod exceptions;
mod feeds;
mod firewalls;
mod hosts;
mod lists;
mod lookup;
mod mappings;
mod peers;
mod policies;
mod reporters;
mod reports;
mod search;
mod settings;
mod setup;
mod tokens;
mod trend;
mod users;
mod webhooks;

use askama::Template;
use axum::{
    Router,
    response::Redirect,
    routing::{any, get},
};

use crate::{
    api::ApiError,
    app::Shared,
    view::Moment,
    web::{HOME, Reply, Visit, show},
};

/// What every page needs in scope, for itself or for its template.
mod prelude {
    pub use askama::Template;
    pub use axum::{
        Router,
        routing::{get, post},
    };
    pub use irdb_core::{Role, wire::*};
    pub use serde_json::json;

    pub(super) use super::exceptions;
    pub use crate::{
        api::{ApiError, ApiResult, Versioned, unless_building},
        app::Shared,
        view::{Count, Decimal, Json, Label, Moment, OptionalText, Tone},
        web::{Field, Form, Id, Listing, Reply, Visit, go_to, show, show_form},
    };
}

pub fn routes() -> Router<Shared> {
    Router::new()
        .route("/app", get(Redirect::to(HOME)))
        .route("/app/", get(Redirect::to(HOME)))
        .route(HOME, get(dashboard::page))
        .route("/app/me", get(me))
        .nest("/app/ips", search::routes().merge(address::routes()))
        .nest("/app/lookup", lookup::routes())
        .merge(reports::routes())
        .nest("/app/subnets", lists::routes(&lists::BLOCKS))
        .nest("/app/allowlist", lists::routes(&lists::ALLOWLIST).merge(lists::allowlist_routes()))
        .nest("/app/feeds", feeds::routes())
        .nest("/app/policies", policies::routes())
        .nest("/app/hosts", hosts::routes())
        .nest("/app/reporters", reporters::routes())
        .nest("/app/consumers", consumers::routes())
        .nest("/app/tokens", tokens::routes())
        .nest("/app/categories", categories::routes())
        .nest("/app/mappings", mappings::routes())
        .nest("/app/webhooks", webhooks::routes())
        .nest("/app/users", users::routes())
        .nest("/app/audit", audit::routes())
        .nest("/app/settings", settings::routes().merge(configuration::routes()))
        .route("/app/{*unknown}", any(async || ApiError::NotFound))
}

#[derive(Template)]
#[template(path = "me.html")]
struct MePage<'a> {
    v: &'a Visit,
}

async fn me(v: Visit) -> Reply {
    show(MePage { v: &v })
}
