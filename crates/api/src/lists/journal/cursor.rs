//! The opaque text that names one version of one list.

use std::{fmt, str::FromStr};

use data_encoding::HEXLOWER;
use irdb_lists::Entries;

use crate::platform::error::Result;

/// The `step_id` of a list that was served before the journal could take it.
pub const UNRECORDED: i64 = -1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct ListCursor {
    pub policy_id: i64,
    pub step_id: i64,
    /// A restored backup gives out step ids again, but never with the same tags.
    pub tag: i64,
}

impl ListCursor {
    /// Names a list that has no step by its content. `step_id` is negative, and says why it has none.
    pub fn by_content(policy_id: i64, step_id: i64, entries: &Entries) -> Self {
        Self { policy_id, step_id, tag: entries.hash(None).first_chunk().copied().map_or(0, i64::from_be_bytes) }
    }
}

impl fmt::Display for ListCursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&HEXLOWER.encode([self.policy_id, self.step_id, self.tag].map(i64::to_be_bytes).as_flattened()))
    }
}

impl FromStr for ListCursor {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let bytes = HEXLOWER.decode(text.as_bytes()).map_err(drop)?;
        let (&[policy_id, step_id, tag], []) = bytes.as_chunks() else { return Err(()) };
        let [policy_id, step_id, tag] = [policy_id, step_id, tag].map(i64::from_be_bytes);
        Ok(Self { policy_id, step_id, tag })
    }
}
