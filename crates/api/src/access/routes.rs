//! One registration yields a route, its guard and its OpenAPI entry, so none of the three can be left out.

use std::{net::SocketAddr, sync::Arc};

use axum::{
    Router,
    body::{Bytes, HttpBody},
    extract::{ConnectInfo, Request, State},
    handler::Handler,
    http::Method,
    response::{IntoResponse, Response},
    routing::{MethodFilter, on},
};
use futures_util::future::BoxFuture;
use utoipa::openapi::OpenApi;

use super::{Access, Allowance, Gate, document::Document, network::is_insider};
use crate::platform::{
    config::Driver,
    db::deadlock,
    error::Error,
    http::{BodyCopy, Described, Doc, RouteLabel, SharedParts},
};

#[derive(Clone)]
pub struct RouteInfo {
    pub method: Method,
    pub path: String,
    access: Access,
    summary: String,
    describe: fn(&mut Doc),
}

type Endpoint = Box<dyn Fn(Request) -> BoxFuture<'static, Response> + Send + Sync>;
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
    methods!(get: GET, post: POST, patch: PATCH, delete: DELETE);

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
        for (RouteInfo { method, path, access, .. }, handler) in self.registered.into_iter().zip(self.handlers) {
            let label = RouteLabel(Arc::new(path.clone()));
            let guarded = Arc::new(Guarded { gate: gate.clone(), access, label, endpoint: handler(whole) });
            let filter = MethodFilter::try_from(method).expect("the four methods have filters");
            router = router.route(&path, on(filter, move |request: Request| guarded.clone().call(request)));
        }
        router.fallback(async || Error::NotFound).method_not_allowed_fallback(wrong_method).with_state(gate)
    }
}

struct Guarded {
    gate: Arc<Gate>,
    access: Access,
    label: RouteLabel,
    endpoint: Endpoint,
}

impl Guarded {
    async fn call(self: Arc<Self>, request: Request) -> Response {
        let (access, label) = (self.access, self.label.clone());
        let tasks = access.finishes_alone().then(|| self.gate.tasks.clone());
        let mut response = match tasks {
            Some(tasks) => {
                let work = tasks.finish_alone(async move { self.answer_despite_deadlocks(request).await });
                work.await.unwrap_or_else(|error| Error::from(error).into_response())
            }
            None => self.answer(request).await,
        };
        access.adjust(&mut response);
        response.extensions_mut().insert(label);
        response
    }

    async fn answer(&self, request: Request) -> Response {
        let (mut parts, body) = request.into_parts();
        let admitted = self.gate.admit(self.access, &mut parts).await;
        let allowance = parts.extensions.get::<Allowance>().copied();
        let mut response = match admitted {
            Ok(()) => (self.endpoint)(Request::from_parts(parts, body)).await,
            Err(refusal) => refusal.into_response(),
        };
        if let Some(allowance) = allowance {
            response.extensions_mut().insert(allowance);
        }
        response
    }

    /// A request that has committed nothing is answered again, unless its body was too large to keep.
    async fn answer_despite_deadlocks(&self, request: Request) -> Response {
        if self.gate.db.driver == Driver::Sqlite {
            // It has none, so no copy of the request is needed.
            return self.answer(request).await;
        }
        let ((mut parts, mut body), copy) = (request.into_parts(), BodyCopy::default());
        if body.is_end_stream() {
            copy.0.get_or_init(Bytes::new);
        }
        parts.extensions.insert(copy.clone());
        let mut attempt = 1;
        loop {
            let answer = self.answer(Request::from_parts(parts.clone(), body));
            let (response, has_committed) = deadlock::watching_commits(answer).await;
            let was_undone = !has_committed && response.extensions().get::<Error>().is_some_and(Error::is_deadlock);
            match copy.0.get() {
                Some(bytes) if was_undone && deadlock::may_try_again(attempt).await => body = bytes.clone().into(),
                _ => return response,
            }
            attempt += 1;
        }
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
