//! The reporters who have lately seen each address. They are kept only while some policy asks for agreement.

use std::{
    cmp::Reverse,
    collections::HashMap,
    sync::{Arc, OnceLock},
};

use futures_util::FutureExt;
use irdb_core::{Ip, Network, Timestamp, verdict::Agreement};
use itertools::Itertools;

use super::{Needs, Rules};
use crate::{
    lists::table::{Buffered, Sorter, Table, Timed, Value},
    platform::{
        db::Conn,
        error::{Error, Result},
        events::Sighting,
        workers::OwnThread,
    },
    reputation::reports::sightings,
};

/// A reporter's last sighting, in Unix time.
#[derive(Clone, Copy, PartialEq)]
#[repr(C, packed)]
struct Witness {
    reporter: u32,
    observed: u32,
    /// The `agreement_days` for which it is next too old.
    days: u16,
}

impl Value for Witness {
    type Note = OnceLock<Timestamp>;
    const ROWS_PER_PIECE: u64 = 192;
}

impl Timed for Witness {
    fn due(self) -> Timestamp {
        Agreement::end_of(self.observed(), self.days.into())
    }
}

fn seconds(time: Timestamp) -> u32 {
    time.unix().try_into().unwrap_or(u32::MAX)
}

impl Witness {
    fn of(sighting: &Sighting) -> Self {
        Self { reporter: sighting.reporter_id as u32, observed: seconds(sighting.observed), days: 0 }
    }

    fn observed(self) -> Timestamp {
        Timestamp::from_unix(self.observed.into())
    }
}

/// Leaves the rows that are worth keeping of one address or prefix.
fn keep_newest(all: &mut Vec<Witness>, needs: &Needs, now: Timestamp) {
    all.sort_unstable_by_key(|witness| (witness.reporter, Reverse(witness.observed)));
    all.dedup_by_key(|witness| witness.reporter);
    all.sort_by_key(|witness| Reverse(witness.observed));
    all.truncate(needs.reporters as usize);
    all.retain_mut(|witness| {
        let days = needs.agreement_days.iter().find(|days| Agreement::end_of(witness.observed(), **days) > now);
        days.map(|days| witness.days = (*days).try_into().unwrap_or(u16::MAX)).is_some()
    });
}

/// An address's rows, or a prefix's, are its newest witnesses, newest first, and no more than any policy asks for.
#[derive(Clone, Default)]
pub struct Witnesses {
    table: Buffered<Witness>,
    needs: Arc<Needs>,
}

impl Witnesses {
    /// Of addresses only, from the reports up to `last_id`. `conn` is a snapshot.
    pub async fn read(
        conn: &mut Conn,
        last_id: i64,
        needs: Arc<Needs>,
        thread: &OwnThread,
        now: Timestamp,
    ) -> Result<Self> {
        let witnesses = Self { table: Buffered::default(), needs };
        let Some(since) = witnesses.needs.sightings_since(now) else { return Ok(witnesses) };
        // Each chunk is sorted in while the next is read.
        let mut sorting = thread.run(|| Ok(Sorter::default())).boxed();
        for ids in sightings::runs_of_ids(conn, since, last_id).await? {
            let scanned = sightings::scan(conn, since, ids).await?;
            let mut sorter = sorting.await??;
            sorting = thread
                .run(move || {
                    // One busy address must not take a row for each of its reports.
                    let in_order =
                        scanned.into_iter().sorted_unstable_by_key(|it| (it.ip, it.reporter_id, Reverse(it.observed)));
                    let last_of_each = in_order.dedup_by(|a, b| (a.ip, a.reporter_id) == (b.ip, b.reporter_id));
                    last_of_each.for_each(|sighting| sorter.push(sighting.ip.into(), Witness::of(&sighting)));
                    Ok::<_, Error>(sorter)
                })
                .boxed();
        }
        let sorter = sorting.await??;
        let read = thread.run(move || {
            let by_address = sorter.into_rows().chunk_by(|(address, _)| *address);
            let rows = by_address.into_iter().flat_map(|(address, all)| {
                let mut all = Vec::from_iter(all.map(|(_, witness)| witness));
                keep_newest(&mut all, &witnesses.needs, now);
                all.into_iter().map(move |it| (address, it))
            });
            Self { table: Table::from_iter(rows).into(), needs: witnesses.needs.clone() }
        });
        read.await
    }

    /// Returns the addresses for which that may have changed a list.
    pub fn put<'a>(&mut self, sightings: impl IntoIterator<Item = &'a Sighting>, now: Timestamp) -> Vec<Ip> {
        let (Self { table, needs }, mut touched) = (self, Vec::new());
        if needs.reporters == 0 {
            return touched;
        }
        let by_address = sightings.into_iter().map(|sighting| (sighting.ip.into(), sighting));
        table.edit(by_address, |sighting, all| {
            all.push(Witness::of(sighting));
            let is_alone = all.iter().map(|witness| witness.reporter).all_equal();
            keep_newest(all, needs, now);
            touched.extend((!is_alone || needs.sums(sighting.ip)).then_some(sighting.ip));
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
        self.table.edit(due.iter().map(|subject| (*subject, ())), |(), all| keep_newest(all, &self.needs, now));
        due
    }

    /// Gives a prefix the witnesses of the addresses in it.
    pub fn gather(&mut self, prefix: Network, now: Timestamp) {
        let mut last: HashMap<u32, u32> = HashMap::new();
        for (_, witness) in self.table.within(prefix).filter(|(subject, _)| subject.is_single()) {
            let observed = last.entry(witness.reporter).or_default();
            *observed = witness.observed.max(*observed);
        }
        self.table.edit([(prefix, ())], |(), all| {
            *all = last.drain().map(|(reporter, observed)| Witness { reporter, observed, days: 0 }).collect();
            keep_newest(all, &self.needs, now);
        });
    }

    pub fn next_due(&self) -> Timestamp {
        self.table.next_due()
    }

    /// `None` if the policy asks for none.
    pub fn agreement(&self, rules: &Rules, subject: Network, now: Timestamp) -> Option<Agreement> {
        rules.agreement(self.table.get(subject).map(Witness::observed), now)
    }
}
