//! Gives each request an id, a line in the log and a place in the counts.

use std::{
    net::{Ipv4Addr, SocketAddr},
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{
    extract::{ConnectInfo, Request, State},
    http::{HeaderName, HeaderValue, header},
    middleware::Next,
    response::Response,
};
use irdb_core::IpSet;
use irdb_service::server::client_address;
use prometheus_client::{
    encoding::EncodeLabelSet,
    metrics::{counter::Counter, family::Family, histogram::Histogram},
    registry::Registry,
};

use crate::platform::error::Error;

/// The route's pattern, on its replies.
#[derive(Clone, Copy)]
pub struct RouteLabel(pub &'static str);

impl RouteLabel {
    /// Of a request that no route took.
    pub const OTHER: Self = Self("other");
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Answered {
    route: &'static str,
    status: u16,
}

type ByRoute = [(&'static str, &'static str); 1];

/// In seconds. The last is past a follower's longest wait.
const BUCKETS: [f64; 12] = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 5.0, 30.0, 65.0];

/// The number of requests and their time, by route.
#[derive(Clone)]
pub struct RequestCounts {
    requests: Family<Answered, Counter>,
    seconds: Family<Answered, Counter<f64>>,
    durations: Family<ByRoute, Histogram>,
}

impl Default for RequestCounts {
    fn default() -> Self {
        let durations = Family::<ByRoute, Histogram>::new_with_constructor(|| Histogram::new(BUCKETS));
        Self { requests: Family::default(), seconds: Family::default(), durations }
    }
}

impl RequestCounts {
    pub fn register(self, registry: &mut Registry) {
        registry.register("http_requests", "Requests answered", self.requests);
        registry.register("http_request_seconds", "Time until the head of each reply", self.seconds);
        registry.register("http_request_duration_seconds", "Time until the head of a reply", self.durations);
    }

    fn add(&self, route: &'static str, status: u16, took: Duration) {
        let answered = Answered { route, status };
        self.requests.get_or_create(&answered).inc();
        self.seconds.get_or_create(&answered).inc_by(took.as_secs_f64());
        self.durations.get_or_create(&[("route", route)]).observe(took.as_secs_f64());
    }
}

pub struct Observer {
    pub requests: RequestCounts,
    pub trusted_proxies: IpSet,
}

/// Logs and counts each request, and gives its reply the headers that all have.
pub async fn observe(State(observer): State<Arc<Observer>>, request: Request, next: Next) -> Response {
    let peer = request.extensions().get::<ConnectInfo<SocketAddr>>();
    let peer = peer.map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.0.ip());
    let client = client_address(peer.into(), request.headers(), &observer.trusted_proxies);
    // Never the query, which may hold a token.
    let (started, method, path) = (Instant::now(), request.method().clone(), request.uri().path().to_owned());

    let mut response = next.run(request).await;
    let RouteLabel(route) = response.extensions_mut().remove().unwrap_or(RouteLabel::OTHER);
    let (took, status) = (started.elapsed(), response.status().as_u16());
    observer.requests.add(route, status, took);

    let path = irdb_service::secret::before_any_token(&path);
    let request_id = format!("{:016x}", fastrand::u64(..));
    let (method, micros) = (method.as_str(), took.as_micros() as u64);
    match response.extensions().get::<Error>() {
        Some(cause) if status >= 500 => {
            tracing::error!(request_id, method, path, status, %client, %cause, "request")
        }
        _ => tracing::info!(request_id, method, path, status, %client, micros, "request"),
    }

    let headers = response.headers_mut();
    if let Ok(id) = HeaderValue::try_from(request_id) {
        headers.insert(HeaderName::from_static("x-request-id"), id);
    }
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    response
}
