//! Puts the API's verdicts on an address into words. It decides nothing itself.

use irdb_core::{
    Timestamp,
    score::meets,
    wire::{CategoryScore, FeedKind, FeedMatch, IpDetail, ListingReason, PolicyVerdict, counts_for},
};

use crate::view::{Count, Decimal, Label, Tone, in_words};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Blocked,
    Allowed,
    Clear,
}

pub struct Verdict {
    pub standing: Standing,
    pub scope: String,
    /// The scores behind it. Blocks, allow entries and feeds are shown with their own controls.
    pub scores: Vec<String>,
    /// When the standing ends by itself, if it does.
    pub until: Option<Timestamp>,
}

impl Verdict {
    pub fn of(detail: &IpDetail) -> Self {
        let listing: Vec<&PolicyVerdict> = detail.policies.iter().filter(|policy| policy.listed).collect();
        if !listing.is_empty() {
            // The reasons and the end are those of the policies that firewalls really have, if any of these lists it.
            let in_use = Vec::from_iter(listing.iter().copied().filter(|policy| policy.consumers > 0));
            let is_unenforced = in_use.is_empty() && detail.policies.iter().any(|policy| policy.consumers > 0);
            let (count, listing) = (listing.len(), if in_use.is_empty() { listing } else { in_use });
            let names = in_words(listing.iter().map(|policy| &policy.policy));
            let over = detail.scores.iter().filter_map(|score| {
                let meeting = listing.iter().filter(|policy| policy.categories.contains(&score.category));
                let meeting = meeting.filter(|policy| policy.prefix.is_none() && want_of_reporters(policy).is_none());
                let met = meeting.filter_map(|policy| Some((&policy.policy, policy.thresholds.get(&score.category)?)));
                let (policy, highest) = met.max_by(|(_, a), (_, b)| a.total_cmp(b))?;
                let (category, score) = (&score.category, score.score.score());
                Some(format!("Its {category} score of {score} meets the {policy} threshold of {highest}."))
            });
            let summed = listing.iter().filter(|policy| policy.reason == Some(ListingReason::Scored));
            let summed = summed.filter_map(|policy| {
                Some(format!("The scores within {} add up to a threshold of {}.", policy.prefix?, policy.policy))
            });
            let banned = listing.iter().find(|policy| policy.reason == Some(ListingReason::Banned));
            let banned = banned.map(|policy| format!("A reporter has banned it, and {} honours bans.", policy.policy));
            let in_subnet = listing.iter().find_map(|policy| Some((&policy.policy, policy.subnet.as_ref()?)));
            let in_subnet =
                in_subnet.map(|(policy, it)| format!("{}, so {policy} lists all of {}.", it.summary, it.cidr));
            let unenforced = is_unenforced.then(|| "No consumer has a policy that lists it.".to_owned());
            return Self {
                standing: Standing::Blocked,
                scope: match (listing.len(), detail.policies.len()) {
                    (_, all) if count == all && all > 1 => "by every policy".to_owned(),
                    (..=3, _) => format!("by {names}"),
                    (_, all) => format!("by {count} of {all} policies"),
                },
                scores: over.chain(summed).chain(banned).chain(in_subnet).chain(unenforced).collect(),
                until: last_of(listing.iter().map(|policy| policy.listed_until)),
            };
        }
        let allow_feeds = detail.feeds.iter().filter(|feed| feed.kind == FeedKind::Allow && feed.policy_ids.is_none());
        let for_all = detail.allowlist.iter().filter(|entry| entry.policy_ids.is_none());
        let ends: Vec<_> = for_all.map(|entry| entry.expires_at).chain(allow_feeds.map(|_| None)).collect();
        if !ends.is_empty() {
            let scope = "whatever is reported".to_owned();
            return Self { standing: Standing::Allowed, scope, scores: Vec::new(), until: last_of(ends.into_iter()) };
        }
        let is_judged = |category: &String| detail.policies.iter().any(|it| it.thresholds.contains_key(category));
        let score = match detail.scores.first() {
            _ if let Some(protection) = detail.policies.iter().find_map(protection) => {
                format!("{}.", protection.label())
            }
            _ if let Some(want) = detail.policies.iter().find_map(want_of_reporters) => {
                format!("A score meets a threshold, but it has only {want}.")
            }
            _ if let Some(days) = detail.policies.iter().find_map(|policy| outlasted_days(detail, policy)) => {
                format!("A score meets a threshold, but its last report is over {} old.", days.of("day", "days"))
            }
            Some(top) if detail.policies.iter().any(|policy| !policy.categories.is_empty()) => {
                format!("Its highest score is {}, in {}.", top.score.score(), top.category)
            }
            Some(top) if !is_judged(&top.category) => {
                format!("Its highest score is {}, in {}, which no policy counts.", top.score.score(), top.category)
            }
            Some(top) => {
                format!("No score meets a threshold. Its highest is {}, in {}.", top.score.score(), top.category)
            }
            None if detail.recent_reports.is_empty() => "Nobody has reported this address.".to_owned(),
            None => "Its reports no longer count.".to_owned(),
        };
        Self { standing: Standing::Clear, scope: "by any policy".to_owned(), scores: vec![score], until: None }
    }

