use std::net::SocketAddr;

use axum::{
    body::Body,
    extract::ConnectInfo,
    http::{HeaderMap, HeaderName, Request},
};
use serde_json::{Value, json};
use tower::ServiceExt;

use super::{items, text};

#[derive(Clone)]
pub struct Client {
    router: axum::Router,
    prefix: String,
    headers: HeaderMap,
    peer: SocketAddr,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Client {
    pub fn new(router: axum::Router) -> Self {
        Self { router, prefix: String::new(), headers: HeaderMap::new(), peer: ([127, 0, 0, 1], 4000).into() }
    }

    pub fn router(&self) -> axum::Router {
        self.router.clone()
    }

    pub fn under(&self, prefix: &str) -> Self {
        Self { prefix: prefix.to_owned(), ..self.clone() }
    }

    pub fn header(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.insert(name.parse::<HeaderName>().unwrap(), value.parse().unwrap());
        client
    }

    pub fn bearer(&self, token: &str) -> Self {
        self.header("authorization", &format!("Bearer {token}"))
    }

    /// Its bearer token, or an empty text.
    pub fn token(&self) -> String {
        self.headers.get("authorization").map_or("", |line| &line.to_str().unwrap()["Bearer ".len()..]).to_owned()
    }

    /// The address that the service sees; no socket is involved.
    pub fn at(&self, peer: &str) -> Self {
        Self { peer: SocketAddr::new(peer.parse().unwrap(), 4000), ..self.clone() }
    }

    /// The same caller at another replica.
    pub fn via(&self, other: &Self) -> Self {
        Self { router: other.router.clone(), ..self.clone() }
    }

    pub async fn send(&self, method: &str, path: &str, body: impl Into<Body>) -> Reply {
        let request = Request::builder().method(method).uri(format!("{}{path}", self.prefix));
        let mut request = request.extension(ConnectInfo(self.peer)).body(body.into()).unwrap();
        *request.headers_mut() = self.headers.clone();
        let (parts, body) = self.router.clone().oneshot(request).await.unwrap().into_parts();
        let body = axum::body::to_bytes(body, usize::MAX).await.unwrap().into();
        Reply { status: parts.status.as_u16(), headers: parts.headers, body }
    }

    pub async fn get(&self, path: &str) -> Reply {
        self.send("GET", path, ()).await
    }

    pub async fn read(&self, path: &str) -> Value {
        self.get(path).await.expect(200)
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        self.send("POST", path, body.to_string()).await
    }

    pub async fn patch(&self, path: &str, body: Value) -> Reply {
        self.send("PATCH", path, body.to_string()).await
    }

    pub async fn delete(&self, path: &str) -> Reply {
        self.send("DELETE", path, ()).await
    }

    /// Every item, following the cursor. `path` has a query already.
    pub async fn walk(&self, path: &str) -> Value {
        let (mut all, mut cursor) = (Vec::new(), String::new());
        loop {
            let page = self.read(&format!("{path}&cursor={cursor}")).await;
            all.extend_from_slice(items(&page));
            if page["pagination"]["has_next_page"] == false {
                return all.into();
            }
            cursor = text(&page["pagination"]["cursor"]);
        }
    }

    pub async fn report(&self, ip: &str, category: &str) {
        self.post("/report", json!({ "ip": ip, "category": category })).await.expect(202);
    }

    pub async fn report_all(&self, reports: impl IntoIterator<Item = Value>) {
        for batch in Vec::from_iter(reports).chunks(10_000) {
            assert_eq!(
                self.post("/report/batch", json!({ "reports": batch })).await.expect(202)["accepted"],
                batch.len()
            );
        }
    }

    pub async fn list(&self) -> Vec<String> {
        self.list_with("").await
    }

    pub async fn list_with(&self, query: &str) -> Vec<String> {
        let reply = self.get(&format!("/blocklist?{query}")).await;
        assert_eq!(reply.status, 200, "{}", reply.text());
        reply.text().lines().map(str::to_owned).collect()
    }
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8(self.body.clone()).unwrap()
    }

    #[track_caller]
    pub fn header(&self, name: &str) -> &str {
        self.headers[name].to_str().unwrap()
    }

    /// The JSON body, or null if there is none.
    #[track_caller]
    pub fn expect(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text());
        if self.body.is_empty() { Value::Null } else { serde_json::from_slice(&self.body).unwrap() }
    }

    #[track_caller]
    pub fn expect_invalid(&self, field: &str, cause: &str) {
        let body = self.expect(400);
        assert_eq!(body["error"], "validation_failed");
        assert!(
            body["details"][field].as_str().is_some_and(|it| it.contains(cause)),
            "{field}: {cause} is not in {body}"
        );
    }
}
