//! Finding addresses, and explaining one.

pub mod detail;
mod history;
mod series;

use std::time::Duration;

use axum::extract::State;
use history::History;
use irdb_core::wire::{HistoryEvent, IpDetail, IpSummary, Report, ScoreSeries};
use irdb_lists::Snapshot;

use super::Parts;
use crate::{
    access::{Routes, VIEWER},
    lists::{Lists, StoredLookup},
    platform::{
        db::Db,
        error::Result,
        http::{Csv, Json, Paged, Paging, PathIp, Query},
    },
    reputation::{
        reports::Reports,
        search::{Filter, Search},
    },
};

/// An address can be explained from the database alone, only more slowly.
const LISTS_PATIENCE: Duration = Duration::from_millis(250);

pub fn routes(routes: &mut Routes<Parts>) {
    routes.get("/ips", VIEWER, "Search scored addresses, highest score first", search);
    routes.get("/ips/export", VIEWER, "Export a search as CSV", export);
    routes.get("/ips/{ip}", VIEWER, "Whether an address is listed, why, and until when", show);
    routes.get("/ips/{ip}/reports", VIEWER, "List an address's reports, newest first", reports);
    routes.get("/ips/{ip}/history", VIEWER, "List an address's reports, blocks and allowances, newest first", history);
    routes.get("/ips/{ip}/score-series", VIEWER, "An address's scores over time, past and forecast", series);
}

async fn search(
    State(db): State<Db>,
    State(lists): State<Lists>,
    paging: Paging,
    Query(filter): Query<Filter>,
) -> Result<Paged<IpSummary>> {
    let lists = lists.engine().await?.snapshots();
    let mut conn = db.snapshot().await?;
    let (search, counted) = Search::plan(&mut conn, filter).await?;
    Ok(paging.walk(&mut conn, &search, counted).await?.map(|address| with_status(address, &lists)))
}

pub fn with_status(address: IpSummary, lists: &[Snapshot]) -> IpSummary {
    IpSummary {
        listed_in: lists
            .iter()
            .filter(|list| list.lists(address.ip))
            .map(|list| list.listing.rules.name.clone())
            .collect(),
        allowed: !lists.is_empty() && lists.iter().all(|list| list.listing.is_allowed(address.ip.into())),
        ..address
    }
}

async fn export(State(db): State<Db>, Query(mut filter): Query<Filter>) -> Result<Csv> {
    // Any other order would read every match again for each chunk.
    filter.sort = None;
    let (search, _) = Search::plan(&mut db.read().await?, filter).await?;
    let header = [
        "ip",
        "score",
        "category",
        "categories",
        "last_report_at",
        "report_count_30d",
        "country_code",
        "asn",
        "as_org",
    ];
    let cells = |it: IpSummary| {
        [
            it.ip.to_string(),
            format!("{:.2}", irdb_core::score::rounded(it.score)),
            it.category,
            it.categories.join(" "),
            it.last_report_at.to_string(),
            it.report_count_30d.to_string(),
            Csv::cell(it.country_code),
            Csv::cell(it.asn),
            Csv::cell(it.as_org),
        ]
    };
    Csv::stream(db, "ips", search, header, cells).await
}

async fn show(
    State(db): State<Db>,
    State(lookup): State<StoredLookup>,
    State(lists): State<Lists>,
    PathIp(ip): PathIp,
) -> Result<Json<IpDetail>> {
    let lists = lists.engine_within(LISTS_PATIENCE).await.map(|engine| engine.snapshots()).unwrap_or_default();
    detail::read(&lookup, &mut db.snapshot().await?, &lists, ip).await.map(Json)
}

async fn reports(State(db): State<Db>, PathIp(ip): PathIp, paging: Paging) -> Result<Paged<Report>> {
    let mut conn = db.snapshot().await?;
    let counted = Reports(ip).count(&mut conn).await?;
    paging.walk(&mut conn, &Reports(ip), counted).await
}

async fn history(State(db): State<Db>, PathIp(ip): PathIp, paging: Paging) -> Result<Paged<HistoryEvent>> {
    let mut conn = db.snapshot().await?;
    let history = History::of(&mut conn, ip).await?;
    let counted = history.count(&mut conn).await?;
    paging.walk(&mut conn, &history, counted).await
}

async fn series(
    State(db): State<Db>,
    State(lookup): State<StoredLookup>,
    PathIp(ip): PathIp,
) -> Result<Json<ScoreSeries>> {
    series::read(&lookup, &mut db.snapshot().await?, ip).await.map(Json)
}
