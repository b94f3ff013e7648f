//! Waits at each partner for its next change, so that a ban or a retraction crosses in seconds.

use std::{collections::HashMap, time::Duration};

use irdb_core::wire::FeedKind;
use tokio::time::{Instant, sleep};
use tokio_util::task::AbortOnDropHandle;

use super::{Refresher, partner::is_partner};
use crate::{access::Changes, platform::error::Result};

const LOOK_EVERY: Duration = Duration::from_secs(1);
/// It has to be under the longest pause that a download may have.
const WAIT_SECONDS: u32 = 25;
const LEAST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// A partner that is only restarting does not make its feed fail.
const FAILURES_PASSED_OVER: u32 = 4;
/// Without any change, this often the feed's row is told that the partner still answers.
const QUIET_SUCCESS_EVERY: Duration = Duration::from_secs(600);

/// Runs for the service's life, with one task for each active partner.
pub async fn follow_partners(refresher: Refresher, changes: Changes) {
    // By the feed's id and all that it is fetched with, so that an edit ends a wait at the old address.
    let mut tasks: HashMap<(i64, String, Option<String>), AbortOnDropHandle<()>> = HashMap::new();
    loop {
        let select = sql!("SELECT id, url, headers_json FROM feeds WHERE is_active = 1 AND kind = ?", FeedKind::Block);
        let feeds: Result<Vec<(i64, String, _)>> = async { refresher.db.read().await?.all(select).await }.await;
        if let Ok(mut feeds) = feeds {
            feeds.retain(|(_, url, _)| is_partner(url, FeedKind::Block));
            tasks.retain(|feed, task| feeds.contains(feed) && !task.is_finished());
            for feed in feeds {
                let following = follow(refresher.clone(), changes.clone(), feed.0);
                tasks.entry(feed).or_insert_with(|| AbortOnDropHandle::new(tokio::spawn(following)));
            }
        }
        sleep(LOOK_EVERY).await;
    }
}

async fn follow(refresher: Refresher, changes: Changes, feed_id: i64) {
    let (mut failures, mut stored_at) = (0, None::<Instant>);
    loop {
        let mut pause = LEAST_PAUSE;
        let turn = async {
            let wait = if failures == 0 && stored_at.is_some() { WAIT_SECONDS } else { 0 };
            let download = refresher.download(feed_id, false, wait).await?;
            let is_quiet = download.is_unchanged() && stored_at.is_some_and(|at| at.elapsed() < QUIET_SUCCESS_EVERY);
            if (download.has_failed() && failures < FAILURES_PASSED_OVER) || (is_quiet && failures == 0) {
                return Ok(is_quiet);
            }
            let began = Instant::now();
            let feed = refresher.store(changes.by_system(), download).await?;
            // Storing takes time in step with the whole feed, and gets a tenth of the time at most.
            (pause, stored_at) = (pause.max(began.elapsed() * 10), Some(began));
            Result::Ok(feed.last_error.is_none())
        };
        let outcome: Result<bool> = turn.await;
        failures = if outcome.unwrap_or(false) { 0 } else { failures + 1 };
        sleep(pause.max((LEAST_PAUSE * (1 << failures.min(8))).min(LONGEST_PAUSE))).await;
    }
}
