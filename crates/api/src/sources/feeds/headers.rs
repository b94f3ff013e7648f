//! The headers that a feed is fetched with, and keeping its secrets out of what people read.

use std::collections::BTreeMap;

use irdb_service::secret::MASK;
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use url::Url;

use crate::platform::error::{Error, Result};

const MOST_HEADERS: usize = 16;
const LONGEST_HEADER: usize = 4096;
/// These would change how the download itself works.
const RESERVED: &str = "accept-encoding connection content-length expect host if-modified-since if-none-match range te transfer-encoding upgrade";
/// A shorter part of a URL is no secret, and hiding it would garble a message.
const SHORTEST_SECRET: usize = 6;

pub type Headers = BTreeMap<String, String>;

pub fn parse(stored: Option<&str>) -> Result<Headers> {
    Ok(stored.map(serde_json::from_str).transpose()?.unwrap_or_default())
}

pub fn to_send(headers: &Headers) -> Result<HeaderMap> {
    let invalid = |name: &str, why: &str| Error::invalid(&format!("headers.{name}"), why);
    let header = |(name, value): (&String, &String)| {
        if name.len() + value.len() > LONGEST_HEADER {
            return Err(Error::invalid("headers", format_args!("must each be at most {LONGEST_HEADER} bytes")));
        }
        let parsed = HeaderName::try_from(name).map_err(|_| invalid(name, "is not a header's name"))?;
        if RESERVED.split(' ').any(|reserved| parsed == reserved) {
            return Err(invalid(name, "is set by IRDB itself"));
        }
        let mut value = HeaderValue::try_from(value.trim()).map_err(|_| invalid(name, "must be one line of text"))?;
        value.set_sensitive(true);
        Ok((parsed, value))
    };
    if headers.len() > MOST_HEADERS {
        return Err(Error::invalid("headers", format_args!("must be at most {MOST_HEADERS}")));
    }
    headers.iter().map(header).collect()
}

/// A value that comes back masked stays what it was.
pub fn unmasked(given: &Headers, stored: &Headers) -> Result<Headers> {
    let unmask = |(name, value): (&String, &String)| {
        let value = if value == MASK { stored.get(name) } else { Some(value) };
        let value = value.ok_or_else(|| Error::invalid(&format!("headers.{name}"), "is masked; give its value"))?;
        Ok((name.clone(), value.clone()))
    };
    let headers = given.iter().map(unmask).collect::<Result<_>>()?;
    to_send(&headers).map(|_| headers)
}

/// For a feed that moves to another server, which must not be sent the old one's key.
pub fn require_given(headers: &Headers) -> Result<()> {
    match headers.iter().find(|(_, value)| *value == MASK) {
        Some((name, _)) => Err(Error::invalid(
            &format!("headers.{name}"),
            "was for another server; give its value again, or remove it",
        )),
        None => Ok(()),
    }
}

/// A refusal quotes the download, and a server may echo what it was asked with.
pub fn without_secrets(message: &str, url: &str, headers: &Headers) -> String {
    let mut secrets: Vec<String> =
        headers.values().flat_map(|value| value.split_whitespace()).map(Into::into).collect();
    if let Ok(url) = Url::parse(url) {
        let written = [url.username(), url.password().unwrap_or_default(), url.path(), url.query().unwrap_or_default()];
        secrets.extend(written.iter().flat_map(|part| part.split(['/', '&', '='])).map(Into::into));
        secrets.extend(url.query_pairs().map(|(_, value)| value.into_owned()));
    }
    secrets.retain(|secret| secret.len() >= SHORTEST_SECRET);
    secrets.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
    secrets.iter().fold(message.to_owned(), |message, secret| message.replace(secret, MASK))
}
