//! What would be left of some addresses' scores and sightings after a retraction.

use std::collections::HashMap;

use irdb_core::{Ip, Timestamp, score::Score};
use irdb_lists::{AddressScore, Recount, Sighting};

use super::reports::{Selection, bans, selection::in_pairs};
use crate::{
    catalog::Categories,
    platform::{
        db::{Conn, Sql, runs},
        error::Result,
    },
};

pub async fn remaining(
    conn: &mut Conn,
    ips: Vec<Ip>,
    retracted: &Selection,
    categories: &Categories,
    now: Timestamp,
) -> Result<Recount> {
    let mut scores: HashMap<(Ip, i64), Score> = HashMap::new();
    let mut last_seen: HashMap<(Ip, i64), Timestamp> = HashMap::new();
    let mut take = |(ip, category_id, reporter_id, observed, weight): (Ip, i64, i64, Timestamp, f64)| {
        if let Some(category) = categories.get(&category_id) {
            let score = scores.entry((ip, category_id)).or_insert_with(|| Score::new(category.curve, now));
            score.add(observed, weight, 1);
        }
        if weight > 0.0 {
            let last = last_seen.entry((ip, reporter_id)).or_insert(observed);
            *last = observed.max(*last);
        }
    };
    let (index, mut bans) = (conn.driver.by_index("reports_by_pair"), Vec::new());
    for ips in runs(&ips) {
        let select = sql!(
            [index] "SELECT ip_bin, category_id, reporter_id, observed_at, weight_at_report FROM reports {index} WHERE"
        );
        let of_addresses = in_pairs(sql!("ip_bin IN").then(Sql::list(ips)));
        let left = of_addresses.then(sql!("AND NOT (")).then(retracted.condition()).then(sql!(")"));
        bans.extend(bans::matching(conn, left.clone(), now).await?);
        let oldest_first = sql!("ORDER BY pair_id, observed_at");
        conn.each(select.then(left).then(oldest_first), &mut take).await?;
    }
    let score = |((ip, category_id), score)| AddressScore { ip, category_id, score };
    let sighting = |((ip, reporter_id), observed)| Sighting { ip, reporter_id, observed };
    Ok(Recount {
        ips,
        bans,
        scores: scores.into_iter().map(score).collect(),
        sightings: Some(last_seen.into_iter().map(sighting).collect()),
    })
}
