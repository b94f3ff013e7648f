use axum::{Router, extract::Request, response::Response};
use tower::ServiceExt;

/// What answers the requests of all connections. Each request has a `ConnectInfo`.
pub trait Answer: Send + Sync + 'static {
    fn answer(&self, request: Request) -> impl Future<Output = Response> + Send;
}

impl Answer for Router {
    async fn answer(&self, request: Request) -> Response {
        let Ok(response) = self.clone().oneshot(request).await;
        response
    }
}
