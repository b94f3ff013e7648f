//! One route at work: the gate, and then its handler.

use std::{panic::AssertUnwindSafe, sync::Arc};

use axum::{
    body::{Bytes, HttpBody},
    extract::Request,
    response::{IntoResponse, Response},
};
use futures_util::{FutureExt, future::BoxFuture};
use irdb_service::server::KnownCaller;
use tokio_util::sync::CancellationToken;

use super::{Access, Allowance, Caller, Gate};
use crate::platform::{
    config::Driver,
    db::deadlock,
    error::Error,
    http::{BodyCopy, HangUp},
};

pub(super) type Endpoint = Box<dyn Fn(Request) -> BoxFuture<'static, Response> + Send + Sync>;

pub struct Guarded {
    pub(super) gate: Arc<Gate>,
    pub(super) access: Access,
    pub(super) endpoint: Endpoint,
}

impl Guarded {
    pub async fn call(self: &Arc<Self>, mut request: Request) -> Response {
        let outcome = if self.access.finishes_alone() {
            let hang_up = CancellationToken::new();
            request.extensions_mut().insert(HangUp(hang_up.clone()));
            let _when_dropped = hang_up.drop_guard();
            let route = self.clone();
            let work = self.gate.tasks.finish_alone(async move { route.answer_despite_deadlocks(request).await });
            work.await.map_err(Error::from)
        } else {
            let work = AssertUnwindSafe(self.answer(request)).catch_unwind();
            work.await.map_err(|_| Error::internal(anyhow::anyhow!("a handler panicked")))
        };
        let mut response = outcome.unwrap_or_else(Error::into_response);
        self.access.adjust(&mut response);
        response
    }

    async fn answer(&self, request: Request) -> Response {
        let (mut parts, body) = request.into_parts();
        let admitted = self.gate.admit(self.access, &mut parts).await;
        let allowance = parts.extensions.get::<Allowance>().copied();
        let caller = parts.extensions.get::<Caller>().cloned();
        let has_token = admitted.is_ok()
            && (caller.is_some() || matches!(self.access, Access::Admin(_) | Access::Service | Access::Internal));
        let mut response = match admitted {
            Ok(()) => (self.endpoint)(Request::from_parts(parts, body)).await,
            Err(refusal) => refusal.into_response(),
        };
        if let Some(Caller(grant)) = caller {
            response = grant.usage.share.send(response).await.unwrap_or_else(Error::into_response);
        }
        if has_token {
            response.extensions_mut().insert(KnownCaller);
        }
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
