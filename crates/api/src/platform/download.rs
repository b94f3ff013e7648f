//! What feeds and GeoIP downloads share: a bounded body, and failures in words that hold no URL.

use chrono::DateTime;
use irdb_core::Timestamp;
use irdb_reader::MAX_BYTES;
use reqwest::Response;

use super::budget::{Budget, Buffer};
use crate::platform::error::Result;

/// Two of the largest files. Downloads wait for no lock, so this is what bounds them.
static DOWNLOADS: Budget = Budget::of_mib(128);

/// A refusal of IRDB's own, which reaches the caller from inside reqwest's error.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Refused(pub &'static str);

/// For how many seconds a `Retry-After` header asks to be left alone.
pub fn retry_after(header: &str, now: Timestamp) -> Option<i64> {
    let until = || DateTime::parse_from_rfc2822(header.trim()).ok().map(|until| until.timestamp() - now.unix());
    header.trim().parse().ok().or_else(until).filter(|seconds| *seconds > 0)
}

pub fn explain(error: &reqwest::Error) -> String {
    let causes = || std::iter::successors(Some(error as &dyn std::error::Error), |error| error.source());
    if let Some(refused) = causes().find_map(|cause| cause.downcast_ref::<Refused>()) {
        return refused.to_string();
    }
    let mentions = |word: &str| causes().skip(1).any(|cause| cause.to_string().to_lowercase().contains(word));
    let reason = match error {
        _ if error.is_timeout() => "the server took too long",
        _ if error.is_redirect() => "the server redirects in a loop",
        _ if error.is_builder() => "the URL, or one that it redirects to, is not http or https",
        _ if error.is_connect() && mentions("certificate") => "the server's TLS certificate is not trusted",
        _ if error.is_connect() && mentions("dns") => "the host name cannot be resolved",
        _ if error.is_connect() => "the server cannot be reached",
        _ if error.is_body() || error.is_decode() => "the download was cut off",
        _ => "the server gave no usable answer",
    };
    reason.to_owned()
}

pub async fn body(mut response: Response) -> Result<Buffer, String> {
    let most = response.content_length().map_or(MAX_BYTES, |length| length.min(MAX_BYTES as u64) as usize);
    let mut body = DOWNLOADS.buffer(most);
    while let Some(chunk) = response.chunk().await.map_err(|error| explain(&error))? {
        if body.len() + chunk.len() > MAX_BYTES {
            return Err("the download is larger than 64 MiB".to_owned());
        }
        body.append(&chunk).map_err(|_| "too many large downloads are under way")?;
    }
    Ok(body)
}
