//! The bans that reports which count have asked for. A reporter of no weight is not trusted to ban.

use irdb_core::{Ip, Timestamp};
use irdb_lists::Ban;

use super::selection::in_pairs;
use crate::platform::{
    db::{Conn, Sql, runs},
    error::Result,
};

/// Of the reports that meet `condition`, the last ban of each address in each category, unless it has ended.
pub async fn matching(conn: &mut Conn, condition: Sql, now: Timestamp) -> Result<Vec<Ban>> {
    let index = conn.driver.by_index("reports_by_ban");
    let select = sql!([index] "SELECT MIN(ip_bin), MIN(category_id), MAX(banned_until) FROM reports {index} WHERE")
        .then(condition)
        .then(sql!("AND banned_until IS NOT NULL AND banned_until > ? AND weight_at_report > 0 GROUP BY pair_id", now));
    Ok(conn.all(select).await?.into_iter().map(|(ip, category_id, until)| Ban { ip, category_id, until }).collect())
}

pub async fn all(conn: &mut Conn, now: Timestamp) -> Result<Vec<Ban>> {
    matching(conn, sql!("1 = 1"), now).await
}

pub async fn of_addresses(conn: &mut Conn, ips: &[Ip], now: Timestamp) -> Result<Vec<Ban>> {
    let mut bans = Vec::new();
    for ips in runs(ips) {
        bans.extend(matching(conn, in_pairs(sql!("ip_bin IN").then(Sql::list(ips))), now).await?);
    }
    Ok(bans)
}
