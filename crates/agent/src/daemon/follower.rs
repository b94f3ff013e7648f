//! Asks IRDB for each change of the list.

use std::{sync::mpsc::SyncSender, thread, time::Duration};

use anyhow::Result;

use super::enforcer::News;
use crate::{
    client::{Client, LONGEST_WAIT},
    firewall::Changes,
};

/// It keeps a busy list within the token's rate limit.
const LEAST_GAP: Duration = Duration::from_millis(50);

pub struct Follower {
    client: Client,
    cursor: Option<String>,
    /// Whether the last request was answered. If not, the next one does not wait, so that the problem ends at once.
    is_connected: bool,
    news: SyncSender<News>,
}

impl Follower {
    pub fn new(client: Client, cursor: Option<String>, news: SyncSender<News>) -> Self {
        Self { client, cursor, is_connected: false, news }
    }

    pub fn step(&mut self) -> Result<()> {
        let wait = if std::mem::take(&mut self.is_connected) { LONGEST_WAIT } else { 0 };
        // IRDB may have moved to an address that is listed.
        if let Some(addresses) = (wait == 0).then(|| self.client.addresses()).filter(|all| !all.is_empty()) {
            self.news.send(News::Server(addresses))?;
        }
        let since = self.cursor.as_deref().unwrap_or_default();
        let changes: Changes = self.client.get(&format!("blocklist/changes?wait={wait}&since={since}"))?;
        self.is_connected = true;
        if changes.reset || since != changes.cursor || !changes.add.is_empty() || !changes.remove.is_empty() {
            self.cursor = Some(changes.cursor.clone());
            self.news.send(News::List(changes))?;
        }
        thread::sleep(LEAST_GAP);
        Ok(())
    }
}
