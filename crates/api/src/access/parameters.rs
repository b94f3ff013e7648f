//! Refuses a query parameter that a route does not take, since a misspelt `dry_run` would otherwise do real work.

use std::sync::LazyLock;

use axum::response::IntoResponse;
use url::form_urlencoded;
use utoipa::openapi::{
    RefOr,
    path::{Parameter, ParameterIn},
};

use super::guarded::Endpoint;
use crate::platform::{error::Error, http::Doc};

/// The route takes the parameters that `describe` puts in its OpenAPI entry.
pub(super) fn refusing_unknown(endpoint: Endpoint, describe: fn(&mut Doc)) -> Endpoint {
    let known = LazyLock::new(move || query_parameters(describe));
    Box::new(move |request| {
        let given = form_urlencoded::parse(request.uri().query().unwrap_or_default().as_bytes());
        let Some(unknown) = given.map(|(name, _)| name.into_owned()).find(|name| !known.contains(name)) else {
            return endpoint(request);
        };
        let taken = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
        let refusal = Error::invalid(&unknown, format_args!("is not a known parameter; this route takes {taken}"));
        Box::pin(async { refusal.into_response() })
    })
}

fn query_parameters(describe: fn(&mut Doc)) -> Vec<String> {
    let mut doc = Doc::default();
    describe(&mut doc);
    let name = |parameter: RefOr<Parameter>| match parameter {
        RefOr::T(it) if it.parameter_in == ParameterIn::Query => Some(it.name),
        _ => None,
    };
    doc.operation.parameters.into_iter().flatten().filter_map(name).collect()
}
