//! Whether an address is listed, why, and until when, given what was found about it.

use irdb_core::{
    DAY, Timestamp,
    score::{meets, rounded},
    wire::{ListingReason, ReporterAgreement},
};

/// What one policy goes by, for one address. Each time is the first second at which that source no longer counts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Findings<'a> {
    /// The allowlist and the allow feeds.
    pub allowed_until: Option<Timestamp>,
    /// The manual blocks, if the policy includes them.
    pub blocked_until: Option<Timestamp>,
    /// The policy's block feeds.
    pub fed_until: Option<Timestamp>,
    pub scores: &'a [Measure],
    /// `None` if one reporter is enough.
    pub agreement: Option<Agreement>,
    pub protection: Option<Protection>,
}

/// Why no score lists an address. An unroutable one is not listed by a manual block or a feed either.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Protection {
    Unroutable,
    Private,
    PublicService,
    OwnAddress,
}

impl From<Protection> for ListingReason {
    fn from(protection: Protection) -> Self {
        match protection {
            Protection::Unroutable => Self::Unroutable,
            Protection::Private => Self::Private,
            Protection::PublicService => Self::PublicService,
            Protection::OwnAddress => Self::OwnAddress,
        }
    }
}

/// How many reporters have lately seen an address, beside how many a policy asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Agreement {
    pub reporters: u32,
    pub needed: u32,
    /// The first second at which they are too few, if nothing more is reported.
    pub until: Timestamp,
}

impl Agreement {
    /// The first second at which a sighting is older than `days`.
    pub fn end_of(observed: Timestamp, days: u32) -> Timestamp {
        observed + i64::from(days) * DAY + 1
    }

    /// `last_seen` has each reporter's last sighting, newest first.
    pub fn of(last_seen: impl Iterator<Item = Timestamp>, needed: u32, days: u32, now: Timestamp) -> Self {
        let mut agreement = Self { reporters: 0, needed, until: Timestamp::MIN };
        for end in last_seen.map(|observed| Self::end_of(observed, days)).take_while(|end| now < *end) {
            agreement.reporters += 1;
            if agreement.reporters == needed {
                agreement.until = end;
            }
        }
        agreement
    }

    pub fn is_reached(&self) -> bool {
        self.reporters >= self.needed
    }
}

impl From<Agreement> for ReporterAgreement {
    fn from(Agreement { reporters, needed, .. }: Agreement) -> Self {
        Self { reporters, min_reporters: needed, summary: format!("{} of {needed} reporters", reporters.min(needed)) }
    }
}

/// A score beside the policy's threshold for its category.
#[derive(Clone, Copy, Debug)]
pub struct Measure {
    pub score: f64,
    pub threshold: f64,
    /// The first second at which it is under the threshold, if that has been worked out.
    pub until: Option<Timestamp>,
}

impl Measure {
    pub fn is_reached(&self) -> bool {
        meets(self.score, self.threshold)
    }
}

/// The kinds of source that list an address.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Grounds {
    pub is_manual: bool,
    pub is_scored: bool,
    pub is_fed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Verdict {
    pub listed: bool,
    pub reason: Option<ListingReason>,
    pub grounds: Grounds,
    /// Of a listed address, the highest score that reaches its threshold, as it is shown.
    pub score: Option<f64>,
    /// The first second at which it is off the list if nothing more is reported. `None` if unlisted or open-ended.
    pub until: Option<Timestamp>,
}

impl Verdict {
    fn unlisted(reason: ListingReason) -> Self {
        Self { listed: false, reason: Some(reason), grounds: Grounds::default(), score: None, until: None }
    }
}

/// A protection is given as the reason only when the address would have been listed without it.
pub fn verdict(findings: &Findings<'_>, now: Timestamp) -> Verdict {
    let unprotected = verdict_without_protection(findings, now);
    let Some(protection) = findings.protection.filter(|_| unprotected.listed) else { return unprotected };
    let unscored = verdict_without_protection(&Findings { scores: &[], ..*findings }, now);
    if unscored.listed && protection != Protection::Unroutable {
        return unscored;
    }
    Verdict::unlisted(protection.into())
}

fn verdict_without_protection(findings: &Findings<'_>, now: Timestamp) -> Verdict {
    let in_force = |until: Option<Timestamp>| until.filter(|until| now < *until);
    if in_force(findings.allowed_until).is_some() {
        return Verdict::unlisted(ListingReason::Allowlisted);
    }
    let agreed_until = findings.agreement.map_or(Timestamp::MAX, |agreement| agreement.until);
    let reached = || findings.scores.iter().filter(|measure| now < agreed_until && measure.is_reached());
    // In the order in which they count as the reason. A feed is expected to be renewed, so it promises no end.
    let sources = [
        (ListingReason::Manual, in_force(findings.blocked_until)),
        (
            ListingReason::Scored,
            reached().map(|measure| measure.until.unwrap_or(Timestamp::MAX).min(agreed_until)).max(),
        ),
        (ListingReason::Feed, in_force(findings.fed_until).map(|_| Timestamp::MAX)),
    ];
    let reason = sources.iter().find_map(|(reason, until)| until.map(|_| *reason));
    let last_end = sources.iter().filter_map(|(_, until)| *until).max();
    let [is_manual, is_scored, is_fed] = sources.map(|(_, until)| until.is_some());
    Verdict {
        listed: reason.is_some(),
        reason,
        grounds: Grounds { is_manual, is_scored, is_fed },
        score: reached().map(|measure| rounded(measure.score)).reduce(f64::max),
        until: last_end.filter(|until| *until != Timestamp::MAX),
    }
}

#[cfg(test)]
mod tests {
    use super::{ListingReason::*, *};

    #[test]
    fn the_allowlist_wins_and_an_address_stays_until_its_last_reason_goes() {
        let at = |seconds| Some(Timestamp::from_unix(seconds));
        let scores = [
            Measure { score: 1.495, threshold: 1.5, until: at(30) },
            Measure { score: 2.49, threshold: 2.5, until: None },
        ];
        let all = Findings {
            allowed_until: at(10),
            blocked_until: at(20),
            fed_until: at(40),
            scores: &scores,
            agreement: None,
            protection: None,
        };
        let unfed = Findings { fed_until: None, ..all };
        let agreed = Findings { agreement: at(25).map(|until| Agreement { reporters: 2, needed: 2, until }), ..unfed };
        for (findings, now, listed, reason, score, until) in [
            (all, 9, false, Some(Allowlisted), None, None),
            (all, 10, true, Some(Manual), Some(1.5), None),
            (unfed, 10, true, Some(Manual), Some(1.5), at(30)),
            (agreed, 20, true, Some(Scored), Some(1.5), at(25)),
            (agreed, 25, false, None, None, None),
            (unfed, 20, true, Some(Scored), Some(1.5), at(30)),
            (Findings { protection: Some(Protection::Private), ..unfed }, 10, true, Some(Manual), None, at(20)),
            (Findings { protection: Some(Protection::Private), ..unfed }, 20, false, Some(Private), None, None),
            (Findings { protection: Some(Protection::Unroutable), ..all }, 10, false, Some(Unroutable), None, None),
            (Findings { protection: Some(Protection::Private), ..agreed }, 25, false, None, None, None),
            (Findings { scores: &scores[1..], ..all }, 39, true, Some(Feed), None, None),
            (Findings { scores: &scores[1..], ..all }, 40, false, None, None, None),
        ] {
            let found = verdict(&findings, Timestamp::from_unix(now));
            assert_eq!(found, Verdict { listed, reason, score, until, ..found }, "{now}");
        }
    }
}
