//! Fetches a feed, and replaces its content only with something that looks like a whole list.

use irdb_core::{
    HOUR, Timestamp,
    wire::{ActorKind, Feed, FeedKind},
};
use tokio::task::spawn_blocking;

use super::{
    StaleAfter,
    content::{self, Content},
    fetch::{Failure, Fetcher, Request, Validators},
    headers, partner, schedule,
    store::{self, Source},
};
use crate::{
    access::{Changes, Editor, Target},
    platform::{
        budget::Buffer,
        clock::Clock,
        db::Db,
        error::{Error, Result},
        events::Changed,
        progress::Progress,
        records::Record,
    },
    sources::{BulkLock, Geoip, geoip::Area},
};

const FIVE_PERCENT_OF_IPV4: u64 = (1 << 32) / 20;
/// What a regional registry is given at once, in units of a /48.
const A_SLASH_12: u64 = 1 << 36;
/// A server that is rewriting its file can answer with an empty one for a moment.
const EMPTY_BELIEVED_AFTER: i64 = HOUR;
const EMPTY_LIST: &str = "the download is a list with no entries";

#[derive(Clone)]
pub struct Refresher {
    pub db: Db,
    pub clock: Clock,
    pub bulk: BulkLock,
    pub stale_after: StaleAfter,
    pub allow_private_urls: bool,
    /// How a publisher can reach this install's operator.
    pub contact: Option<String>,
    pub geoip: Geoip,
}

/// `Ok(None)` if the server says that nothing has changed.
type Attempt<T> = Result<Option<(T, Validators)>, Failure>;

enum Origin {
    File(Attempt<Buffer>),
    Geoip(Area),
    Partner(Result<partner::Changes, Failure>),
}

pub(super) struct Download {
    feed_id: i64,
    source: Source,
    force: bool,
    origin: Origin,
}

impl Download {
    /// Whether a partner has had nothing new.
    pub fn is_unchanged(&self) -> bool {
        matches!(&self.origin, Origin::Partner(Ok(changes)) if changes.is_empty())
    }

    /// Whether a partner has not answered as it should.
    pub fn has_failed(&self) -> bool {
        matches!(self.origin, Origin::Partner(Err(_)))
    }
}

impl Refresher {
    /// A feed that fails shows it on its own record, and the others go on.
    pub async fn refresh_due(&self, changes: &Changes, progress: &Progress) -> Result<()> {
        let due = schedule::due(&mut self.db.read().await?, self.stale_after, self.clock.now()).await?;
        self.refresh(due, changes, progress).await
    }

