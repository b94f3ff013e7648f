//! The reporters who have lately seen each address. They are kept only while some policy asks for agreement.

use std::{
    cmp::Reverse,
    collections::HashMap,
    sync::{Arc, OnceLock},
};

use irdb_core::{Ip, Network, Timestamp};
use itertools::Itertools;

use crate::{
    entries::all_addresses,
    rules::Rules,
    scope::Scope,
    table::{Buffered, Sorter, Table, Timed, Value},
    verdict::Agreement,
};

/// A report that counts towards agreement.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub ip: Ip,
    pub reporter_id: i64,
    pub observed: Timestamp,
}

/// A reporter's last sighting, in Unix time.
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
        Agreement::end_of(self.observed(), self.days.into())
    }
}

fn seconds(time: Timestamp) -> u32 {
    time.unix().try_into().unwrap_or(u32::MAX)
}

impl Row {
    fn of(sighting: &Sighting) -> Self {
        Self { reporter: sighting.reporter_id as u32, observed: seconds(sighting.observed), days: 0 }
    }

    fn observed(self) -> Timestamp {
        Timestamp::from_unix(self.observed.into())
    }
}

/// Leaves the rows that are worth keeping of one address or prefix.
fn keep_newest(all: &mut Vec<Row>, scope: &Scope, now: Timestamp) {
    all.sort_unstable_by_key(|row| (row.reporter, Reverse(row.observed)));
    all.dedup_by_key(|row| row.reporter);
    all.sort_by_key(|row| Reverse(row.observed));
    all.truncate(scope.reporters as usize);
    all.retain_mut(|row| {
        let days = scope.agreement_days.iter().find(|days| Agreement::end_of(row.observed(), **days) > now);
        days.map(|days| row.days = (*days).try_into().unwrap_or(u16::MAX)).is_some()
    });
}

/// An address's rows, or a prefix's, are its newest sightings, newest first, and no more than any policy asks for.
#[derive(Clone, Default)]
pub struct Sightings {
    table: Buffered<Row>,
    scope: Arc<Scope>,
}

impl Sightings {
    /// Puts sightings among those that [`Sightings::of`] is to take.
    pub fn sort_into(sorter: &mut Sorter<Row>, mut sightings: Vec<Sighting>) {
        // One busy address must not take a row for each of its reports.
        sightings.sort_unstable_by_key(|it| (it.ip, it.reporter_id, Reverse(it.observed)));
        sightings.dedup_by_key(|it| (it.ip, it.reporter_id));
        sightings.iter().for_each(|sighting| sorter.push(sighting.ip.into(), Row::of(sighting)));
    }

    pub fn of(sorter: Sorter<Row>, scope: Arc<Scope>, now: Timestamp) -> Self {
        let by_address = sorter.into_rows().chunk_by(|(address, _)| *address);
        let rows = by_address.into_iter().flat_map(|(address, all)| {
            let mut all = Vec::from_iter(all.map(|(_, row)| row));
            keep_newest(&mut all, &scope, now);
            all.into_iter().map(move |row| (address, row))
        });
        Self { table: Table::from_iter(rows).into(), scope }
    }

    pub fn all(&self) -> impl Iterator<Item = Sighting> {
        let rows = all_addresses().flat_map(|half| self.table.within(half)).filter(|(subject, _)| subject.is_single());
        rows.map(|(address, row)| Sighting {
            ip: address.first(),
            reporter_id: row.reporter.into(),
            observed: row.observed(),
        })
    }

    /// Returns the addresses for which that may have changed a list.
    pub fn put<'a>(&mut self, sightings: impl IntoIterator<Item = &'a Sighting>, now: Timestamp) -> Vec<Ip> {
        let (Self { table, scope }, mut touched) = (self, Vec::new());
        if scope.reporters == 0 {
            return touched;
        }
        let by_address = sightings.into_iter().map(|sighting| (sighting.ip.into(), sighting));
        table.edit(by_address, |sighting, all| {
            all.push(Row::of(sighting));
            let is_alone = all.iter().map(|row| row.reporter).all_equal();
            keep_newest(all, scope, now);
            touched.extend((!is_alone || scope.sums(sighting.ip)).then_some(sighting.ip));
        });
        touched
    }

    pub fn settle_some(&mut self) {
        self.table.settle_some();
    }

    pub fn forget(&mut self, ips: &[Ip]) {
        self.table.remove(ips);
    }

    /// Drops those that are too old, and returns the addresses and prefixes that had one come due.
    pub fn move_on(&mut self, now: Timestamp) -> Vec<Network> {
        let due: Vec<Network> = self.table.due_by(now).map(|(subject, _)| subject).dedup().collect();
        self.table.edit(due.iter().map(|subject| (*subject, ())), |(), all| keep_newest(all, &self.scope, now));
        due
    }

    /// Gives a prefix the sightings of the addresses in it.
    pub fn gather(&mut self, prefix: Network, now: Timestamp) {
        let mut last: HashMap<u32, u32> = HashMap::new();
        for (_, row) in self.table.within(prefix).filter(|(subject, _)| subject.is_single()) {
            let observed = last.entry(row.reporter).or_default();
            *observed = row.observed.max(*observed);
        }
        self.table.edit([(prefix, ())], |(), all| {
            *all = last.drain().map(|(reporter, observed)| Row { reporter, observed, days: 0 }).collect();
            keep_newest(all, &self.scope, now);
        });
    }

    pub fn next_due(&self) -> Timestamp {
        self.table.next_due()
    }

    /// `None` if the policy asks for none.
    pub fn agreement(&self, rules: &Rules, subject: Network, now: Timestamp) -> Option<Agreement> {
        rules.agreement(self.table.get(subject).map(Row::observed), now)
    }
}
