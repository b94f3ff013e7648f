//! The client of IRDB's API.

use std::{ops::Deref, sync::Arc, time::Duration};

use axum::body::Bytes;
use irdb_core::{
    Ip,
    wire::{Details, ErrorBody, JobName, JobReply, Page, SignedInUser},
};
use irdb_service::secret::Secret;
use reqwest::{
    Method, RequestBuilder, Response, StatusCode,
    header::{CONTENT_TYPE, ETAG, HeaderValue, IF_MATCH},
    redirect,
};
use serde::de::DeserializeOwned;
use serde_json::Value;
use url::Url;

const HEALTH_TIMEOUT: Duration = Duration::from_secs(2);
const READ_TIMEOUT: Duration = Duration::from_secs(30);
/// Imports, exports, feed refreshes and jobs answer only when their work is done.
const WORK_TIMEOUT: Duration = Duration::from_secs(3600);
const READ_RETRY_PAUSES: [Duration; 2] = [Duration::from_millis(100), Duration::from_millis(400)];
/// Of 500 records each. It bounds a menu of reporters or policies, not a table, which is paged.
const MAX_MENU_PAGES: u32 = 20;

#[derive(Clone, Debug)]
pub enum ApiError {
    /// No answer, or a 502, 503 or 504.
    Down,
    /// The API does not know the service token.
    BadToken,
    Forbidden,
    NotFound,
    /// The request was understood and turned down, for these reasons.
    Refused(Details),
    /// The record is no longer the version that `If-Match` named.
    Conflict,
    /// The API failed, or its reply could not be read.
    Failed {
        request_id: Option<String>,
    },
}

impl ApiError {
    /// A refusal of one field, made before the API is asked.
    pub fn field(name: &str, reason: &str) -> Self {
        Self::Refused([(name.to_owned(), reason.to_owned())].into())
    }
}

pub type ApiResult<T> = Result<T, ApiError>;

/// Routes that read a list answer 503 while it is first built after a start. A page can do without that part.
pub fn unless_building<T>(result: ApiResult<T>) -> ApiResult<Option<T>> {
    match result {
        Err(ApiError::Down) => Ok(None),
        other => other.map(Some),
    }
}

/// A record, and the ETag of this version of it.
pub struct Versioned<T> {
    record: T,
    etag: Option<String>,
}

impl<T> Versioned<T> {
    pub fn new(record: T, etag: Option<String>) -> Self {
        Self { record, etag }
    }

    pub fn etag(&self) -> Option<&str> {
        self.etag.as_deref()
    }
}

impl<T> Deref for Versioned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.record
    }
}

#[derive(Clone)]
pub struct Api {
    http: reqwest::Client,
    base: Arc<str>,
    token: Secret,
}

impl Api {
    pub fn new(base: &Url, token: Secret) -> anyhow::Result<Self> {
        // The API closes idle connections after ten seconds, and a write that raced with that could not be retried.
        let mut builder = irdb_service::client::builder()
            .no_proxy()
            .redirect(redirect::Policy::none())
            .connect_timeout(Duration::from_secs(3))
            .pool_idle_timeout(Duration::from_secs(5));
        if base.scheme() == "http" {
            // Spares a host with no certificate store from needing one.
            builder = builder.tls_certs_only([]);
        }
        Ok(Self { http: builder.build()?, base: base.as_str().trim_end_matches('/').into(), token })
    }

    pub async fn is_healthy(&self) -> bool {
        let reply = self.http.get(format!("{}/healthz", self.base)).timeout(HEALTH_TIMEOUT).send().await;
        reply.is_ok_and(|reply| reply.status().is_success())
    }

    /// `route` is `upsert-local` or `upsert-oidc`.
    pub async fn sign_in(&self, route: &str, browser: Ip, body: &Value) -> ApiResult<SignedInUser> {
        let request = self.request(Method::POST, &format!("/auth/users/{route}"), browser);
        decode(send(with_json(request, body)).await?).await
    }

    pub fn acting_as(&self, user_id: i64, browser: Ip) -> Admin {
        Admin { api: self.clone(), user_id, browser }
    }

