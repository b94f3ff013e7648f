//! Takes one address out of the history of every list.

use irdb_core::{Ip, Network};

use super::{
    Recorded,
    step::{self, ERASED, address_bytes},
};
use crate::platform::{
    db::{Blob, Conn, Db, markers},
    error::Result,
};

/// Names the list's last step with an erased change. The journal cannot lead on from a cursor before that.
pub(super) fn marker(list_id: i64) -> String {
    format!("last_erased_step_{list_id}")
}

/// Says how many changes to policies' lists it has erased. A subnet around the address stays.
pub async fn erase(db: &Db, ip: Ip) -> Result<u64> {
    let (list_ids, mut erased): (Vec<i64>, _) =
        (db.read().await?.all(sql!("SELECT policy_id FROM list_heads")).await?, 0);
    for list_id in list_ids {
        let bytes = Vec::from_iter(address_bytes(ip));
        let select = sql!("SELECT id FROM list_steps WHERE policy_id = ? AND INSTR(changes, ?) > 0", list_id, bytes);
        let step_ids: Vec<i64> = db.read().await?.all(select).await?;
        if step_ids.is_empty() {
            continue;
        }
        let mut conn = db.write().await?;
        let mut list = Recorded::default().read_on(&mut conn, list_id).await?;
        let mut changes = 0;
        for step_id in step_ids {
            changes += erase_from_step(&mut conn, list_id, step_id, ip.into()).await?;
        }
        // The old copy may hold the address, and the steps since can no longer be replayed on it.
        if changes > 0 && list.has_begun() {
            list.store_copy(&mut conn, list_id).await?;
        }
        conn.commit().await?;
        erased += if list_id > 0 { changes } else { 0 };
    }
    Ok(erased)
}

async fn erase_from_step(conn: &mut Conn, list_id: i64, step_id: i64, address: Network) -> Result<u64> {
    let Some(Blob(before)) = conn.optional(sql!("SELECT changes FROM list_steps WHERE id = ?", step_id)).await? else {
        return Ok(0);
    };
    let (mut after, mut added, mut removed) = (Vec::new(), 0_u64, 0_u64);
    for place in step::unpack_places(&before)? {
        match place {
            Some(change) if change.entry != address => step::pack(change, &mut after),
            Some(change) => {
                *(if change.is_added { &mut added } else { &mut removed }) += 1;
                after.push(ERASED);
            }
            None => after.push(ERASED),
        }
    }
    if after != before {
        let update =
            sql!("UPDATE list_steps SET changes = ?, added = added - ?, removed = removed - ?", after, added, removed);
        conn.execute(update.then(sql!("WHERE id = ?", step_id))).await?;
        markers::raise(conn, &marker(list_id), step_id).await?;
    }
    Ok(added + removed)
}
