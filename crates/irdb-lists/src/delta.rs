//! How a list has changed.

use irdb_core::{Network, Timestamp, wire::ChangeCause};

use crate::{entries::Entries, listing::Listing};

/// Why a list has changed.
#[derive(Clone, Copy, PartialEq)]
pub enum Cause {
    Known(ChangeCause),
    /// Scores changed, so the cause is reports for an entry that enters, and decay for one that leaves.
    Scores,
    /// Nobody saw it happen, as when the service was stopped. Each entry gets its likeliest cause.
    Unseen,
}

/// An entry that entered or left a list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EntryChange {
    pub entry: Network,
    pub is_added: bool,
    pub cause: ChangeCause,
}

/// One change to one list, for one cause. The two versions share all that has not changed, so it takes little memory.
#[derive(Clone)]
pub struct Delta {
    pub list_id: i64,
    pub at: Timestamp,
    pub before: Entries,
    pub after: Entries,
    pub(crate) cause: Cause,
    /// If the cause is unseen, the listing from which the likeliest cause is worked out. It still has the entries that
    /// have ended.
    pub unseen_by: Option<Listing>,
}

impl Delta {
    /// Returns whether this change and the `next` can count as one, because reports made both in the same second.
    pub fn goes_on_in(&self, next: &Self) -> bool {
        (self.cause, next.cause) == (Cause::Scores, Cause::Scores) && self.at == next.at
    }

    /// Returns the cause to record for an entry that this change added or removed.
    pub fn cause_of(&self, entry: Network, is_added: bool) -> ChangeCause {
        match (self.cause, &self.unseen_by) {
            (Cause::Known(cause), _) => cause,
            (_, Some(listing)) => listing.presumed_cause(entry, is_added),
            _ if is_added => ChangeCause::Reports,
            _ => ChangeCause::Decay,
        }
    }

    /// Returns each entry that entered or left the list, with its cause, in address order.
    pub fn changes(&self) -> impl Iterator<Item = EntryChange> {
        let change = |(entry, is_added)| EntryChange { entry, is_added, cause: self.cause_of(entry, is_added) };
        self.before.differences(&self.after).map(change)
    }
}
