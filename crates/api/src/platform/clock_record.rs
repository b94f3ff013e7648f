//! What the database remembers of the clock, so that no single reading has to be believed.

use irdb_core::{HOUR, Timestamp};

use super::{
    clock::TOLERANCE,
    db::{Conn, markers},
    error::Result,
};

const LAST_READING: &str = "clock_last_reading";
const GAP_START: &str = "clock_gap_start";
const GAP_END: &str = "clock_gap_end";
const WRONG_CLOCK_SEEN_AT: &str = "wrong_clock_seen_at";
const WRONG_CLOCK_LEAD: &str = "wrong_clock_lead";

/// For how long the service has to run after a gap before anything is deleted by the time that follows it.
const CONFIRMED_AFTER: i64 = 12 * HOUR;
/// Gaps that follow each other this closely count as one.
const JOINED_WITHIN: i64 = HOUR;

/// The latest time that any replica has gone by, and the last gap between two readings.
///
/// A gap is either a time in which no replica ran, or a jump of the clock. Nothing tells which until the clock is set
/// back into it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ClockRecord {
    pub last_reading: Timestamp,
    pub gap_start: Timestamp,
    gap_end: Timestamp,
}

impl ClockRecord {
    /// One with no gap.
    pub fn starting_at(now: Timestamp) -> Self {
        Self { last_reading: now, gap_start: Timestamp::MIN, gap_end: Timestamp::MIN }
    }

    pub async fn read(conn: &mut Conn) -> Result<Option<Self>> {
        let select = sql!("SELECT name, value FROM markers WHERE name IN (?, ?, ?)", LAST_READING, GAP_START, GAP_END);
        let rows: Vec<(String, i64)> = conn.all(select).await?;
        let time = |wanted| rows.iter().find(|(name, _)| name == wanted).map(|(_, unix)| Timestamp::from_unix(*unix));
        let record =
            || Some(Self { last_reading: time(LAST_READING)?, gap_start: time(GAP_START)?, gap_end: time(GAP_END)? });
        Ok(record())
    }

    pub async fn store(self, conn: &mut Conn) -> Result<()> {
        for (name, time) in [(LAST_READING, self.last_reading), (GAP_START, self.gap_start), (GAP_END, self.gap_end)] {
            markers::set(conn, name, time.unix()).await?;
        }
        Ok(())
    }

    /// The record once the clock has moved on to `now`.
    pub fn at(self, now: Timestamp) -> Self {
        if now - self.last_reading <= TOLERANCE {
            return Self { last_reading: now.max(self.last_reading), ..self };
        }
        let gap_start = if self.run_since_gap() < JOINED_WITHIN { self.gap_start } else { self.last_reading };
        Self { last_reading: now, gap_start, gap_end: now }
    }

    fn run_since_gap(self) -> i64 {
        self.last_reading - self.gap_end
    }

    pub fn is_ahead_of(self, now: Timestamp) -> bool {
        self.last_reading - now > TOLERANCE
    }

    /// Whether setting the clock back to `now` shows the gap to have been a jump. `now` then lies within the gap, and
    /// leaves room for the time that the service has run since.
    pub fn is_corrected_by(self, now: Timestamp) -> bool {
        self.is_ahead_of(now) && now < self.gap_end && self.run_since_gap() <= now - self.gap_start + TOLERANCE
    }

    fn confirmed(self) -> Timestamp {
        if self.run_since_gap() < CONFIRMED_AFTER { self.gap_start } else { self.last_reading }
    }
}

/// The time by which old rows may be deleted. It is `now`, unless the clock may lately have jumped there.
pub async fn confirmed_time(conn: &mut Conn, now: Timestamp) -> Result<Timestamp> {
    Ok(ClockRecord::read(conn).await?.map_or(now, |record| record.at(now).confirmed().min(now)))
}

/// Notes that a replica's own clock is `lead` seconds ahead, or behind if that is negative.
pub async fn note_wrong_clock(conn: &mut Conn, lead: i64, now: Timestamp) -> Result<()> {
    markers::set(conn, WRONG_CLOCK_SEEN_AT, now.unix()).await?;
    markers::set(conn, WRONG_CLOCK_LEAD, lead).await
}

/// The lead that was last noted, unless that was before `since`.
pub async fn wrong_clock(conn: &mut Conn, since: Timestamp) -> Result<Option<i64>> {
    let is_recent = markers::get(conn, WRONG_CLOCK_SEEN_AT).await? >= Some(since.unix());
    if is_recent { markers::get(conn, WRONG_CLOCK_LEAD).await } else { Ok(None) }
}

#[cfg(test)]
mod tests {
    use irdb_core::{DAY, MINUTE};

    use super::*;

    fn run_for(record: ClockRecord, seconds: i64) -> ClockRecord {
        (0..seconds / MINUTE).fold(record, |record, _| record.at(record.last_reading + MINUTE))
    }

    #[test]
    fn the_time_after_a_gap_counts_for_deleting_only_once_it_has_lasted() {
        let start = Timestamp::from_unix(1_900_000_000);
        let steady = ClockRecord::starting_at(start);
        assert_eq!(run_for(steady, HOUR).confirmed(), start + HOUR);
        let twice = run_for(steady.at(start + 60 * DAY), 10 * MINUTE).at(start + 366 * DAY);
        assert_eq!(run_for(twice, 11 * HOUR).confirmed(), start);
        assert_eq!(run_for(twice, 12 * HOUR).confirmed(), start + 366 * DAY + 12 * HOUR);
    }

    #[test]
    fn only_a_step_back_into_the_gap_is_a_correction() {
        let start = Timestamp::from_unix(1_900_000_000);
        let jumped = run_for(ClockRecord::starting_at(start).at(start + 60 * DAY), HOUR);
        assert!(jumped.is_corrected_by(start + HOUR));
        assert!(!jumped.is_corrected_by(start - DAY));
        assert!(!run_for(ClockRecord::starting_at(start), DAY).is_corrected_by(start));
        // The service was stopped for two days, and has run for three since.
        assert!(!run_for(ClockRecord::starting_at(start).at(start + 2 * DAY), 3 * DAY).is_corrected_by(start + DAY));
    }
}