    fn request(&self, method: Method, path: &str, browser: Ip) -> RequestBuilder {
        let request = self.http.request(method, format!("{}/api/v1{path}", self.base)).timeout(READ_TIMEOUT);
        request.bearer_auth(self.token.expose()).header("x-forwarded-for", browser.to_string())
    }
}

/// The routes under `/api/v1/admin`, called for one user. Reads are retried, writes never. A write that is given an
/// `etag` is made only to that version of the record.
#[derive(Clone)]
pub struct Admin {
    api: Api,
    user_id: i64,
    browser: Ip,
}

impl Admin {
    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> ApiResult<T> {
        decode(self.get_with_retries(path).await?).await
    }

    /// One record, for a page or a handler that may go on to change it.
    pub async fn record<T: DeserializeOwned>(&self, path: &str) -> ApiResult<Versioned<T>> {
        let reply = self.get_with_retries(path).await?;
        let etag = reply.headers().get(ETAG).and_then(|etag| etag.to_str().ok()).map(str::to_owned);
        Ok(Versioned::new(decode(reply).await?, etag))
    }

    async fn get_with_retries(&self, path: &str) -> ApiResult<Response> {
        for pause in READ_RETRY_PAUSES {
            match self.request(Method::GET, path).send().await {
                Ok(reply) if !is_outage(reply.status()) => return check(reply).await,
                // Asking a slow API again would only add to its load.
                Err(error) if error.is_timeout() => return Err(no_answer(error)),
                _ => tokio::time::sleep(pause).await,
            }
        }
        send(self.request(Method::GET, path)).await
    }

    /// The record `id` of a collection, if there is an id.
    pub async fn find<T: DeserializeOwned>(
        &self,
        collection: &str,
        id: Option<i64>,
    ) -> ApiResult<Option<Versioned<T>>> {
        match id {
            Some(id) => self.record(&format!("{collection}/{id}")).await.map(Some),
            None => Ok(None),
        }
    }

    /// Every record of a small collection.
    pub async fn all<T: DeserializeOwned>(&self, path: &str) -> ApiResult<Vec<T>> {
        let joint = if path.contains('?') { '&' } else { '?' };
        let mut items = Vec::new();
        for number in 1..=MAX_MENU_PAGES {
            let page: Page<T> = self.get(&format!("{path}{joint}page_size=500&page={number}")).await?;
            items.extend(page.items);
            if !page.pagination.has_next_page {
                break;
            }
        }
        Ok(items)
    }

    /// The first few records of a listing, for a page that links to the rest.
    pub async fn first<T: DeserializeOwned>(&self, path: &str, count: usize) -> ApiResult<Page<T>> {
        let joint = if path.contains('?') { '&' } else { '?' };
        self.get(&format!("{path}{joint}page_size={count}")).await
    }

    pub async fn post<T: DeserializeOwned>(&self, path: &str, body: &Value) -> ApiResult<T> {
        decode(send(with_json(self.slow_request(Method::POST, path), body)).await?).await
    }

    pub async fn patch<T: DeserializeOwned>(&self, path: &str, etag: Option<&str>, body: &Value) -> ApiResult<T> {
        let request = if_match(self.slow_request(Method::PATCH, path), etag)?;
        decode(send(with_json(request, body)).await?).await
    }

    /// Updates the record `id` of a collection, or creates one if there is no id.
    pub async fn save<T: DeserializeOwned>(
        &self,
        collection: &str,
        id: Option<i64>,
        etag: Option<&str>,
        body: &Value,
    ) -> ApiResult<T> {
        match id {
            Some(id) => self.patch(&format!("{collection}/{id}"), etag, body).await,
            None => self.post(collection, body).await,
        }
    }

    pub async fn delete(&self, path: &str, etag: Option<&str>) -> ApiResult<()> {
        send(if_match(self.slow_request(Method::DELETE, path), etag)?).await.map(drop)
    }

    pub async fn delete_for_reply<T: DeserializeOwned>(&self, path: &str) -> ApiResult<T> {
        decode(send(self.slow_request(Method::DELETE, path)).await?).await
    }