    async fn refresh(&self, ids: Vec<i64>, changes: &Changes, progress: &Progress) -> Result<()> {
        for id in ids.into_iter().take_while(|_| progress.may_go_on()) {
            // A feed that the deadline cuts off stays due, and is the first of the next run.
            let Some(download) = progress.within(self.download(id, false, 0)).await else { break };
            match async { self.store(changes.by_system(), download?).await }.await {
                Ok(feed) => progress.add(feed.last_error.is_none().into()),
                // Removed or changed meanwhile.
                Err(Error::NotFound | Error::Conflict(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// After the GeoIP files have been replaced.
    pub async fn renew_geoip_feeds(&self, changes: &Changes, progress: &Progress) -> Result<()> {
        let mut conn = self.db.write().await?;
        let renewed = store::renew_geoip_feeds(&mut conn, self.clock.now()).await?;
        conn.commit().await?;
        self.refresh(renewed, changes, progress).await
    }

    /// Holds no lock and no connection while the feed's server takes its time. A partner may take `wait` seconds.
    pub(super) async fn download(&self, feed_id: i64, force: bool, wait: u32) -> Result<Download> {
        let source = store::source(&mut self.db.read().await?, feed_id).await?;
        if let Ok(area) = source.url.parse() {
            return Ok(Download { feed_id, source, force, origin: Origin::Geoip(area) });
        }
        let known = Validators { etag: source.http_etag.clone(), last_modified: source.http_last_modified.clone() };
        let mut request = Request {
            known: if force { Validators::default() } else { known },
            user_agent: self.contact.as_ref().map(|contact| format!("IRDB/{} ({contact})", env!("CARGO_PKG_VERSION"))),
            secret_headers: headers::to_send(&headers::parse(source.headers_json.as_deref())?)?,
        };
        let fetcher = Fetcher::new(self.allow_private_urls);
        if partner::is_partner(&source.url, source.kind) {
            let url = partner::changes_url(&source.url, std::mem::take(&mut request.known).etag.as_deref(), wait);
            let reply = fetcher.get(&url, &request).await;
            let read = move || partner::Changes::read(reply?.as_ref().map_or(&[], |(body, _)| body));
            return Ok(Download { feed_id, source, force, origin: Origin::Partner(spawn_blocking(read).await?) });
        }
        let file = fetcher.get(&source.url, &request).await;
        Ok(Download { feed_id, source, force, origin: Origin::File(file) })
    }

    async fn read_area(&self, area: Area, source: &Source, force: bool) -> Result<Attempt<Content>> {
        let (databases, kind) = (self.geoip.current().await, source.kind);
        let edition = Validators { etag: databases.edition().map(|edition| edition.to_string()), last_modified: None };
        if !force && edition.etag.is_some() && edition.etag == source.http_etag {
            return Ok(Ok(None));
        }
        let content =
            spawn_blocking(move || databases.networks_of(&area).map(|all| Content::of_area(all, kind))).await?;
        Ok(content.map(|content| Some((content, edition))).map_err(Failure::from))
    }

    /// Why the new content should not replace the old, if it should not.
    async fn doubt(&self, feed_id: i64, content: &Content, before: &Source) -> Result<Option<String>> {
        let (entries, ipv4, ipv6) =
            (content.entry_count(), content.ipv4_count, content::ipv6_size(content.outermost()));
        let (mut conn, now) = (self.db.snapshot().await?, self.clock.now());
        let entries_before = before.entry_count.saturating_sub(content::expired_count(&mut conn, feed_id, now).await?);
        let is_first = before.is_another_list || entries_before == 0;
        // To lose an allowance would block its addresses, so only a block feed empties by itself.
        let has_stayed_empty = before.empty_since.is_some_and(|since| now - since >= EMPTY_BELIEVED_AFTER);
        if content.is_empty_list {
            let is_believed = is_first || (has_stayed_empty && before.kind == FeedKind::Block);
            return Ok((!is_believed).then(|| EMPTY_LIST.to_owned()));
        }
        if (entries + content.ended) * 10 < entries_before && !is_first && !content.is_from_partner {
            return Ok(Some(format!("the feed shrank from {entries_before} entries to {entries}, under a tenth")));
        }
        // A country is as large as it is.
        if is_first && before.url.parse::<Area>().is_ok() {
            return Ok(None);
        }
        if ipv4 > FIVE_PERCENT_OF_IPV4 && ipv4 > 2 * before.ipv4_count {
            return Ok(Some(format!(
                "the feed grew from {} IPv4 addresses to {ipv4}, over 5% of all",
                before.ipv4_count
            )));
        }
        if ipv6 <= A_SLASH_12 {
            return Ok(None);
        }
        let ipv6_before = content::ipv6_size(content::unexpired(&mut conn, feed_id, now).await?);
        Ok((ipv6 > 2 * ipv6_before)
            .then(|| format!("the feed grew from {ipv6_before} IPv6 /48s to {ipv6}, over a /12 in all")))
    }

    /// Turns content that must not replace the old into a failure.
    async fn judge(
        &self,
        feed_id: i64,
        attempt: Attempt<Content>,
        source: &Source,
        force: bool,
    ) -> Result<Attempt<Content>> {
        let refusal = match &attempt {
            Ok(Some((content, _)))
                if content.entry_count() + content.ended == 0 && !content.is_empty_list && !content.is_from_partner =>
            {
                Some("the download has no entries but private or too wide ones".to_owned())
            }
            Ok(Some((content, _))) if !force => self
                .doubt(feed_id, content, source)
                .await?
                .map(|doubt| format!("{doubt}; a refresh with force accepts that")),
            _ => None,
        };
        Ok(refusal.map_or(attempt, |refusal| Err(refusal.into())))
    }

    pub(super) async fn store(&self, editor: Editor, download: Download) -> Result<Feed> {
        let Download { feed_id, source, force, origin } = download;
        let _alone = self.bulk.hold().await;
        // A partner changes all day, and the lists' history has each change.
        let is_routine = matches!(&origin, Origin::Partner(Ok(changes)) if !changes.reset);
        let attempt = match origin {
            Origin::Partner(Err(failure)) => Err(failure),
            Origin::Partner(Ok(changes)) => {
                let stored = content::unexpired(&mut self.db.snapshot().await?, feed_id, self.clock.now()).await?;
                Ok(Some(spawn_blocking(|| changes.applied_to(stored)).await?))
            }
            Origin::File(file) => read(file, &source, self.clock.now()).await?,
            Origin::Geoip(area) => self.read_area(area, &source, force).await?,
        };
        let is_empty_list = matches!(&attempt, Ok(Some((content, _))) if content.is_empty_list);
        let attempt = self.judge(feed_id, attempt, &source, force).await?;

        let mut change = editor.begin().await?;
        let current = store::source(&mut change.conn, feed_id).await?;
        let (before, now): (Feed, _) = (change.find(feed_id).await?, change.now);
        if !current.is_same_file(&source) {
            return Err(Error::conflict("feed", "changed while it was being fetched"));
        }
        // Another refresh has ended meanwhile. Its copy is about as new, and this one was judged against the one before.
        if current != source {
            return Ok(before);
        }

        let mut fields =
            fields! { last_attempt_at: now, last_error: attempt.as_ref().err().map(|failure| &failure.reason) };
        fields = fields.with(
            fields! { empty_since: is_empty_list.then(|| source.empty_since.map_or(now, |since| since.min(now))) },
        );
        let mut shapes_lists = attempt.is_ok() && self.stale_after.is_stale(&before, now);
        match attempt {
            Ok(fetched) => {
                fields = fields.with(fields! { last_success_at: now, is_another_list: false });
                fields = fields.with(schedule::after_attempt(&before, 0, None, now));
                // Even with the same entries, it now goes stale later.
                change.announce([Changed::Feed]);
                if let Some((content, Validators { etag, last_modified })) = fetched {
                    fields = fields.with(
                        fields! { skipped_count: content.skipped, http_etag: etag, http_last_modified: last_modified },
                    );
                    if content.hash != source.content_hash {
                        fields = fields.with(content::replace(&mut change.conn, feed_id, &content).await?);
                        shapes_lists = true;
                    }
                }
            }
            Err(failure) => {
                tracing::warn!(feed = before.name, reason = failure.reason, "a feed keeps its last good copy");
                fields = fields.with(schedule::after_attempt(&before, source.failures + 1, failure.pause(now), now));
            }
        }
        change.conn.execute(fields.update(Feed::TABLE, feed_id)).await?;
        let after: Feed = change.find(feed_id).await?;
        // A scheduled fetch that changes no list would only bury the log.
        if (shapes_lists && !is_routine) || change.actor.kind != ActorKind::System {
            let target = Target { kind: Feed::TARGET, id: Some(feed_id), ..Target::default() };
            change.audit(target, "refreshed", Some(&before), Some(&after)).await?;
        }
        change.commit_with(after).await
    }
}

async fn read(file: Attempt<Buffer>, source: &Source, now: Timestamp) -> Result<Attempt<Content>> {
    let (file, validators) = match file {
        Ok(Some(download)) => download,
        other => return Ok(other.map(|_| None)),
    };
    let (kind, column) = (source.kind, source.address_column.clone());
    Ok(match spawn_blocking(move || Content::read(&file, kind, column.as_deref(), now)).await? {
        // What was left out rests on the clock, which may be wrong, so the file is fetched whole next time too.
        Ok(content) if content.ended > 0 => Ok(Some((content, Validators::default()))),
        Ok(content) => Ok(Some((content, validators))),
        Err(refusal) => {
            let headers = headers::parse(source.headers_json.as_deref())?;
            let refusal = headers::without_secrets(&refusal.to_string(), &source.url, &headers);
            Err(format!("the download was refused: {refusal}").into())
        }
    })
}
