//! Block feeds that are another IRDB's list.
//!
//! Such a feed asks only for what that install knows first hand. Otherwise two installs that subscribe to each other
//! would keep an address listed for ever, each from the other's feed.

use irdb_core::{Network, wire::FeedKind};
use serde::Deserialize;
use url::Url;

use super::{
    content::Content,
    fetch::{Failure, Validators},
};

const PULL_PATH: &str = "/api/v1/blocklist";
/// As much as the column holds.
const LONGEST_CURSOR: usize = 1000;

pub fn is_partner(url: &str, kind: FeedKind) -> bool {
    kind == FeedKind::Block && Url::parse(url).is_ok_and(|url| url.path().ends_with(PULL_PATH))
}

/// Where to ask for the changes since `cursor`. Of the feed's own parameters, only these two bear on them.
pub fn changes_url(url: &str, cursor: Option<&str>, wait_seconds: u32) -> String {
    let Ok(feed) = Url::parse(url) else { return url.to_owned() };
    let mut changes = feed.clone();
    changes.set_path(&format!("{}/changes", feed.path()));
    changes
        .query_pairs_mut()
        .clear()
        .extend_pairs(feed.query_pairs().filter(|(name, _)| name == "token" || name == "family"))
        .extend_pairs([("first_hand", "true"), ("wait", &wait_seconds.to_string())])
        .extend_pairs(cursor.map(|cursor| ("since", cursor)));
    changes.into()
}

/// A partner's reply.
#[derive(Deserialize)]
pub struct Changes {
    cursor: String,
    pub reset: bool,
    add: Vec<Network>,
    remove: Vec<Network>,
}

impl Changes {
    pub fn read(reply: &[u8]) -> Result<Self, Failure> {
        let changes = serde_json::from_slice::<Self>(reply).ok().filter(|it| it.cursor.len() <= LONGEST_CURSOR);
        changes.ok_or_else(|| "the reply is not that of an IRDB".to_owned().into())
    }

    pub fn is_empty(&self) -> bool {
        !self.reset && self.add.is_empty() && self.remove.is_empty()
    }

    /// The feed's next content, with the cursor in the place of an ETag. `stored` is its last content.
    pub fn applied_to(self, stored: Vec<Network>) -> (Content, Validators) {
        let content = Content::changed(if self.reset { Vec::new() } else { stored }, self.add, self.remove);
        (content, Validators { etag: Some(self.cursor), last_modified: None })
    }
}
