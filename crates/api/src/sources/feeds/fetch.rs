//! Downloads a feed without letting its URL, its DNS or its redirects reach into the private network.

use std::time::Duration;

use irdb_core::Timestamp;
use reqwest::{
    Client, Response, StatusCode,
    header::{
        ACCEPT_ENCODING, ETAG, HeaderMap, HeaderName, IF_MODIFIED_SINCE, IF_NONE_MATCH, LAST_MODIFIED, LOCATION,
        RETRY_AFTER, USER_AGENT,
    },
};
use tokio::time::timeout;
use url::Url;

use crate::platform::{budget::Buffer, download, error::Result, guard::Guard};

const TIMEOUT: Duration = Duration::from_secs(120);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const MAX_REDIRECTS: usize = 5;
const REDIRECTS: [u16; 5] = [301, 302, 303, 307, 308];
const MAX_VALIDATOR_BYTES: usize = 1000;
const PRIVATE: &str = "the host is at a private address, which needs FEED_ALLOW_PRIVATE_URLS=true";

/// What makes the next request conditional.
#[derive(Debug, Default)]
pub struct Validators {
    pub etag: Option<String>,
    pub last_modified: Option<String>,
}

#[derive(Default)]
pub struct Request {
    pub known: Validators,
    pub user_agent: Option<String>,
    /// Only for the server of the feed's own URL.
    pub secret_headers: HeaderMap,
}

#[derive(Debug)]
pub struct Failure {
    /// In words for the feed's `last_error`.
    pub reason: String,
    retry_after: Option<String>,
}

impl From<String> for Failure {
    fn from(reason: String) -> Self {
        Self { reason, retry_after: None }
    }
}

impl Failure {
    /// How many seconds the server has asked to be left alone for.
    pub fn pause(&self, now: Timestamp) -> Option<i64> {
        download::retry_after(self.retry_after.as_ref()?, now)
    }
}

#[derive(Clone, Copy)]
pub struct Fetcher(Guard);

impl Fetcher {
    pub fn new(allow_private: bool) -> Self {
        Self(Guard::new(allow_private, PRIVATE))
    }

    fn client(self) -> reqwest::Result<Client> {
        self.0.client().timeout(TIMEOUT).read_timeout(LONGEST_PAUSE).build()
    }

    /// Follows redirects by itself, because the client's own way would pass most headers on to any host.
    async fn follow(self, first: Url, request: &Request) -> Result<Response, String> {
        let client = self.client().map_err(|_| "this system has no TLS certificates to trust")?;
        let conditions = [(IF_NONE_MATCH, &request.known.etag), (IF_MODIFIED_SINCE, &request.known.last_modified)];
        let (mut url, mut is_at_home) = (first.clone(), true);
        for _ in 0..=MAX_REDIRECTS {
            self.0.check(&url).map_err(|refused| refused.to_string())?;
            let mut get = client.get(url.clone()).header(ACCEPT_ENCODING, "gzip");
            for (name, value) in conditions.iter().filter_map(|(name, value)| Some((name, value.as_ref()?))) {
                get = get.header(name, value);
            }
            if let Some(agent) = &request.user_agent {
                get = get.header(USER_AGENT, agent);
            }
            if is_at_home {
                get = get.headers(request.secret_headers.clone());
            }
            let response = get.send().await.map_err(|error| download::explain(&error))?;
            let location = response.headers().get(LOCATION).filter(|_| REDIRECTS.contains(&response.status().as_u16()));
            let Some(location) = location else { return Ok(response) };

            let next = std::str::from_utf8(location.as_bytes()).ok().and_then(|location| url.join(location).ok());
            let mut next = next.ok_or("the server redirects to a URL that is not valid")?;
            is_at_home &= is_same_server(&url, &next);
            if is_at_home && next.username().is_empty() {
                next.set_username(first.username()).and_then(|()| next.set_password(first.password())).ok();
            }
            url = next;
        }
        Err("the server redirects in a loop".to_owned())
    }

