//! Lets a page at the UI's origin call the API.

use axum::http::{HeaderName, HeaderValue, Method, header};
use tower_http::cors::{AllowOrigin, CorsLayer};
use url::Url;

pub fn layer(ui_origin: &Url) -> anyhow::Result<CorsLayer> {
    let origin = HeaderValue::try_from(ui_origin.origin().ascii_serialization())?;
    Ok(CorsLayer::new()
        .allow_origin(AllowOrigin::list([origin]))
        .allow_credentials(true)
        .allow_methods([Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE])
        .allow_headers([
            header::AUTHORIZATION,
            header::IF_MATCH,
            header::CONTENT_TYPE,
            HeaderName::from_static("x-acting-user-id"),
        ])
        .expose_headers([header::ETAG, header::RETRY_AFTER, HeaderName::from_static("x-request-id")])
        .vary([header::ORIGIN]))
}
