//! The install's configuration as one document, with names for references and no secrets.
//!
//! [`sections`] says what the document holds. [`export`] writes it, and [`apply`] makes the install match one.

mod apply;
mod export;
mod item;
mod schema;
mod sections;
mod text;

pub use apply::ApplyOptions;
use axum::{
    extract::State,
    http::header::CONTENT_TYPE,
    response::{IntoResponse, Response},
};
pub use export::Extra;
use irdb_core::wire::ConfigurationResult;
use itertools::Itertools;
pub use schema::json_schema;
use serde::Deserialize;
pub use text::{DocumentFormat, Text};
use utoipa::{PartialSchema, ToSchema, openapi::Required};

use crate::{
    access::{ADMIN, Access, Editor, Routes},
    catalog::Cutoff,
    lists::Lists,
    platform::{
        clock::Clock,
        db::Db,
        error::{Error, Result},
        guard::Guard,
        http::{BATCH_LIMIT, Doc, Input, JSON, Json, Output, Query, RawBody, Unlisted},
        workers,
    },
};

/// What it takes to export and to apply a configuration.
#[derive(Clone)]
pub struct Configurator {
    pub db: Db,
    pub clock: Clock,
    pub cutoff: Cutoff,
    pub webhook_guard: Guard,
    pub lists: Lists,
}

parts! {
    pub struct Parts {
        pub configurator: Configurator,
    }
}

pub fn routes() -> Routes<Parts> {
    let mut routes = Routes::default();
    routes.get("/configuration", ADMIN, "Export the configuration as one document", show);
    routes.put("/configuration", ADMIN, "Apply a configuration, whole or not at all", put);
    let schema = async || Ok(Unlisted(Json(json_schema()?).into_response()));
    routes.get("/api/v1/configuration.schema.json", Access::Public, "The document's JSON Schema", schema);
    routes
}

#[derive(Deserialize, ToSchema)]
struct ShowQuery {
    /// `manual_blocks`, `allowlist`, or both with a comma between them.
    include: Option<String>,
    /// JSON, unless given.
    format: Option<DocumentFormat>,
}

struct Shown(DocumentFormat, String);

impl IntoResponse for Shown {
    fn into_response(self) -> Response {
        ([(CONTENT_TYPE, self.0.media_type())], self.1).into_response()
    }
}

impl Output for Shown {
    fn describe(doc: &mut Doc) {
        let described = schema::describe(doc);
        let toml = (DocumentFormat::Toml.media_type(), String::schema());
        let contents = vec![(JSON, described.clone()), (DocumentFormat::Yaml.media_type(), described), toml];
        doc.reply(200, "The document.", contents);
    }
}

async fn show(State(configurator): State<Configurator>, Query(query): Query<ShowQuery>) -> Result<Shown> {
    let names = query.include.iter().flat_map(|names| names.split(','));
    let extras: Vec<Extra> =
        names.map(|name| name.trim().parse()).try_collect().map_err(|why| Error::invalid("include", why))?;
    let format = query.format.unwrap_or(DocumentFormat::Json);
    Ok(Shown(format, configurator.export(&extras, format).await?))
}

#[derive(Deserialize, ToSchema)]
struct PutQuery {
    /// Changes nothing, and also says what each list would gain and lose.
    #[serde(default)]
    dry_run: bool,
    /// Removes the records that the document's sections lack. A section that is left out is left alone.
    #[serde(default)]
    prune: bool,
    /// Of the body. JSON, unless given.
    format: Option<DocumentFormat>,
}

impl Input for RawBody<BATCH_LIMIT> {
    fn describe(doc: &mut Doc) {
        let schema = schema::describe(doc);
        doc.body(JSON, schema, Required::True);
    }
}

async fn put(
    State(configurator): State<Configurator>,
    editor: Editor,
    Query(PutQuery { dry_run, prune, format }): Query<PutQuery>,
    body: RawBody<BATCH_LIMIT>,
) -> Result<Json<ConfigurationResult>> {
    let text = workers::INPUT.run(move || Text::read(&body, format.unwrap_or(DocumentFormat::Json))).await??;
    let dry_run_on = if dry_run { Some(configurator.lists.engine().await?) } else { None };
    configurator.apply(editor, &text, ApplyOptions { prune, dry_run_on }).await.map(Json)
}
