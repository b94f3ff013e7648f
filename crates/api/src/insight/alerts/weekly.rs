//! The report of each week, which ends at midnight UTC before a Monday.

use irdb_core::{
    DAY, Timestamp,
    wire::{AlertEvent, AlertState, PolicyResult, Results},
};

use super::{Alert, enqueue};
use crate::{
    insight::results,
    platform::{
        db::{Conn, markers},
        error::Result,
    },
};

const WEEK: i64 = 7 * DAY;
/// The first of January 1970 was a Thursday.
const FIRST_MONDAY: i64 = 4 * DAY;
const POLICIES_NAMED: usize = 3;

fn last_monday(now: Timestamp) -> Timestamp {
    now - (now.unix() - FIRST_MONDAY).rem_euclid(WEEK)
}

pub async fn is_due(conn: &mut Conn, now: Timestamp) -> Result<bool> {
    Ok(markers::get(conn, markers::LAST_WEEKLY_REPORT).await? != Some(last_monday(now).unix()))
}

/// The first call only notes the week. `conn` holds the write lock.
pub async fn send_if_due(conn: &mut Conn, now: Timestamp) -> Result<()> {
    let (monday, last) = (last_monday(now), markers::get(conn, markers::LAST_WEEKLY_REPORT).await?);
    markers::set(conn, markers::LAST_WEEKLY_REPORT, monday.unix()).await?;
    if last.is_none_or(|last| last >= monday.unix()) {
        return Ok(());
    }
    let Results { from, attackers, policies, dropped_packets, mistakes_undone } =
        results::read(conn, &(monday - WEEK..monday)).await?;
    let date = from.to_datetime().date_naive();
    let share = |PolicyResult { name, attackers, held, .. }: &PolicyResult| {
        format!(" The policy {name} already listed {}% of them.", (held * 100 + attackers / 2) / attackers)
    };
    let in_use = policies.iter().filter(|it| it.consumers > 0 && it.attackers > 0).take(POLICIES_NAMED);
    let message = format!(
        "In the week from {date}, the number of attackers was {attackers}.{} Packets dropped: {dropped_packets}. \
         Mistakes undone: {mistakes_undone}.",
        String::from_iter(in_use.map(share))
    );
    let (event, state) = (AlertEvent::WeeklyReport, AlertState::Happened);
    enqueue(conn, &Alert { event, state, subject: format!("week from {date}"), message }, now).await
}
