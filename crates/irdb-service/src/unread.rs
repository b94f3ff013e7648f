//! Says `Connection: close` in a reply that leaves its request's body unread.
//!
//! hyper closes such a connection, but finds that out after it has written the reply's head. A client that was not
//! told would send its next request into the closing connection, and lose it.

use std::{
    convert::Infallible,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    task::{Context, Poll, ready},
};

use axum::{
    Router,
    http::{HeaderValue, header::CONNECTION},
    response::Response,
};
use hyper::{
    Request,
    body::{Body, Bytes, Frame, Incoming, SizeHint},
};

use tower::ServiceExt;

struct Watched {
    body: Incoming,
    is_read: Arc<AtomicBool>,
}

impl Body for Watched {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        if frame.is_none() || self.body.is_end_stream() {
            self.is_read.store(true, Ordering::Relaxed);
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

/// Passes a request to the router, and adds `Connection: close` to the reply if the body was not read to its end.
pub async fn answer(routes: Router, request: Request<Incoming>) -> Result<Response, Infallible> {
    let is_read = (!request.body().is_end_stream()).then(Arc::<AtomicBool>::default);
    let request = request.map(|body| match is_read.clone() {
        Some(is_read) => axum::body::Body::new(Watched { body, is_read }),
        None => axum::body::Body::empty(),
    });
    let mut response = routes.oneshot(request).await?;
    if is_read.is_some_and(|is_read| !is_read.load(Ordering::Relaxed)) {
        response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
    }
    Ok(response)
}
