//! What a `geoip:` feed would hold, before it is saved.

use axum::extract::State;
use irdb_core::{Family, IpSet, Network, value::Name, wire::AreaPreview};
use itertools::Itertools;
use serde::Deserialize;
use tokio::task::spawn_blocking;
use utoipa::ToSchema;

use super::{Area, Geoip};
use crate::{
    access::addresses,
    platform::{
        clock::Clock,
        db::Db,
        error::{Error, Result},
        http::{Json, Query},
    },
    sources::BulkLock,
};

const SAMPLE_SIZE: usize = 50;

#[derive(Deserialize, ToSchema)]
pub struct AreaQuery {
    /// Such as `geoip:country/SE` or `geoip:asn/1221`.
    url: Name,
}

pub async fn preview(
    State(db): State<Db>,
    State(clock): State<Clock>,
    State(geoip): State<Geoip>,
    State(bulk): State<BulkLock>,
    Query(AreaQuery { url }): Query<AreaQuery>,
) -> Result<Json<AreaPreview>> {
    let area: Area = url.parse().map_err(|why| Error::invalid("url", why))?;
    let callers = addresses::protected(&mut db.read().await?, None, clock.now()).await?;
    let (databases, _turn) = (geoip.current().await, bulk.hold().await);
    let preview = spawn_blocking(move || {
        let networks = databases.networks_of(&area);
        let networks = networks.map_err(|why| Error::invalid("url", format_args!("cannot be read: {why}")))?;
        let size = |network: &Network| 1 << (32 - network.prefix());
        let whole: IpSet = networks.iter().copied().collect();
        Ok(AreaPreview {
            entry_count: networks.len() as u64,
            ipv4_count: networks.iter().filter(|it| it.family() == Family::V4).map(size).sum::<u64>(),
            sample: networks.iter().copied().take(SAMPLE_SIZE).collect(),
            own_callers: callers.into_iter().filter(|it| whole.contains(it.ip)).map(|it| it.name).unique().collect(),
        })
    });
    preview.await?.map(Json)
}
