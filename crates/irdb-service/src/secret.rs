//! Making secrets, and keeping them out of sight.

use std::fmt;

use argon2::{Argon2, password_hash::PasswordHasher};
use subtle::ConstantTimeEq;
use url::Url;

/// The text that is shown in place of a secret.
pub const MASK: &str = "********";

/// Text that must never be logged.
#[derive(Clone, Default)]
pub struct Secret(String);

impl Secret {
    /// Wraps a copy of the text, so that debug output shows only the mask.
    pub fn new(text: &str) -> Self {
        Self(text.to_owned())
    }

    /// Returns the secret text itself, which the caller must keep out of logs and error messages.
    pub fn expose(&self) -> &str {
        &self.0
    }

    /// Returns whether `offered` equals the secret, comparing in constant time.
    pub fn matches(&self, offered: &str) -> bool {
        self.0.as_bytes().ct_eq(offered.as_bytes()).into()
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(MASK)
    }
}

/// Returns this many base32 characters, five bits each, from the system's random source.
pub fn random_text(chars: usize) -> String {
    let mut bytes = vec![0; chars];
    getrandom::fill(&mut bytes).expect("the system has a random source");
    data_encoding::BASE32_NOPAD.encode(&bytes)[..chars].to_owned()
}

/// Hashes a password with Argon2id and a random salt, and returns the hash as a PHC string.
pub fn hash_password(password: &str) -> anyhow::Result<String> {
    let hash = Argon2::default().hash_password(password.as_bytes());
    Ok(hash.map_err(|error| anyhow::anyhow!("cannot hash the password: {error}"))?.to_string())
}

/// Returns the URL with its user, its password and the value of any key-like query parameter masked.
pub fn mask_url(url: &Url) -> String {
    const KEY_LIKE: [&str; 9] = ["key", "token", "secret", "pass", "auth", "sig", "credential", "oinkcode", "pwd"];
    let is_key = |name: String| name == "pin" || name == "pw" || KEY_LIKE.iter().any(|word| name.contains(word));
    let mut masked = url.clone();
    // Setting these fails only on a URL that cannot have them.
    if !url.username().is_empty() {
        masked.set_username(MASK).ok();
    }
    if url.password().is_some() {
        masked.set_password(Some(MASK)).ok();
    }
    let mask_pair = |pair: &str| match pair.split_once('=') {
        Some((name, _)) if is_key(name.to_lowercase()) => format!("{name}={MASK}"),
        _ => pair.to_owned(),
    };
    let query = url.query().map(|query| query.split('&').map(mask_pair).collect::<Vec<_>>().join("&"));
    masked.set_query(query.as_deref());
    masked.into()
}

/// Makes a request path safe to log, by cutting it off where a token that was put in it by mistake begins.
pub fn before_any_token(path: &str) -> &str {
    path.split("irdb_").next().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn credentials_in_a_url_are_masked() {
        let url = Url::parse("https://me:pw@example.com/list?format=txt&apiKey=abc").unwrap();
        assert_eq!(mask_url(&url), "https://********:********@example.com/list?format=txt&apiKey=********");
        for name in ["pin", "oinkcode", "pwd"] {
            assert!(!mask_url(&Url::parse(&format!("https://example.com/?{name}=1234")).unwrap()).contains("1234"));
        }
    }
}
