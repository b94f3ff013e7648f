//! Sends what waits in the spool.

use anyhow::{Context, Result, ensure};
use irdb_core::wire::{Details, Logins};
use serde::{Deserialize, de::IgnoredAny};
use serde_json::json;

use super::SharedStatus;
use crate::{
    client::Client,
    recognise::{Observation, Report},
    spool::Spool,
};

#[derive(Deserialize)]
struct Receipt {
    rejected: Vec<Rejection>,
}

#[derive(Deserialize)]
struct Rejection {
    index: usize,
    details: Details,
}

/// After a failure the whole batch is sent again. Each report has an event id, so it still counts once.
pub fn send_oldest(client: &Client, spool: &Spool, status: &SharedStatus) -> Result<()> {
    let (number, observations) = spool.oldest()?;
    let (mut reports, mut logins) = (Vec::new(), Vec::new());
    for observation in observations {
        match observation {
            Observation::Report(report) => reports.push(report),
            Observation::Login(login) => logins.push(login),
        }
    }
    if !logins.is_empty() {
        let answer = client.post::<IgnoredAny>("known-good", &Logins { logins })?;
        ensure!(answer.is_none(), "the answer is not IRDB's");
    }

    let (early, mut refused): (Vec<_>, Vec<_>) =
        send(client, &reports)?.into_iter().partition(|it| it.details.contains_key("observed_at"));
    if !early.is_empty() {
        status.note(
            "clock",
            Some("This host's clock is ahead of IRDB's, so its reports are sent without their times.".to_owned()),
        );
        let early = early.iter().filter_map(|it| reports.get(it.index));
        refused.extend(send(client, &Vec::from_iter(early.map(|it| Report { observed_at: None, ..it.clone() })))?);
    }
    if let Some((field, reason)) = refused.first().and_then(|it| it.details.first_key_value()) {
        status.note(
            "refused",
            Some(format!("IRDB has refused a report in the last hour, because its {field} {reason}.")),
        );
    }
    spool.remove(number);
    Ok(())
}

fn send(client: &Client, reports: &[Report]) -> Result<Vec<Rejection>> {
    if reports.is_empty() {
        return Ok(Vec::new());
    }
    let receipt: Option<Receipt> = client.post("report/batch", &json!({ "reports": reports }))?;
    Ok(receipt.context("the answer is not IRDB's")?.rejected)
}
