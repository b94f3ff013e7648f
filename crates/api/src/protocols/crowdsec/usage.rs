//! The figures that bouncers and agents send about themselves. Only what a bouncer has dropped is kept.

use axum::extract::State;
use serde::Deserialize;
use utoipa::ToSchema;

use super::body::Gzippable;
use crate::{
    access::Caller,
    catalog::consumers,
    platform::{
        clock::Clock,
        db::Db,
        error::{Error, Result},
        http::{Empty, parse_json},
    },
};

const LIMIT: usize = 1024 * 1024;

#[derive(Deserialize, ToSchema)]
pub struct UsageMetrics {
    remediation_components: Option<Vec<UsageComponent>>,
}

#[derive(Deserialize, ToSchema)]
struct UsageComponent {
    /// One for each span of time since the last call.
    metrics: Option<Vec<UsageWindow>>,
}

#[derive(Deserialize, ToSchema)]
struct UsageWindow {
    items: Option<Vec<UsageItem>>,
}

#[derive(Deserialize, ToSchema)]
struct UsageItem {
    name: String,
    value: f64,
    unit: Option<String>,
}

pub async fn metrics(
    State(db): State<Db>,
    State(clock): State<Clock>,
    caller: Caller,
    body: Gzippable<UsageMetrics, LIMIT>,
) -> Result<Empty<201>> {
    let UsageMetrics { remediation_components } = parse_json(&body)?;
    let Ok(consumer_id) = caller.consumer_id() else { return Ok(Empty) };
    let Ok([component]) = <[_; 1]>::try_from(remediation_components.unwrap_or_default()) else {
        return Err(Error::invalid("remediation_components", "must hold exactly one component"));
    };
    let windows = component.metrics.iter().flatten();
    let dropped = windows.flat_map(|window| window.items.iter().flatten()).filter(|item| item.name == "dropped");
    // A proxy's bouncer drops requests, and each counts as a packet.
    let (mut packets, mut bytes) = (0_u64, 0_u64);
    for item in dropped {
        let total = if item.unit.as_deref() == Some("byte") { &mut bytes } else { &mut packets };
        *total = total.saturating_add(item.value as u64);
    }
    if packets > 0 || bytes > 0 {
        let mut conn = db.write().await?;
        consumers::add_dropped(&mut conn, consumer_id, packets, bytes, clock.now()).await?;
        conn.commit().await?;
    }
    Ok(Empty)
}