    /// `None` if it is unchanged since `request.known`.
    pub async fn get(self, url: &str, request: &Request) -> Result<Option<(Buffer, Validators)>, Failure> {
        let url: Url = url.parse().map_err(|_| "the URL is not valid".to_owned())?;
        let response =
            timeout(TIMEOUT, self.follow(url, request)).await.map_err(|_| "the server took too long".to_owned())??;
        let header = |name: HeaderName| {
            let value = response.headers().get(name)?.to_str().ok()?;
            (value.len() <= MAX_VALIDATOR_BYTES).then(|| value.to_owned())
        };
        match response.status() {
            StatusCode::OK => {}
            StatusCode::NOT_MODIFIED if request.known.etag.is_some() || request.known.last_modified.is_some() => {
                return Ok(None);
            }
            status => {
                return Err(Failure {
                    reason: format!("the server answered {status}"),
                    retry_after: header(RETRY_AFTER),
                });
            }
        }
        let validators = Validators { etag: header(ETAG), last_modified: header(LAST_MODIFIED) };
        Ok(Some((download::body(response).await?, validators)))
    }
}

/// The step from http to https on the usual ports stays with the same server.
fn is_same_server(from: &Url, to: &Url) -> bool {
    let is_upgrade = (from.scheme(), from.port(), to.scheme(), to.port()) == ("http", None, "https", None);
    from.origin() == to.origin() || (is_upgrade && from.host() == to.host())
}

#[cfg(test)]
mod tests {
    use std::{
        io,
        net::IpAddr,
        sync::{
            Arc,
            atomic::{AtomicU32, Ordering},
        },
    };

    use axum::{Router, extract::RawQuery, response::Redirect, routing::get};

    use super::*;

    /// Serves on a loopback address, and counts the downloads.
    async fn serve(host: &str) -> (u16, Arc<AtomicU32>) {
        let hits = Arc::new(AtomicU32::new(0));
        let counter = hits.clone();
        let router = Router::new()
            .route("/list", get(async move || counter.fetch_add(1, Ordering::SeqCst).to_string()))
            .route("/to", get(async |RawQuery(target): RawQuery| Redirect::temporary(&target.unwrap())));
        let listener = tokio::net::TcpListener::bind((host, 0)).await.unwrap();
        let port = listener.local_addr().unwrap().port();
        tokio::spawn(irdb_service::server::serve(listener, router, std::future::pending()));
        (port, hits)
    }

    fn fake_dns(name: &str) -> io::Result<Vec<IpAddr>> {
        Ok(vec![IpAddr::from([127, 0, 0, if name == "outside.test" { 1 } else { 2 }])])
    }

    #[tokio::test]
    async fn the_guard_holds_for_literals_names_and_redirects() {
        let ((outside, _), (inside, hits)) = (serve("127.0.0.1").await, serve("127.0.0.2").await);
        let known = Request::default();
        let targets = ["127.0.0.2", "inside.test", "2130706434", "[::ffff:127.0.0.2]"]
            .map(|host| format!("http://{host}:{inside}/list"));

        let real_rule = Fetcher(Guard { lookup: fake_dns, ..Fetcher::new(false).0 });
        for url in &targets {
            assert_eq!(real_rule.get(url, &known).await.unwrap_err().reason, PRIVATE, "{url}");
        }

        // Here 127.0.0.1 stands for a public host, which redirects inwards.
        let first_hop_public = Fetcher(Guard { allows: Some(|ip| ip == IpAddr::from([127, 0, 0, 1])), ..real_rule.0 });
        let through = |target: &str| format!("http://outside.test:{outside}/to?{target}");
        for url in &targets {
            assert_eq!(first_hop_public.get(&through(url), &known).await.unwrap_err().reason, PRIVATE, "{url}");
        }
        assert_eq!(hits.load(Ordering::SeqCst), 0);
        assert!(first_hop_public.get(&through("/list"), &known).await.is_ok());

        let unguarded = Fetcher(Guard { lookup: fake_dns, ..Fetcher::new(true).0 });
        assert!(unguarded.get(&targets[0], &known).await.is_ok());
        assert_eq!(hits.load(Ordering::SeqCst), 1);
    }
}
