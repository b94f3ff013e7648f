//! The route by which an agent tells how its host is doing.

use axum::extract::State;
use irdb_core::wire::HostStatus;

use super::Parts;
use crate::{
    access::{Access, Caller, Routes},
    catalog::hosts::{Heard, Statuses},
    lists::{Lists, journal::ListCursor},
    platform::{
        clock::Clock,
        error::Result,
        http::{Json, NoContent},
    },
};

pub fn routes(routes: &mut Routes<Parts>) {
    routes.post("/host-status", Access::Reporter, "Tell how a host that has joined is doing", take);
}

async fn take(
    State(statuses): State<Statuses>,
    State(lists): State<Lists>,
    State(clock): State<Clock>,
    caller: Caller,
    Json(status): Json<HostStatus>,
) -> Result<NoContent> {
    let cursor: Option<ListCursor> = status.cursor.as_deref().and_then(|cursor| cursor.parse().ok());
    let list_serial = cursor.map(|it| it.step_id).filter(|step_id| *step_id >= 0);
    let latest_serial = cursor.and_then(|it| lists.last_cursor(it.policy_id)).map(|last| last.step_id);
    statuses.note(caller.reporter_id()?, Heard { at: clock.now(), status, list_serial, latest_serial });
    Ok(NoContent)
}
