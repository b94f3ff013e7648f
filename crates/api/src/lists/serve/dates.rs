//! `Last-Modified`, and whether `If-Modified-Since` names the list that is being served.
//!
//! A date has whole seconds, and a list can change many times in one. So the journal gives each version a later date
//! than the one before, a few seconds ahead of the clock if need be. Where a date may stand for two versions, the
//! whole list is sent.

use std::time::SystemTime;

use irdb_core::Timestamp;

use super::{options::Options, variant::Variant};
use crate::{
    lists::{journal::MOST_LEAD, live::Version},
    platform::clock,
};

pub struct LastModified {
    at: Timestamp,
    /// Whether no other version can have been sent with this date.
    is_unique: bool,
    /// A later date up to this one may be from before a restore, or from a wrong clock.
    known_since: Timestamp,
    now: Timestamp,
}

impl LastModified {
    /// `policy_set_at` is when the consumer was moved to this list.
    pub fn of(version: &Version, options: &Options, variant: &Variant, policy_set_at: Option<Timestamp>) -> Self {
        let now = version.listing.now;
        let last_step = version.last_recorded.as_ref().and_then(|it| Some((it.last_step()?, it.latest_date)));
        // A step from the future was dated by a wrong clock.
        let Some((step, latest_date)) = last_step.filter(|(step, _)| step.date() - now <= clock::TOLERANCE) else {
            return Self { at: now, is_unique: false, known_since: Timestamp::MAX, now };
        };
        let known_since = version.journal_opened_at.max(latest_date);
        let mut date = Self { at: step.date(), is_unique: step.date_lead < MOST_LEAD, known_since, now };
        if version.recorded.is_none() {
            // The journal will date this list later, and no date that was sent before names it.
            (date.is_unique, date.known_since) = (false, Timestamp::MAX);
        }
        if options.depends_on_scores() {
            date.at = date.at.max(variant.made_at);
        }
        // Past any date of the list that it had before.
        if let Some(moved_at) = policy_set_at.filter(|moved_at| *moved_at + MOST_LEAD >= date.at) {
            date.at = moved_at + MOST_LEAD + 1;
            date.is_unique = version.recorded.is_some() && step.at < moved_at && !options.depends_on_scores();
        }
        date
    }

    pub fn header(&self) -> String {
        httpdate::fmt_http_date(self.at.to_datetime().into())
    }

    pub fn is_unmodified_since(&self, header: &str) -> bool {
        let since =
            httpdate::parse_http_date(header).ok().and_then(|date| date.duration_since(SystemTime::UNIX_EPOCH).ok());
        let since =
            since.map(|it| Timestamp::MIN + it.as_secs() as i64).filter(|it| *it - self.now <= clock::TOLERANCE);
        since.is_some_and(|since| (since == self.at && self.is_unique) || since > self.at.max(self.known_since))
    }
}
