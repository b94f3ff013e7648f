//! IRDB's own routes for reports. They only translate between HTTP and [`Intake`].

use axum::extract::{FromRequest, Request, State};
use irdb_core::wire::Details;
use serde::Serialize;
use tokio::task::spawn_blocking;
use utoipa::ToSchema;

use super::{
    Intake, Parts,
    input::{self, BatchInput, ReportInput},
    reports::{Outcome, Receipt},
};
use crate::{
    access::{Access, Caller, Routes},
    platform::{
        clock::Clock,
        error::{Error, Result, details},
        http::{Accepted, BATCH_LIMIT, Doc, Input, Json, RawBody},
    },
};

pub fn routes(routes: &mut Routes<Parts>) {
    routes.post("/report", Access::Reporter, "Report an address", report);
    routes.post("/report/batch", Access::Reporter, "Report up to 10,000 addresses", batch);
}

#[derive(Default, Serialize, ToSchema)]
struct BatchReceipt {
    accepted: u32,
    /// Reports whose `event_id` was seen before.
    duplicates: u32,
    rejected: Vec<Rejection>,
    /// Only there if any were: those among `accepted` that are past the reporter's `hourly_limit`.
    #[serde(default, skip_serializing_if = "is_zero")]
    held: u32,
    /// Only there if any were: those among `accepted` that are dated too far back to add to a score.
    #[serde(default, skip_serializing_if = "is_zero")]
    too_old: u32,
}

fn is_zero(count: &u32) -> bool {
    *count == 0
}

#[derive(Serialize, ToSchema)]
struct Rejection {
    /// From 0.
    index: usize,
    #[schema(value_type = std::collections::BTreeMap<String, String>)]
    details: Details,
}

struct BatchBody(RawBody<BATCH_LIMIT>);

impl<S: Send + Sync> FromRequest<S> for BatchBody {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        RawBody::from_request(request, state).await.map(Self)
    }
}

impl Input for BatchBody {
    fn describe(doc: &mut Doc) {
        Json::<BatchInput>::describe(doc);
    }
}

async fn report(
    State(intake): State<Intake>,
    State(clock): State<Clock>,
    caller: Caller,
    Json(input): Json<ReportInput>,
) -> Result<Accepted<Receipt>> {
    let report = input.check(caller.reporter_id()?, clock.now())?;
    match intake.submit(vec![report]).await?.pop() {
        Some(Outcome::Stored(receipt) | Outcome::Duplicate(receipt)) => Ok(Accepted(receipt)),
        Some(Outcome::BadCategory(reason)) => Err(Error::invalid("category", reason)),
        Some(Outcome::NoReporter) | None => Err(Error::Unauthorized),
    }
}

async fn batch(
    State(intake): State<Intake>,
    State(clock): State<Clock>,
    caller: Caller,
    BatchBody(body): BatchBody,
) -> Result<Accepted<BatchReceipt>> {
    let (reporter_id, now) = (caller.reporter_id()?, clock.now());
    // The body is kept until the commit, so that the memory of its reports stays counted.
    let (items, _body) = spawn_blocking(move || (input::read_batch(&body, reporter_id, now), body)).await?;
    let items = items?;
    caller.count_reports(items.len())?;

    let mut receipt = BatchReceipt::default();
    let (mut indexes, mut reports) = (Vec::new(), Vec::new());
    for (index, item) in items.into_iter().enumerate() {
        match item {
            Ok(report) => {
                indexes.push(index);
                reports.push(report);
            }
            Err(Error::Invalid(details)) => receipt.rejected.push(Rejection { index, details }),
            Err(other) => return Err(other),
        }
    }
    for (index, outcome) in indexes.into_iter().zip(intake.submit(reports).await?) {
        match outcome {
            Outcome::Stored(Receipt { held, too_old, .. }) => {
                receipt.accepted += 1;
                receipt.held += u32::from(held);
                receipt.too_old += u32::from(too_old);
            }
            Outcome::Duplicate(_) => receipt.duplicates += 1,
            Outcome::BadCategory(reason) => {
                receipt.rejected.push(Rejection { index, details: details("category", reason) })
            }
            Outcome::NoReporter => return Err(Error::Unauthorized),
        }
    }
    receipt.rejected.sort_by_key(|rejection| rejection.index);
    Ok(Accepted(receipt))
}
