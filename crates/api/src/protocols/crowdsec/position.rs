//! Where the bouncers of one token and address are in the stream.
//!
//! They acknowledge nothing, a proxy may swallow a reply, and there may be several of them. A repeated decision is
//! harmless, so deltas overlap: each starts from a mark that has been sent for a while, and not from the last one.

use irdb_core::{MINUTE, Timestamp};
use irdb_lists::Expansion;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Lifetime;
use crate::lists::journal::ListCursor;

/// A change is repeated until one reply has carried it this long after the first.
const OVERLAP: i64 = 2 * MINUTE;
/// Marks are kept this far apart.
const SPACING: i64 = 15;
/// A delta of more entries is repeated only a few times.
pub const LARGE_DELTA: usize = 10_000;
const LARGE_REPEATS: u8 = 3;

/// What a bouncer holds once it has applied one reply.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    pub cursor: Option<ListCursor>,
    pub nested_cursor: Option<ListCursor>,
    pub expansion: Expansion,
    /// Renewals have been sent up to this time.
    pub renewed_at: Timestamp,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Sent {
    mark: Mark,
    at: Timestamp,
    /// How many large deltas have repeated it.
    repeats: u8,
}

/// Stored as JSON, so the names must stay.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Position {
    /// Every bouncer is taken to have come this far.
    #[serde(flatten)]
    pub base: Mark,
    /// The later marks, oldest first.
    #[serde(default)]
    sent: Vec<Sent>,
    /// It stays until the bouncer starts again, since the bans that it holds run out by it.
    pub lifetime: Lifetime,
    /// Whether a bouncer has started, and has not been sent the whole list yet.
    #[serde(default)]
    pub is_starting: bool,
}

impl Mark {
    /// Which list is sent, and how. After a change to it, every value may be another.
    pub fn view(&self) -> (Option<i64>, Option<u32>) {
        (self.cursor.map(|cursor| cursor.policy_id), self.expansion.0)
    }
}

impl Position {
    pub fn new(lifetime: Lifetime) -> Self {
        let base = Mark { cursor: None, nested_cursor: None, expansion: Expansion(None), renewed_at: Timestamp::MIN };
        Self { base, sent: Vec::new(), lifetime, is_starting: true }
    }

    /// The oldest mark of each view that a bouncer may still hold.
    pub fn oldest_marks(&self) -> Vec<Mark> {
        std::iter::once(self.base).chain(self.sent.iter().map(|sent| sent.mark)).unique_by(Mark::view).collect()
    }

    /// After a reply that leads to `mark`.
    pub fn after(mut self, mark: Mark, is_large: bool, now: Timestamp) -> Self {
        if self.base.cursor.is_none() {
            return Self { base: mark, sent: Vec::new(), is_starting: false, ..self };
        }
        // The clock may have been set back.
        let age = |sent: &Sent| (now - sent.at).abs();
        self.sent.iter_mut().for_each(|sent| sent.repeats += u8::from(is_large));
        let last = self.sent.last().map_or(self.base, |sent| sent.mark);
        let is_apart = is_large || mark.view() != last.view() || self.sent.last().is_none_or(|it| age(it) >= SPACING);
        if mark != last && is_apart {
            self.sent.push(Sent { mark, at: now, repeats: 0 });
        }
        if let Some(done) = self.sent.iter().rposition(|sent| age(sent) >= OVERLAP || sent.repeats >= LARGE_REPEATS) {
            self.base = self.sent[done].mark;
            self.sent.drain(..=done);
        }
        Self { is_starting: false, ..self }
    }
}
