//! How far a reader has come in each of the three logs that events are made of.

use std::{fmt, str::FromStr};

use data_encoding::BASE64URL_NOPAD;
use irdb_core::wire::EventKind;

use crate::{
    access::audit,
    lists::journal::{self, Place, Tail},
    platform::{
        db::{
            Conn,
            markers::{self, AUDIT_KEPT_AFTER, REPORTS_KEPT_AFTER, STEPS_KEPT_AFTER},
        },
        error::{Error, Result, details},
    },
    reputation::reports,
};

const START_AGAIN: &str = "Call without `since` to start at the oldest that are kept";

#[derive(Clone, Copy, Default)]
pub struct EventCursor {
    pub report_id: i64,
    pub change: Place,
    pub audit_id: i64,
    /// The journal's last step when the cursor was given out. A restored backup gives its id to a step with another tag.
    pub tail: Tail,
}

impl EventCursor {
    /// The earliest place from which nothing is missing.
    pub async fn oldest(conn: &mut Conn) -> Result<Self> {
        let step_id = markers::get(conn, STEPS_KEPT_AFTER).await?.unwrap_or(0);
        Ok(Self {
            report_id: markers::get(conn, REPORTS_KEPT_AFTER).await?.unwrap_or(0),
            change: Place { step_id, passed: u32::MAX },
            audit_id: markers::get(conn, AUDIT_KEPT_AFTER).await?.unwrap_or(0),
            tail: Tail::default(),
        })
    }

    /// Refuses a cursor from which events of these kinds would be missed.
    pub async fn require_unbroken(self, conn: &mut Conn, kinds: &[EventKind]) -> Result<()> {
        let oldest = Self::oldest(conn).await?;
        let is_too_old = |kind: &EventKind| match kind {
            EventKind::Report => self.report_id < oldest.report_id,
            EventKind::Audit => self.audit_id < oldest.audit_id,
            EventKind::Listed | EventKind::Delisted => {
                (self.change.step_id, self.change.passed) < (oldest.change.step_id, oldest.change.passed)
            }
        };
        let another_step = sql!("list_steps WHERE id = ? AND tag <> ?", self.tail.id, self.tail.tag);
        let reason = if kinds.iter().any(is_too_old) {
            "is too old, since events after it have passed their retention"
        } else if self.report_id > reports::last_id(conn).await?
            || self.audit_id > audit::last_id(conn).await?.max(oldest.audit_id)
            || self.tail.id > journal::tail(conn).await?.id
            || conn.exists(another_step).await?
        {
            "is from another install, or from before a backup was restored"
        } else {
            return Ok(());
        };
        Err(Error::Gone(details("since", format_args!("{reason}. {START_AGAIN}"))))
    }
}

impl fmt::Display for EventCursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { report_id, change, audit_id, tail } = *self;
        let numbers = [report_id, change.step_id, change.passed.into(), audit_id, tail.id, tail.tag];
        f.write_str(&BASE64URL_NOPAD.encode(numbers.map(i64::to_be_bytes).as_flattened()))
    }
}

impl FromStr for EventCursor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let unknown = || Error::invalid("since", "is not a cursor that this route gave out");
        let bytes = BASE64URL_NOPAD.decode(text.as_bytes()).map_err(|_| unknown())?;
        let (numbers, []) = bytes.as_chunks() else { return Err(unknown()) };
        let numbers = <[[u8; 8]; 6]>::try_from(numbers).map_err(|_| unknown())?;
        let [report_id, step_id, passed, audit_id, id, tag] = numbers.map(i64::from_be_bytes);
        let passed = passed.try_into().ok().filter(|_| step_id <= id && id < i64::MAX).ok_or_else(unknown)?;
        Ok(Self { report_id, change: Place { step_id, passed }, audit_id, tail: Tail { id, tag, ..Tail::default() } })
    }
}