    pub fn is_blocked(&self) -> bool {
        self.standing == Standing::Blocked
    }

    pub fn is_allowed(&self) -> bool {
        self.standing == Standing::Allowed
    }

    pub fn block_label(&self, detail: &IpDetail) -> &'static str {
        let counts = detail.policies.iter().any(|policy| policy.reason == Some(ListingReason::Manual));
        if counts { "Manual block" } else { "Manual block without effect" }
    }

    pub fn feed_caveat(&self, detail: &IpDetail, feed: &FeedMatch) -> &'static str {
        let is_included = detail.policies.iter().any(|policy| policy.feed_ids.contains(&feed.feed_id));
        match feed.kind {
            FeedKind::Block if self.is_allowed() => ", but the allowlist wins",
            FeedKind::Block if !is_included => ", but no policy includes that feed",
            _ => "",
        }
    }

    /// Its word, its colour and its icon.
    pub fn look(&self) -> (&'static str, Tone, &'static str) {
        match self.standing {
            Standing::Blocked => ("Blocked", Tone::Bad, "block"),
            Standing::Allowed => ("Allowed", Tone::Good, "allow"),
            Standing::Clear => ("Not blocked", Tone::Plain, "allow"),
        }
    }
}

/// What keeps a score from listing an address that is not listed, other than the policy's own exception.
fn protection(policy: &PolicyVerdict) -> Option<ListingReason> {
    policy.reason.filter(|reason| *reason != ListingReason::Allowlisted)
}

/// The latest of some ends, of which `None` never comes.
fn last_of(ends: impl Iterator<Item = Option<Timestamp>>) -> Option<Timestamp> {
    ends.collect::<Option<Vec<_>>>()?.into_iter().max()
}

/// Such as `1 of 2 reporters`, if only that keeps a score or a ban from listing the address.
fn want_of_reporters(policy: &PolicyVerdict) -> Option<&str> {
    let lacking = policy.agreement.as_ref().filter(|it| {
        it.reporters < it.min_reporters && (!policy.categories.is_empty() || policy.banned_until.is_some())
    });
    lacking.map(|agreement| &*agreement.summary)
}

/// The policy's `max_listed_days`, if only that keeps one of the address's own scores from listing it.
fn outlasted_days(detail: &IpDetail, policy: &PolicyVerdict) -> Option<u32> {
    let is_high = |it: &CategoryScore| policy.thresholds.get(&it.category).is_some_and(|least| meets(it.score, *least));
    policy.max_listed_days.filter(|_| policy.categories.is_empty() && detail.scores.iter().any(is_high))
}

/// Why one policy lists the address, or does not.
pub fn why(detail: &IpDetail, policy: &PolicyVerdict) -> String {
    let judged = detail.scores.iter().filter_map(|score| Some((score, policy.thresholds.get(&score.category)?)));
    let closest = judged.max_by(|(a, of_a), (b, of_b)| (a.score / *of_a).total_cmp(&(b.score / *of_b)));
    let others = match policy.categories.len() {
        ..=1 => String::new(),
        all => format!(" (and {} more)", all - 1),
    };
    let compared = |sign: &str| match policy.prefix {
        Some(prefix) => Some(format!("The sum of {prefix} {sign} its threshold")),
        None => {
            closest.map(|(it, threshold)| format!("{} {} {sign} {threshold}{others}", it.category, it.score.score()))
        }
    };
    let counts = !policy.categories.is_empty() && want_of_reporters(policy).is_none();
    // A score can outlast the block or the feed entry, and then it is what sets the end.
    let and_score = |cause: &str| match compared("≥").filter(|_| counts) {
        Some(score) => format!("{cause}, and {score}"),
        None => cause.to_owned(),
    };
    match policy.reason {
        Some(ListingReason::Manual) => and_score("Manual block"),
        Some(ListingReason::Feed) => and_score("In a block feed"),
        Some(ListingReason::Allowlisted) => "The allowlist wins".to_owned(),
        Some(ListingReason::Scored) => compared("≥").unwrap_or_else(|| "Its score".to_owned()),
        Some(ListingReason::Banned) => "Banned by a reporter".to_owned(),
        Some(ListingReason::Subnet) if let Some(subnet) = &policy.subnet => subnet.summary.clone(),
        Some(protection) => protection.label().to_owned(),
        None if let Some(want) = want_of_reporters(policy) => format!("Only {want}"),
        None if let Some(days) = outlasted_days(detail, policy) => {
            format!("Not reported for {}", days.of("day", "days"))
        }
        None if detail.manual_blocks.iter().any(|it| counts_for(&it.policy_ids, policy.policy_id)) => {
            "Leaves out manual blocks".to_owned()
        }
        None => compared("<").unwrap_or_else(|| "No score that counts here".to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_open_end_outlasts_every_date() {
        let at = |second| Some(Timestamp::from_unix(second));
        assert_eq!(last_of([at(5), at(9), at(7)].into_iter()), at(9));
        assert_eq!(last_of([at(5), None].into_iter()), None);
    }
}
