//! Gives each address in each category a number, under which its score and its reports are filed.
//!
//! Addresses arrive in no order, so each new one dirties a page of its own in every index that is sorted by address.
//! This narrow table is the only such index that a report writes. The numbers rise, so the others grow at their end.

use std::{
    collections::HashMap,
    hash::{Hash, Hasher},
};

use irdb_core::{Ip, score::Score};

use crate::platform::{
    db::{Conn, ROWS_PER_STATEMENT, Sql, runs},
    error::Result,
    events::MovedScore,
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
    pub fn with(self, score: Score) -> MovedScore {
        MovedScore { ip: self.ip, category_id: self.category_id, score }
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

/// The pairs of one group of reports.
pub struct Numbering {
    ids: HashMap<(Ip, i64), i64>,
    new: Vec<Pair>,
}

impl Numbering {
    pub async fn load(conn: &mut Conn, mut ips: Vec<Ip>) -> Result<Self> {
        ips.sort_unstable();
        ips.dedup();
        let ids = of(conn, &ips).await?.into_iter().map(|pair| ((pair.ip, pair.category_id), pair.id)).collect();
        Ok(Self { ids, new: Vec::new() })
    }

    pub fn pair(&mut self, report_id: i64, ip: Ip, category_id: i64) -> Pair {
        let number = || {
            self.new.push(Pair { id: report_id, ip, category_id });
            report_id
        };
        Pair { id: *self.ids.entry((ip, category_id)).or_insert_with(number), ip, category_id }
    }

    /// Returns the pairs that are new.
    pub async fn save(mut self, conn: &mut Conn) -> Result<Vec<Pair>> {
        self.new.sort_unstable_by_key(|pair| (pair.ip, pair.category_id));
        let rows = self.new.iter().map(|pair| values![pair.ip, pair.category_id, pair.id]);
        conn.insert_rows("pairs (ip_bin, category_id, id)", rows.collect::<Vec<_>>().into_iter(), None).await?;
        Ok(self.new)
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
