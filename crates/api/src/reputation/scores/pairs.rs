//! Gives each address in each category a number, under which its score and its reports are filed.
//!
//! Addresses arrive in no order, so each new one dirties a page of its own in every index that is sorted by address.
//! This narrow table is the only such index that a report writes. The numbers rise, so the others grow at their end.

use std::hash::{Hash, Hasher};

use irdb_core::{Ip, score::Score};
use irdb_lists::AddressScore;
use itertools::Itertools;

use crate::platform::{
    db::{Conn, ROWS_PER_STATEMENT, SCAN_ROWS, Sql, runs},
    error::Result,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pair {
    /// The id of the report that brought it.
    pub id: i64,
    pub ip: Ip,
    pub category_id: i64,
}

/// No two have the same id, and each report has its pair hashed several times.
impl Hash for Pair {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

impl Pair {
    pub fn with(self, score: Score) -> AddressScore {
        AddressScore { ip: self.ip, category_id: self.category_id, score }
    }
}

/// `select` gives the pair's id, its address and its category.
pub(super) async fn select(conn: &mut Conn, select: Sql) -> Result<Vec<Pair>> {
    Ok(conn.all(select).await?.into_iter().map(|(id, ip, category_id)| Pair { id, ip, category_id }).collect())
}

pub async fn of(conn: &mut Conn, ips: &[Ip]) -> Result<Vec<Pair>> {
    let mut pairs = Vec::new();
    for ips in runs(ips) {
        let known = sql!("SELECT id, ip_bin, category_id FROM pairs WHERE ip_bin IN").then(Sql::list(ips));
        pairs.extend(select(conn, known).await?);
    }
    Ok(pairs)
}

/// The pairs of one group of reports, in the order of their addresses and categories.
///
/// A report is given as the pair that it would bring, if it were the first of its address and category.
pub struct Numbering(Vec<Pair>);

fn subject(pair: &Pair) -> (Ip, i64) {
    (pair.ip, pair.category_id)
}

impl Numbering {
    pub async fn load(conn: &mut Conn, reports: &[Pair]) -> Result<Self> {
        let ips = Vec::from_iter(reports.iter().map(|report| report.ip).sorted_unstable().dedup());
        let mut pairs = of(conn, &ips).await?;
        pairs.sort_unstable_by_key(subject);
        Ok(Self(pairs))
    }

    /// Adds the pairs that are missing. Also returns those that are sure to be new.
    ///
    /// It writes before it looks, since under a flood of new addresses there is then nothing to look for.
    pub async fn extend(conn: &mut Conn, reports: &[Pair]) -> Result<(Self, Vec<Pair>)> {
        let mut offered = reports.to_vec();
        offered.sort_by_key(subject);
        offered.dedup_by_key(|pair| subject(pair));
        let rows = offered.iter().copied().map(|pair| values![pair.ip, pair.category_id, pair.id]);
        let added = conn.insert_missing("pairs (ip_bin, category_id, id)", rows).await? as usize;
        if added == offered.len() {
            return Ok((Self(offered.clone()), offered));
        }
        let numbering = Self::load(conn, &offered).await?;
        offered.retain(|pair| numbering.pair_of(*pair) == *pair);
        // There are more if a restored report has met the pair that it brought before.
        Ok((numbering, if offered.len() == added { offered } else { Vec::new() }))
    }

    pub fn pair_of(&self, report: Pair) -> Pair {
        self.0.binary_search_by_key(&subject(&report), subject).map_or(report, |place| self.0[place])
    }
}

/// Removes those that have no reports left.
pub(super) async fn remove_empty(conn: &mut Conn, pairs: &[Pair]) -> Result<()> {
    for pairs in pairs.chunks(ROWS_PER_STATEMENT) {
        let delete = sql!("DELETE FROM pairs WHERE ip_bin IN")
            .then(Sql::list(pairs.iter().map(|pair| pair.ip)))
            .then(sql!("AND id IN"))
            .then(ids(pairs))
            .then(sql!("AND NOT EXISTS (SELECT 1 FROM reports r WHERE r.pair_id = pairs.id)"));
        conn.execute(delete).await?;
    }
    Ok(())
}

/// For `IN`.
pub(super) fn ids(pairs: &[Pair]) -> Sql {
    Sql::list(pairs.iter().map(|pair| pair.id))
}

/// The next few thousand addresses after `after` that have reports in any of these categories.
pub async fn addresses_in(conn: &mut Conn, category_ids: &[i64], after: Option<Ip>) -> Result<Vec<Ip>> {
    let select = sql!("SELECT ip_bin FROM pairs WHERE category_id IN").then(Sql::list(category_ids));
    let ips: Vec<Ip> =
        conn.all(select.and("ip_bin > ?", after).then(sql!("ORDER BY ip_bin LIMIT ?", SCAN_ROWS))).await?;
    Ok(ips.into_iter().dedup().collect())
}
