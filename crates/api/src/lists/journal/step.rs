//! One row of the journal: entries that entered or left one list within one second, packed.

use std::net::IpAddr;

use irdb_core::{
    Ip, Network, Timestamp,
    wire::{ChangeCause, ListAction},
};
use irdb_lists::EntryChange;
use serde::Deserialize;

use crate::platform::{
    db::Blob,
    error::{Error, Result},
};

/// A larger change takes several steps, which are committed together. They are small because SQLite's thread frees each
/// value that it has stored, and the allocator lets a hundred of those wait for the thread that made them.
pub const CHANGES_PER_STEP: u32 = 4096;

/// How far a date may run ahead so as to differ from the one before.
pub const MOST_LEAD: i64 = 10;

/// A cause is stored as its place here, so this may only grow at its end.
const CAUSES: [ChangeCause; 13] = [
    ChangeCause::Reports,
    ChangeCause::Decay,
    ChangeCause::ManualBlock,
    ChangeCause::Feed,
    ChangeCause::Allowlist,
    ChangeCause::PolicyEdit,
    ChangeCause::CategoryEdit,
    ChangeCause::Recompute,
    ChangeCause::FirstBuild,
    ChangeCause::Retraction,
    ChangeCause::Restore,
    ChangeCause::Release,
    ChangeCause::Protection,
];
const IS_ADDED: u8 = 0x80;
const IS_V6: u8 = 0x40;
const IS_RANGE: u8 = 0x20;
const CAUSE: u8 = 0x1f;
/// This one byte stands where a change was erased, so that the others keep their places.
pub const ERASED: u8 = CAUSE;

/// The bytes by which an address stands in a step.
pub fn address_bytes(ip: Ip) -> impl Iterator<Item = u8> {
    ip.to_bin().into_iter().skip(16 - usize::from(ip.family().bits() / 8))
}

/// A byte of flags and the cause, a range's prefix length, and then the 4 or 16 bytes of its first address.
pub fn pack(EntryChange { entry, is_added, cause }: EntryChange, out: &mut Vec<u8>) {
    let (first, is_range) = (entry.first().addr(), !entry.is_single());
    let flag = |is_set: bool, bit: u8| if is_set { bit } else { 0 };
    let cause = CAUSES.iter().position(|known| *known == cause).expect("every cause has its place") as u8;
    out.push(flag(is_added, IS_ADDED) | flag(first.is_ipv6(), IS_V6) | flag(is_range, IS_RANGE) | cause);
    out.extend(is_range.then_some(entry.prefix()));
    out.extend(address_bytes(entry.first()));
}

fn unpack_first(bytes: &mut &[u8]) -> Option<EntryChange> {
    let flags = *bytes.split_off_first()?;
    let prefix = if flags & IS_RANGE != 0 { Some(*bytes.split_off_first()?) } else { None };
    let first = match flags & IS_V6 != 0 {
        true => IpAddr::from(<[u8; 16]>::try_from(bytes.split_off(..16)?).ok()?),
        false => IpAddr::from(<[u8; 4]>::try_from(bytes.split_off(..4)?).ok()?),
    };
    let first = Ip::from(first);
    let entry = Network::new(first, prefix.unwrap_or(first.family().bits())).ok()?;
    Some(EntryChange { entry, is_added: flags & IS_ADDED != 0, cause: *CAUSES.get(usize::from(flags & CAUSE))? })
}

/// With `None` in the place of each erased change.
pub fn unpack_places(mut bytes: &[u8]) -> Result<Vec<Option<EntryChange>>> {
    let mut places = Vec::new();
    while let Some((flags, rest)) = bytes.split_first() {
        if *flags == ERASED {
            bytes = rest;
            places.push(None);
        } else {
            places.push(Some(unpack_first(&mut bytes).ok_or_else(|| Error::corrupt("step of a list"))?));
        }
    }
    Ok(places)
}

pub fn unpack_all(bytes: &[u8]) -> Result<Vec<EntryChange>> {
    Ok(unpack_places(bytes)?.into_iter().flatten().collect())
}

