//! One registration yields a route, its guard and its OpenAPI entry, so none of the three can be left out.

use std::{net::SocketAddr, sync::Arc};

use axum::{
    Extension, Router,
    extract::{ConnectInfo, Request, State},
    handler::Handler,
    http::Method,
    routing::{MethodFilter, on},
};
use utoipa::openapi::OpenApi;

use super::{
    Access, Gate,
    document::Document,
    guarded::{Endpoint, Guarded},
    network::is_insider,
    parameters::refusing_unknown,
};
use crate::platform::{
    error::Error,
    http::{Described, Doc, RouteLabel, SharedParts},
};

#[derive(Clone)]
pub struct RouteInfo {
    pub method: Method,
    pub path: String,
    access: Access,
    summary: String,
    describe: fn(&mut Doc),
}

/// A handler that has yet to be given its parts.
type Unbound<S> = Box<dyn FnOnce(&S) -> Endpoint>;

/// Routes whose handlers take their parts from an `S`.
pub struct Routes<S> {
    registered: Vec<RouteInfo>,
    handlers: Vec<Unbound<S>>,
}

impl<S> Default for Routes<S> {
    fn default() -> Self {
        Self { registered: Vec::new(), handlers: Vec::new() }
    }
}

macro_rules! methods {
    ($($name:ident: $method:ident),+) => {
        $(/// `path` follows the prefix of its `access`.
        pub fn $name<H, T, A>(&mut self, path: &str, access: Access, summary: &str, handler: H)
        where
            H: Handler<T, SharedParts<S>> + Described<A>,
        {
            let (path, summary) = (format!("{}{path}", access.prefix()), summary.to_owned());
            self.registered.push(RouteInfo { method: Method::$method, path, access, summary, describe: H::describe });
            self.handlers.push(Box::new(move |parts: &S| {
                let parts = SharedParts(Arc::new(parts.clone()));
                Box::new(move |request| Box::pin(handler.clone().call(request, parts.clone())))
            }));
        })+
    };
}

impl<S: Clone + Send + Sync + 'static> Routes<S> {
    methods!(get: GET, post: POST, put: PUT, patch: PATCH, delete: DELETE);

    /// Adds an area's routes. `parts` picks what its handlers may have.
    pub fn mount<T: 'static>(&mut self, area: Routes<T>, parts: fn(&S) -> T) {
        self.registered.extend(area.registered);
        for handler in area.handlers {
            self.handlers.push(Box::new(move |whole| handler(&parts(whole))));
        }
    }

    pub fn registered(&self) -> &[RouteInfo] {
        &self.registered
    }

    pub fn openapi(&self) -> OpenApi {
        let mut document = Document::default();
        for route in &self.registered {
            document.add(&route.method, &route.path, route.access, &route.summary, route.describe);
        }
        document.openapi()
    }

    pub fn into_router(self, whole: &S, gate: Arc<Gate>) -> Router {
        let mut router = Router::new();
        for (RouteInfo { method, path, access, describe, .. }, handler) in
            self.registered.into_iter().zip(self.handlers)
        {
            // A route lasts as long as the program does.
            let path: &'static str = path.leak();
            let endpoint = match access {
                Access::Admin(_) => refusing_unknown(handler(whole), describe),
                _ => handler(whole),
            };
            let route = Arc::new(Guarded { gate: gate.clone(), access, endpoint });
            let filter = MethodFilter::try_from(method).expect("these methods have filters");
            let labelled = async move |request: Request| (Extension(RouteLabel(path)), route.call(request).await);
            router = router.route(path, on(filter, labelled));
        }
        router.fallback(async || Error::NotFound).method_not_allowed_fallback(wrong_method).with_state(gate)
    }
}

async fn wrong_method(
    State(gate): State<Arc<Gate>>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: Request,
) -> Error {
    let is_internal = request.uri().path().starts_with(Access::Internal.prefix());
    let is_hidden = is_internal && !is_insider(peer.ip().into(), request.headers(), &gate.trusted_proxies);
    if is_hidden { Error::NotFound } else { Error::MethodNotAllowed }
}
