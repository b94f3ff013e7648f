//! Blocking or allowing the addresses that were ticked in a table. It is one import, and so one thing to undo.

use irdb_core::Ip;

use super::{List, ThisList};
use crate::{pages::prelude::*, view::sentence};

pub async fn submit(v: Visit, list: ThisList) -> Reply {
    let result = send(&v, &list).await?;
    let count = (result.added + result.existing).of("address", "addresses");
    let notice = format!("{} {count} {}. Firewalls follow at their next pull.", list.past, super::lasting(&v.form));
    let reply = v.done_for_now(notice, list.undo_url(&result), &v.here);
    result.warnings.iter().for_each(|warning| v.notify(Tone::Warn, sentence(warning)));
    reply
}

async fn send(v: &Visit, list: &List) -> ApiResult<ImportResult> {
    let line = |text: &str| match text.parse::<Ip>() {
        Ok(ip) => Ok(format!("{ip}\n")),
        Err(error) => Err(ApiError::field("ip", &error.to_string())),
    };
    let lines = v.form.all("ip").map(line).collect::<ApiResult<String>>()?;
    if lines.is_empty() {
        return Err(ApiError::field("ip", "Tick at least one address first"));
    }
    let mut options = Form::default();
    options.set("reason", &list.reason(v));
    options.set("expires_at", &v.form.expiry()?.unwrap_or_default());
    // Each address was ticked by hand, so a private one is meant too.
    let query = options.encode(&["reason", "expires_at"]);
    v.api.upload(&format!("{}/import?force=true&{query}", list.api), lines.into()).await
}
