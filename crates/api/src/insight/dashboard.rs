//! All that the dashboard shows, at a cost that does not grow with the number of addresses.

use axum::extract::State;
use irdb_core::{
    DAY, HOUR, Timestamp,
    wire::{Dashboard, PolicyCount, PolicyResult, Setup},
};

use super::{
    Parts, Schedule,
    addresses::with_status,
    results::{self, PeriodQuery},
    warnings,
};
use crate::{
    access::{Routes, VIEWER},
    lists::Lists,
    platform::{
        clock::Clock,
        db::Db,
        error::Result,
        http::{Json, Query},
    },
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
    Query(PeriodQuery { hours }): Query<PeriodQuery>,
) -> Result<Json<Dashboard>> {
    let snapshots = lists.snapshots().await;
    lists.store_scorecards(&db).await;
    let (mut conn, now) = (db.snapshot().await?, clock.now());
    let period = results::last_hours(hours.unwrap_or_default().get(), now);
    let results = results::read(&mut conn, &period).await?;

    let count = |&PolicyResult { id, ref name, consumers, .. }: &PolicyResult| {
        let listed = snapshots.iter().find(|it| it.listing.rules.id == id).map(|it| it.entries.len() as u64);
        PolicyCount { id, name: name.clone(), consumers, listed, counted_at: listed.map(|_| now) }
    };
    let warnings = warnings::read(&mut conn, &schedule, &snapshots).await?;
    // Without a period, the rankings are of all stored scores.
    let (reported_since, hour_before) = (hours.map_or(Timestamp::MIN, |_| period.start), period.start - HOUR);
    let top_addresses = search::highest(&mut conn, reported_since).await?;
    let (top_countries, top_networks) = counts::top_origins(&mut conn, reported_since).await?;
    let reports_by_hour = counts::reports_by_hour(&mut conn, hour_before, None).await?;
    let day_ago = now.start_of_hour() - DAY;
    let last_day = if hour_before > day_ago {
        counts::reports_by_hour(&mut conn, day_ago, None).await?
    } else {
        reports_by_hour.clone()
    };
    Ok(Json(Dashboard {
        generated_at: now,
        reports_24h: last_day.iter().filter(|it| it.hour > day_ago).map(|it| it.reports).sum(),
        policies: results.policies.iter().map(count).collect(),
        results,
        reports_by_hour,
        top_addresses: top_addresses.into_iter().map(|address| with_status(address, &snapshots)).collect(),
        top_reporters: counts::top_reporters(&mut conn, hour_before, now).await?,
        top_countries,
        top_networks,
        warnings,
        setup: Setup {
            has_reporter: conn.exists(sql!("reporters")).await?,
            has_report: counts::has_reports(&mut conn).await?,
            has_consumer: conn.exists(sql!("consumers")).await?,
            has_pull: conn.exists(sql!("consumers WHERE last_pulled_at IS NOT NULL")).await?,
        },
        geoip: geoip.status().await,
    }))
}
