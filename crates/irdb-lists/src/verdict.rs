//! Whether an address is listed, why, and until when.

use irdb_core::{
    Network, Timestamp,
    score::{Score, rounded},
    wire::ListingReason,
};

use itertools::Itertools;

use crate::sightings::Agreement;

/// Everything that decides whether one policy lists one address. Each end time is the first second at which that source
/// no longer counts.
#[derive(Clone, Default)]
pub struct Assessment {
    pub now: Timestamp,
    /// The allowlist and the allow feeds.
    pub(crate) allowed_until: Option<Timestamp>,
    /// The manual blocks, if the policy includes them.
    pub(crate) blocked_until: Option<Timestamp>,
    /// The policy's block feeds.
    pub(crate) fed_until: Option<Timestamp>,
    /// Why no score lists it. An unroutable address is not listed by a manual block or a feed either.
    pub(crate) protection: Option<ListingReason>,
    /// The scores that reach their thresholds, in the order of their categories' slugs.
    pub high_scores: Vec<HighScore>,
    /// The slug and the end of each ban that the policy honours.
    pub bans: Vec<(String, Timestamp)>,
    /// The listed subnet around it, and how many of its other addresses scores list.
    pub subnet: Option<(Network, u32)>,
    /// How many reporters agree on the address. It is `None` if one reporter is enough.
    pub agreement: Option<Agreement>,
    /// False if the caller has to fetch something first, because reports have left a score's decay window or a
    /// protection may have been renewed.
    pub is_exact: bool,
}

/// A score at its threshold or over it.
#[derive(Clone)]
pub struct HighScore {
    /// The address, or the prefix whose scores were added up.
    pub subject: Network,
    pub category_id: i64,
    pub slug: String,
    pub threshold: f64,
    pub score: Score,
    pub value: f64,
    /// The first second at which it is under the threshold. If that can only be told from its reports, this is `None`
    /// and the caller has to set it.
    pub until: Option<Timestamp>,
    /// The first second at which it is past the policy's `max_listed_days`.
    pub longest: Timestamp,
}

/// The kinds of source that list an address.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Grounds {
    pub is_manual: bool,
    /// True if reports list it, whether by a score, a ban or the subnet rule.
    pub is_scored: bool,
    pub is_fed: bool,
}

/// A policy's decision on one address: whether it is listed, why, and until when.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Verdict {
    pub listed: bool,
    pub reason: Option<ListingReason>,
    pub grounds: Grounds,
    /// For a listed address, the highest score that reaches its threshold, rounded as it is shown.
    pub score: Option<f64>,
    /// The first second at which it is off the list if nothing more is reported. `None` if unlisted or open-ended.
    pub until: Option<Timestamp>,
}

impl Assessment {
    /// Decides whether the address is listed. A protection is given as the reason only when the address would have been
    /// listed without it.
    pub fn verdict(&self) -> Verdict {
        let unprotected = self.verdict_with(true);
        let Some(protection) = self.protection.filter(|_| unprotected.listed) else { return unprotected };
        let unscored = Some(self.verdict_with(false)).filter(|it| it.listed && protection != ListingReason::Unroutable);
        unscored.unwrap_or(Verdict { reason: Some(protection), ..Verdict::default() })
    }

    /// The slugs of the categories with a high score or a ban, in order.
    fn reached_categories(self) -> Vec<String> {
        let scored = self.high_scores.into_iter().map(|high| high.slug);
        scored.chain(self.bans.into_iter().map(|(slug, _)| slug)).sorted().dedup().collect()
    }

    /// Returns in order the slugs of the categories whose scores or bans list the address.
    pub fn categories(self) -> Vec<String> {
        let is_agreed = self.agreement.is_none_or(|agreement| agreement.is_reached());
        if is_agreed && self.verdict().grounds.is_scored { self.reached_categories() } else { Vec::new() }
    }

    fn verdict_with(&self, reports_count: bool) -> Verdict {
        let in_force = |until: Option<Timestamp>| until.filter(|until| self.now < *until);
        if in_force(self.allowed_until).is_some() {
            return Verdict { reason: Some(ListingReason::Allowlisted), ..Verdict::default() };
        }
        let agreed_until = self.agreement.map_or(Timestamp::MAX, |agreement| agreement.until);
        let is_agreed = reports_count && self.now < agreed_until;
        let agreed = || self.high_scores.iter().filter(|_| is_agreed);
        let scored_until = agreed().map(|high| high.until.unwrap_or(Timestamp::MAX).min(high.longest)).max();
        let banned_until = self.bans.iter().filter(|_| is_agreed).map(|(_, until)| *until).max();
        // In the order in which they count as the reason. A subnet or a feed is expected to be renewed, so it promises no end.
        let sources = [
            (ListingReason::Manual, in_force(self.blocked_until)),
            (ListingReason::Scored, scored_until.map(|until| until.min(agreed_until))),
            (ListingReason::Banned, banned_until.map(|until| until.min(agreed_until))),
            (ListingReason::Subnet, self.subnet.filter(|_| reports_count).map(|_| Timestamp::MAX)),
            (ListingReason::Feed, in_force(self.fed_until).map(|_| Timestamp::MAX)),
        ];
        let reason = sources.iter().find_map(|(reason, until)| until.map(|_| *reason));
        let [is_manual, is_scored, is_banned, is_in_subnet, is_fed] = sources.map(|(_, until)| until.is_some());
        let is_scored = is_scored || is_banned || is_in_subnet;
        Verdict {
            listed: reason.is_some(),
            reason,
            grounds: Grounds { is_manual, is_scored, is_fed },
            score: agreed().map(|high| rounded(high.value)).reduce(f64::max),
            until: sources.iter().filter_map(|(_, until)| *until).max().filter(|until| *until != Timestamp::MAX),
        }
    }
}
