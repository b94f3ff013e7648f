//! Finding reports, and deciding whether they count: retractions, and what a reporter's limit has held.

mod held;
mod retractions;

use axum::extract::State;
use irdb_core::{
    Ip, Network, Timestamp,
    value::{EventId, Line, Slug},
    wire::{Report, ReportFilter, Retraction, RetractionResult},
};
pub use retractions::{REPORTS_PER_STEP, Retractions};
use serde::Deserialize;
use utoipa::ToSchema;

use super::{
    Parts,
    reports::{ReportState, SelectedReports, Selection, TABLES},
};
use crate::{
    access::{Access, Caller, Editor, OPERATOR, Routes, VIEWER},
    platform::{
        db::{Conn, Db},
        error::Result,
        http::{Csv, Id, Json, NoContent, Paged, Paging, Query, collection},
    },
};

/// An admin's retraction begins among the lists' routes, since its answer says what they lose.
pub fn routes(routes: &mut Routes<Parts>) {
    routes.get("/reports", VIEWER, "List reports, newest first", list_reports);
    routes.get("/reports/export", VIEWER, "Export reports as CSV", export_reports);
    routes.get("/retractions", VIEWER, "List retractions, newest first", list);
    routes.get("/retractions/{id}", VIEWER, "Show a retraction", collection::show::<Retraction>);
    routes.delete("/retractions/{id}", OPERATOR, "Restore the reports of a retraction", restore);
    routes.post("/retractions", Access::Reporter, "Retract the caller's own reports of an address", retract_own);
    held::routes(routes);
}

#[derive(Deserialize, ToSchema)]
struct ReportsQuery {
    reporter_id: Option<i64>,
    /// An address or a range.
    ip: Option<Network>,
    category: Option<Slug>,
    /// Of `received_at`.
    from: Option<Timestamp>,
    to: Option<Timestamp>,
    state: Option<ReportState>,
    retraction_id: Option<i64>,
}

impl ReportsQuery {
    async fn selected(self, conn: &mut Conn) -> Result<SelectedReports> {
        let Self { reporter_id, ip, category, from, to, state, retraction_id } = self;
        let filter =
            ReportFilter { reporter_id, ip, category: category.map(|it| it.to_string()), from, to, report_ids: None };
        Ok(SelectedReports { selection: Selection::of(conn, filter).await?, state, retraction_id })
    }
}

async fn list_reports(
    State(db): State<Db>,
    paging: Paging,
    Query(query): Query<ReportsQuery>,
) -> Result<Paged<Report>> {
    let mut conn = db.snapshot().await?;
    let reports = query.selected(&mut conn).await?;
    let counted = reports.count(&mut conn).await?;
    paging.walk(&mut conn, &reports, counted).await
}

async fn export_reports(State(db): State<Db>, Query(query): Query<ReportsQuery>) -> Result<Csv> {
    let reports = query.selected(&mut db.snapshot().await?).await?;
    let header = [
        "id",
        "ip",
        "category",
        "reporter",
        "state",
        "weight",
        "confidence",
        "ban_seconds",
        "received_at",
        "observed_at",
        "event_id",
        "metadata",
    ];
    let cells = |report: Report| {
        let unretracted = if report.held { ReportState::Held } else { ReportState::Counted };
        [
            report.id.to_string(),
            report.ip.to_string(),
            report.category,
            report.reporter,
            if report.retracted { ReportState::Retracted } else { unretracted }.to_string(),
            report.weight_at_report.to_string(),
            report.confidence.to_string(),
            Csv::cell(report.ban_seconds),
            report.received_at.to_string(),
            report.observed_at.to_string(),
            Csv::cell(report.event_id),
            Csv::cell(report.metadata),
        ]
    };
    Csv::stream(db, "reports", reports, header, cells).await
}

async fn list(State(db): State<Db>, paging: Paging) -> Result<Paged<Retraction>> {
    paging.records(&db, sql!("1 = 1"), "t.id DESC").await
}

async fn restore(State(retractions): State<Retractions>, editor: Editor, Id(id): Id) -> Result<NoContent> {
    retractions.restore(editor, id).await.map(|()| NoContent)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct OwnRetraction {
    ip: Ip,
    /// All categories, unless given.
    category: Option<Slug>,
    /// Only the report that was sent with this `event_id`.
    event_id: Option<EventId>,
    reason: Option<Line>,
}

async fn retract_own(
    State(retractions): State<Retractions>,
    caller: Caller,
    Json(input): Json<OwnRetraction>,
) -> Result<Json<RetractionResult>> {
    let (reporter_id, mut report_ids) = (caller.reporter_id()?, None);
    if let Some(event_id) = &input.event_id {
        let (mut conn, mut ids) = (retractions.db.snapshot().await?, Vec::new());
        for table in TABLES {
            let select =
                sql!([table] "SELECT id FROM {table} WHERE reporter_id = ? AND event_id = ?", reporter_id, event_id);
            ids.extend(conn.all::<i64>(select).await?);
        }
        if ids.is_empty() {
            return Ok(Json(RetractionResult { id: None, reports: 0, addresses: 0, policies: Vec::new() }));
        }
        report_ids = Some(ids);
    }
    let filter = ReportFilter {
        reporter_id: Some(reporter_id),
        report_ids,
        ip: Some(input.ip.into()),
        category: input.category.map(|slug| slug.to_string()),
        ..ReportFilter::default()
    };
    let reason = input.reason.map_or_else(|| "Retracted by its reporter".to_owned(), |reason| reason.to_string());
    let retraction = retractions.retract_own(filter, &reason).await?;
    let (id, reports, addresses) = retraction.map_or((None, 0, 0), |it| (Some(it.id), it.reports, it.addresses));
    // What the lists hold is not a reporter's to know.
    Ok(Json(RetractionResult { id, reports, addresses, policies: Vec::new() }))
}