/// No two entries of a list overlap, so those inside a new range leave right after it has entered.
pub fn action_of(change: EntryChange, last_added: &mut Option<Network>) -> ListAction {
    if change.is_added {
        *last_added = Some(change.entry);
        ListAction::Added
    } else if last_added.is_some_and(|wider| wider != change.entry && wider.contains(change.entry)) {
        ListAction::Merged
    } else {
        ListAction::Removed
    }
}

#[derive(Clone, Default, Deserialize)]
pub struct Step {
    /// 0 until it is stored.
    pub id: i64,
    /// 0 unless it was read from the journal.
    pub policy_id: i64,
    pub tag: i64,
    pub at: Timestamp,
    /// By how many seconds its date, which pulls send as `Last-Modified`, is after `at`.
    pub date_lead: i64,
    pub added: u32,
    pub removed: u32,
    /// The list's length after it.
    pub entries: u64,
    pub has_ranges: bool,
    /// Whether reports added all that entered, and decay removed all that left. Such steps are counted without unpacking.
    pub is_routine: bool,
    /// In the order in which they happened.
    pub packed: Blob,
}

impl Step {
    pub fn len(&self) -> u32 {
        self.added + self.removed
    }

    pub fn date(&self) -> Timestamp {
        self.at + self.date_lead
    }

    pub fn changes(&self) -> Result<Vec<EntryChange>> {
        unpack_all(&self.packed.0)
    }

    pub fn networks(&self) -> Result<Vec<Network>> {
        Ok(self.changes()?.into_iter().map(|change| change.entry).collect())
    }
}

/// Packs one list's changes into steps, oldest first.
pub struct Steps {
    steps: Vec<Step>,
    entries: u64,
    last_added: Option<Network>,
}

impl Steps {
    pub fn from_length(entries: usize) -> Self {
        Self { steps: Vec::new(), entries: entries as u64, last_added: None }
    }

    pub fn push(&mut self, at: Timestamp, change: EntryChange) {
        let step = match self.steps.last_mut().filter(|last| last.at == at && last.len() < CHANGES_PER_STEP) {
            Some(last) => last,
            None => self.steps.push_mut(Step { at, is_routine: true, ..Step::default() }),
        };
        pack(change, &mut step.packed.0);
        step.has_ranges |= !change.entry.is_single();
        step.is_routine &= matches!(
            (action_of(change, &mut self.last_added), change.cause),
            (ListAction::Added, ChangeCause::Reports) | (ListAction::Removed, ChangeCause::Decay)
        );
        if change.is_added {
            (step.added, self.entries) = (step.added + 1, self.entries + 1);
        } else {
            (step.removed, self.entries) = (step.removed + 1, self.entries - 1);
        }
        step.entries = self.entries;
    }

    /// Gives at least one step, since an empty list needs one too, for its cursor.
    pub fn finish(mut self, at: Timestamp) -> Vec<Step> {
        if self.steps.is_empty() {
            self.steps.push(Step { at, entries: self.entries, ..Step::default() });
        }
        self.steps
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Stored steps have these bytes.
    #[test]
    fn the_packed_form_stays() {
        let change = |entry: &str, is_added, cause| EntryChange { entry: entry.parse().unwrap(), is_added, cause };
        let changes = [
            change("192.0.2.1", true, ChangeCause::Reports),
            change("198.51.100.0/24", false, ChangeCause::Allowlist),
            change("2001:db8::/32", true, ChangeCause::FirstBuild),
        ];
        let mut packed = Vec::new();
        changes.iter().for_each(|change| pack(*change, &mut packed));
        let expected = [&[0x80, 192, 0, 2, 1, 0x24, 24, 198, 51, 100, 0, 0xe8, 32, 0x20, 1, 0x0d, 0xb8][..], &[0; 12]];
        assert_eq!(packed, expected.concat());
        assert_eq!(unpack_all(&packed).unwrap(), changes);
        assert!(unpack_all(&packed[..packed.len() - 1]).is_err());
        assert_eq!(CAUSES[..], *ChangeCause::ALL);
    }
}
