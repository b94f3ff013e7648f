//! The way of each request to its route, and of the reply back.

use axum::{
    Router,
    extract::Request,
    http::{HeaderName, HeaderValue, Method, header},
    response::Response,
};
use irdb_service::server::Answer;
use tower_http::cors::{AllowOrigin, CorsLayer};
use url::Url;

use crate::{
    access::Shortcuts,
    platform::http::{Observer, RouteLabel},
};

pub struct Front {
    observer: Observer,
    router: Router,
    shortcuts: Shortcuts,
}

impl Front {
    pub(super) fn new(
        observer: Observer,
        router: Router,
        shortcuts: Shortcuts,
        ui_origin: &Url,
    ) -> anyhow::Result<Self> {
        Ok(Self { observer, router: router.layer(cors(ui_origin)?), shortcuts })
    }
}

impl Answer for Front {
    async fn answer(&self, request: Request) -> Response {
        let arrival = self.observer.arrival(&request);
        // The router and its layer for browsers cost about as much as a check does.
        let shortcut = self.shortcuts.find(&request).filter(|_| !request.headers().contains_key(header::ORIGIN));
        let (label, mut response) = match shortcut {
            Some(route) => {
                let mut response = route.call(request).await;
                response.headers_mut().append(header::VARY, HeaderValue::from_static("origin"));
                (route.label, response)
            }
            None => {
                let mut response = self.router.answer(request).await;
                (response.extensions_mut().remove().unwrap_or(RouteLabel::OTHER), response)
            }
        };
        self.observer.answered(arrival, label, &mut response);
        response
    }
}

fn cors(ui_origin: &Url) -> anyhow::Result<CorsLayer> {
    let origin = HeaderValue::try_from(ui_origin.origin().ascii_serialization())?;
    Ok(CorsLayer::new()
        .allow_origin(AllowOrigin::list([origin]))
        .allow_credentials(true)
        .allow_methods([Method::GET, Method::POST, Method::PATCH, Method::DELETE])
        .allow_headers([
            header::AUTHORIZATION,
            header::IF_MATCH,
            header::CONTENT_TYPE,
            HeaderName::from_static("x-acting-user-id"),
        ])
        .expose_headers([header::ETAG, header::RETRY_AFTER, HeaderName::from_static("x-request-id")])
        .vary([header::ORIGIN]))
}
