//! The reporters who have lately seen each address. They are kept only while some policy asks for agreement.

use std::{cmp::Reverse, sync::OnceLock};

use irdb_core::{DAY, Ip, Network, Timestamp, wire::ReporterAgreement};
use itertools::Itertools;

use crate::{
    rules::Rules,
    scope::Scope,
    table::{Buffered, Sorter, Timed, Value},
};

/// A report that counts towards agreement.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub ip: Ip,
    pub reporter_id: i64,
    pub observed: Timestamp,
}

/// How many reporters have lately seen an address, and how many a policy asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Agreement {
    pub reporters: u32,
    pub needed: u32,
    /// The first second at which they are too few, if nothing more is reported.
    pub until: Timestamp,
}

impl Agreement {
    /// Returns whether enough reporters agree for a score or a ban to list the address.
    pub fn is_reached(&self) -> bool {
        self.reporters >= self.needed
    }
}

impl From<Agreement> for ReporterAgreement {
    fn from(Agreement { reporters, needed, .. }: Agreement) -> Self {
        Self { reporters, min_reporters: needed, summary: format!("{} of {needed} reporters", reporters.min(needed)) }
    }
}

/// When one reporter last reported an address or a prefix, in Unix time.
#[derive(Clone, Copy, PartialEq)]
#[repr(C, packed)]
pub struct Row {
    reporter: u32,
    observed: u32,
    /// The `agreement_days` for which it is next too old.
    days: u16,
}

impl Value for Row {
    type Note = OnceLock<Timestamp>;
    const ROWS_PER_PIECE: u64 = 192;
}

impl Timed for Row {
    fn due(self) -> Timestamp {
        self.end_after(self.days.into())
    }
}

impl Row {
    /// Packs a sighting into a row. The row's due time is set later, if it turns out to be worth keeping.
    pub fn of(sighting: &Sighting) -> Self {
        let observed = sighting.observed.unix().try_into().unwrap_or(u32::MAX);
        Self { reporter: sighting.reporter_id as u32, observed, days: 0 }
    }

    /// The first second at which it is older than `days`.
    fn end_after(self, days: u32) -> Timestamp {
        Timestamp::from_unix(self.observed.into()) + i64::from(days) * DAY + 1
    }
}

/// Leaves the rows that are worth keeping of one address or prefix.
fn keep_newest(all: &mut Vec<Row>, scope: &Scope, now: Timestamp) {
    all.sort_unstable_by_key(|row| (row.reporter, Reverse(row.observed)));
    all.dedup_by_key(|row| row.reporter);
    all.sort_by_key(|row| Reverse(row.observed));
    all.truncate(scope.reporters as usize);
    all.retain_mut(|row| {
        let days = scope.agreement_days.iter().find(|days| row.end_after(**days) > now);
        days.map(|days| row.days = (*days).try_into().unwrap_or(u16::MAX)).is_some()
    });
}

/// The newest sightings of each address and prefix, newest first: one for each reporter, and no more than any policy
/// asks for.
#[derive(Clone, Default)]
pub struct Sightings(pub Buffered<Row>);

impl Sightings {
    /// Builds the table from the sightings of single addresses. The rows of their prefixes are left to `gather`.
    pub fn of(sorter: Sorter<Row>, scope: &Scope, now: Timestamp) -> Self {
        let by_address = sorter.into_rows().chunk_by(|(address, _)| *address);
        let rows = by_address.into_iter().flat_map(|(address, all)| {
            let mut all = Vec::from_iter(all.map(|(_, row)| row));
            keep_newest(&mut all, scope, now);
            all.into_iter().map(move |row| (address, row))
        });
        Self(rows.collect())
    }

    /// Records each sighting for its address and for the prefixes around that. Returns the addresses for which a list
    /// may have changed.
    pub fn put(&mut self, sightings: &[Sighting], scope: &Scope, now: Timestamp) -> Vec<Network> {
        let (mut touched, kept) = (Vec::new(), sightings.iter().filter(|_| scope.reporters > 0));
        let rows = kept.flat_map(|it| scope.prefixes_of(it.ip).chain([it.ip.into()]).map(move |subject| (subject, it)));
        self.0.edit(rows, |sighting, all| {
            all.push(Row::of(sighting));
            touched.extend((!all.iter().map(|row| row.reporter).all_equal()).then_some(Network::from(sighting.ip)));
            keep_newest(all, scope, now);
        });
        touched
    }

    /// Drops the sightings that are too old, and returns the addresses and prefixes that had one come due.
    pub fn move_on(&mut self, scope: &Scope, now: Timestamp) -> Vec<Network> {
        let due: Vec<Network> = self.0.due_by(now).map(|(subject, _)| subject).dedup().collect();
        self.0.edit(due.iter().map(|subject| (*subject, ())), |(), all| keep_newest(all, scope, now));
        due
    }

    /// Gives each prefix the sightings of the addresses in it, and no others.
    pub fn gather(&mut self, prefixes: &[Network], scope: &Scope, now: Timestamp) {
        let before = self.0.clone();
        self.0.edit(prefixes.iter().map(|prefix| (*prefix, *prefix)), |prefix, all| {
            *all = before.within(prefix).filter(|(subject, _)| subject.is_single()).map(|(_, row)| row).collect();
            keep_newest(all, scope, now);
        });
    }

    /// Counts the reporters that have seen `subject` within the policy's `agreement_days`. Returns `None` if one
    /// reporter is enough for the policy.
    pub fn agreement(&self, rules: &Rules, subject: Network, now: Timestamp) -> Option<Agreement> {
        let needed = Some(rules.min_reporters).filter(|needed| *needed > 1)?;
        let ends = || self.0.get(subject).map(|row| row.end_after(rules.agreement_days)).take_while(|end| now < *end);
        let until = ends().nth(needed as usize - 1).unwrap_or(Timestamp::MIN);
        Some(Agreement { reporters: ends().count() as u32, needed, until })
    }
}
