//! The past of many addresses on one list, from one walk back through the journal.

use irdb_core::{Ip, Network, Timestamp, wire::ChangeCause};

use super::{Recorded, Step, reaches_back_to, step::address_bytes};
use crate::platform::{
    db::{Conn, Sql},
    error::Result,
};

/// For so many, the database passes over the steps that cannot name one.
const FEW_ADDRESSES: usize = 50;

#[derive(Clone, Copy, Default)]
pub struct Past {
    /// Of a listed address, when its time on the list began, and why. `None` if that is older than the journal.
    pub since: Option<(Timestamp, ChangeCause)>,
    pub was_listed: Option<bool>,
    /// Of the last change to an entry that covers it, if that came after the time asked about.
    pub changed_at: Option<Timestamp>,
}

struct Traced {
    address: Network,
    /// How many entries cover it at the point that the walk has reached. Within a step that can be two.
    entries: i32,
    /// Whether it has been listed all the way from there to now.
    is_unbroken: bool,
    last_cause: ChangeCause,
    past: Past,
}

/// One for each of `ips`, which are in order. `at` is the time that [`Past::was_listed`] is for.
pub async fn pasts(
    conn: &mut Conn,
    policy_id: i64,
    recorded: &Recorded,
    ips: &[Ip],
    mut at: Option<Timestamp>,
) -> Result<Vec<Past>> {
    let history_from = reaches_back_to(conn, policy_id).await?;
    let is_in_history = history_from.zip(at).is_some_and(|(from, at)| from <= at);
    let begin = |ip: &Ip| {
        let (address, past) = (Network::from(*ip), Past::default());
        let entries = recorded.entries.covering(address).count() as i32;
        Traced { address, entries, is_unbroken: entries > 0, last_cause: ChangeCause::FirstBuild, past }
    };
    let mut all: Vec<Traced> = ips.iter().map(begin).collect();

    let mut newest = recorded.last_step_id();
    while at.is_some() || all.iter().any(|it| it.is_unbroken) {
        let wanted = all.iter().filter(|it| it.is_unbroken || at.is_some()).map(|it| it.address.first());
        let clauses = sql!("policy_id = ? AND id BETWEEN ? AND ? AND", policy_id, recorded.first_step_id, newest)
            .then(may_name(wanted.collect()));
        let steps = super::select(conn, clauses.then(sql!("ORDER BY id DESC"))).await?;
        let Some(oldest) = steps.last() else { break };
        newest = oldest.id - 1;
        for step in steps {
            if at.take_if(|at| step.at <= *at).is_some() {
                note_listed(&mut all);
            }
            undo(&mut all, &step, at.is_some())?;
            tokio::task::consume_budget().await;
        }
    }
    if at.is_some() && is_in_history {
        note_listed(&mut all);
    }
    Ok(all.into_iter().map(|it| it.past).collect())
}

fn may_name(ips: Vec<Ip>) -> Sql {
    if ips.len() > FEW_ADDRESSES {
        return sql!("1 = 1");
    }
    let named = ips.into_iter().map(|ip| sql!("INSTR(changes, ?) > 0", Vec::from_iter(address_bytes(ip))));
    Sql::any([sql!("has_ranges = 1")].into_iter().chain(named))
}

fn note_listed(all: &mut [Traced]) {
    all.iter_mut().for_each(|it| it.past.was_listed = Some(it.entries > 0));
}

fn undo(all: &mut [Traced], step: &Step, is_after_at: bool) -> Result<()> {
    for change in step.changes()?.into_iter().rev() {
        let first = all.partition_point(|it| it.address < change.entry);
        for traced in all[first..].iter_mut().take_while(|it| change.entry.contains(it.address)) {
            traced.entries += if change.is_added { -1 } else { 1 };
            traced.last_cause = change.cause;
            traced.past.changed_at = traced.past.changed_at.or(is_after_at.then_some(step.at));
        }
    }
    // Only now, since a range that is split leaves in the same step in which its parts enter.
    for traced in all.iter_mut().filter(|it| it.is_unbroken && it.entries <= 0) {
        (traced.is_unbroken, traced.past.since) = (false, Some((step.at, traced.last_cause)));
    }
    Ok(())
}
