//! All that the dashboard shows, at a cost that does not grow with the number of addresses.

use axum::extract::State;
use irdb_core::{
    DAY,
    wire::{Consumer, Dashboard, Policy, PolicyCount, Setup},
};

use super::{Parts, Schedule, addresses::with_status, warnings};
use crate::{
    access::{Routes, VIEWER},
    lists::Lists,
    platform::{clock::Clock, db::Db, error::Result, http::Json, records},
    reputation::{counts, search},
    sources::Geoip,
};

pub fn routes(routes: &mut Routes<Parts>) {
    routes.get("/stats/dashboard", VIEWER, "All that the dashboard shows", dashboard);
}

async fn dashboard(
    State(db): State<Db>,
    State(clock): State<Clock>,
    State(lists): State<Lists>,
    State(geoip): State<Geoip>,
    State(schedule): State<Schedule>,
) -> Result<Json<Dashboard>> {
    let snapshots = lists.snapshots().await;
    let mut conn = db.snapshot().await?;
    let now = clock.now();
    let policies: Vec<Policy> = records::all(&mut conn).await?;
    let consumers: Vec<Consumer> = records::all(&mut conn).await?;

    let count = |Policy { id, name, .. }| {
        let snapshot = snapshots.iter().find(|snapshot| snapshot.listing.rules.id == id);
        PolicyCount {
            id,
            name,
            consumers: consumers.iter().filter(|it| it.is_active && it.policy_id == id).count() as u64,
            listed: snapshot.map(|snapshot| snapshot.entries.len() as u64),
            counted_at: snapshot.map(|_| now),
        }
    };
    let warnings = warnings::read(&mut conn, &schedule, &snapshots).await?;
    let top_addresses = search::highest(&mut conn, counts::TOP).await?;
    let day_ago = now.start_of_hour() - DAY;
    let reports_by_hour = counts::reports_by_hour(&mut conn, day_ago, None).await?;
    let (top_countries, top_networks) = counts::top_origins(&mut conn).await?;
    Ok(Json(Dashboard {
        generated_at: now,
        reports_24h: reports_by_hour.iter().map(|hour| hour.reports).sum(),
        policies: policies.into_iter().map(count).collect(),
        reports_by_hour,
        top_addresses: top_addresses.into_iter().map(|address| with_status(address, &snapshots)).collect(),
        top_reporters: counts::top_reporters(&mut conn, day_ago, now).await?,
        top_countries,
        top_networks,
        warnings,
        setup: Setup {
            has_reporter: conn.exists(sql!("reporters")).await?,
            has_report: counts::has_reports(&mut conn).await?,
            has_consumer: !consumers.is_empty(),
            has_pull: consumers.iter().any(|consumer| consumer.last_pulled_at.is_some()),
        },
        geoip: geoip.status().await,
    }))
}