    pub async fn put<T: DeserializeOwned>(&self, path: &str, file: Bytes) -> ApiResult<T> {
        decode(send(self.slow_request(Method::PUT, path).body(file)).await?).await
    }

    /// A job that was skipped (409) or that failed (500) answers in the same shape as one that ran.
    pub async fn trigger(&self, job: JobName, body: &Value) -> ApiResult<JobReply> {
        let request = with_json(self.slow_request(Method::POST, &format!("/jobs/trigger/{job}")), body);
        let reply = request.send().await.map_err(no_answer)?;
        decode(if matches!(reply.status().as_u16(), 409 | 500) { reply } else { check(reply).await? }).await
    }

    pub async fn upload<T: DeserializeOwned>(&self, path: &str, file: Bytes) -> ApiResult<T> {
        let request = self.slow_request(Method::POST, path).header(CONTENT_TYPE, "application/octet-stream");
        decode(send(request.body(file)).await?).await
    }

    /// A reply whose body is still to be streamed.
    pub async fn download(&self, path: &str) -> ApiResult<Response> {
        send(self.slow_request(Method::GET, path)).await
    }

    fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.api.request(method, &format!("/admin{path}"), self.browser).header("x-acting-user-id", self.user_id)
    }

    fn slow_request(&self, method: Method, path: &str) -> RequestBuilder {
        self.request(method, path).timeout(WORK_TIMEOUT)
    }
}

fn with_json(request: RequestBuilder, body: &Value) -> RequestBuilder {
    request.header(CONTENT_TYPE, "application/json").body(body.to_string())
}

fn if_match(request: RequestBuilder, etag: Option<&str>) -> ApiResult<RequestBuilder> {
    let Some(etag) = etag else { return Ok(request) };
    // It comes back from the browser, and what is no header value is the ETag of no version.
    let etag = HeaderValue::from_str(etag).map_err(|_| ApiError::Conflict)?;
    Ok(request.header(IF_MATCH, etag))
}

fn is_outage(status: StatusCode) -> bool {
    (502..=504).contains(&status.as_u16())
}

fn no_answer(error: reqwest::Error) -> ApiError {
    tracing::warn!(error = format!("{:#}", anyhow::Error::from(error.without_url())), "no answer from the API");
    ApiError::Down
}

fn request_id(reply: &Response) -> Option<String> {
    Some(reply.headers().get("x-request-id")?.to_str().ok()?.to_owned())
}

async fn send(request: RequestBuilder) -> ApiResult<Response> {
    check(request.send().await.map_err(no_answer)?).await
}

async fn check(reply: Response) -> ApiResult<Response> {
    let status = reply.status();
    Err(match status.as_u16() {
        200..=299 => return Ok(reply),
        401 => ApiError::BadToken,
        403 => match decode::<ErrorBody>(reply).await {
            Ok(body) if !body.details.is_empty() => ApiError::Refused(body.details),
            _ => ApiError::Forbidden,
        },
        404 => ApiError::NotFound,
        400 | 409 | 412 | 413 => {
            let details = decode::<ErrorBody>(reply).await.map(|body| body.details).unwrap_or_default();
            if status == StatusCode::PRECONDITION_FAILED && details.contains_key("If-Match") {
                return Err(ApiError::Conflict);
            }
            let unexplained = || [(String::new(), format!("The API answered {status}"))].into();
            ApiError::Refused(if details.is_empty() { unexplained() } else { details })
        }
        _ if is_outage(status) => ApiError::Down,
        _ => {
            let request_id = request_id(&reply);
            tracing::error!(status = status.as_u16(), request_id, "the API failed");
            ApiError::Failed { request_id }
        }
    })
}

async fn decode<T: DeserializeOwned>(reply: Response) -> ApiResult<T> {
    let request_id = request_id(&reply);
    serde_json::from_slice(&reply.bytes().await.map_err(no_answer)?).map_err(|error| {
        tracing::error!(%error, request_id, "cannot read the API's reply");
        ApiError::Failed { request_id }
    })
}
