//! A search's filter, and the indexes that can serve it.

use irdb_core::{
    IpRange,
    address::AddressQuery,
    score::lowest_meeting,
    value::{Line, Slug},
    wire::{Category, SearchOrder},
};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::platform::{
    db::{Conn, Fragment, Sql},
    error::{Error, Result},
    records,
};

#[derive(Default, Deserialize, ToSchema)]
pub struct Filter {
    /// An address, a CIDR, or the start of an address.
    q: Option<Line>,
    /// A category's slug.
    pub(super) category: Option<Slug>,
    /// Compared as a threshold is, at two decimals.
    min_score: Option<f64>,
    /// A two-letter country code.
    country: Option<String>,
    asn: Option<u32>,
    /// By score unless given. The others read every match, and an export ignores them.
    pub sort: Option<SearchOrder>,
}

/// Where a search begins.
enum Start {
    /// An index of the scores.
    Scores(&'static str),
    /// All the scores, in the order in which they are stored. Looking up each one's origin takes longer than that.
    Table { with_origin: bool },
    /// The pairs that meet a condition on their address.
    Pairs(Sql),
    /// An index of the addresses' origins.
    Origins(&'static str),
}

/// One way into the tables: a start, and the part of the search that it serves.
pub(super) struct IndexPlan {
    start: Start,
    pub condition: Sql,
}

/// Follows `pairs p`, to add its score as `s`.
pub(super) fn with_score(conn: &Conn) -> Fragment {
    let (join, by_id) = (conn.driver.ordered_join(), conn.driver.by_id());
    fragment!([join, by_id] "{join} ip_scores s {by_id} ON s.id = p.id")
}

impl IndexPlan {
    /// For reading all matches, when they are many.
    pub fn whole_table(filter: &Filter) -> Self {
        let with_origin = filter.country.is_some() || filter.asn.is_some();
        Self { start: Start::Table { with_origin }, condition: sql!("1 = 1") }
    }

    /// A statement's part after `FROM`, for the rows that this plan has to look at.
    pub fn candidates(&self, conn: &Conn) -> Sql {
        let (table, index) = match &self.start {
            Start::Scores(index) => ("ip_scores s", conn.driver.by_index(index)),
            Start::Table { .. } => return sql!("ip_scores s WHERE").then(self.condition.clone()),
            Start::Pairs(within) => return sql!("pairs p WHERE").then(within.clone()),
            Start::Origins(index) => ("ip_enrichment e", conn.driver.by_index(index)),
        };
        sql!([table, index] "{table} {index} WHERE").then(self.condition.clone())
    }

    /// The same for the scores (`s`) and origins (`e`) that meet `condition`.
    pub fn matches(&self, conn: &Conn, condition: &Sql) -> Sql {
        const WITH_ORIGIN: &str = "LEFT JOIN ip_enrichment e ON e.ip_bin = s.ip_bin";
        let (join, score) = (conn.driver.ordered_join(), with_score(conn));
        let tables = match self.start {
            Start::Scores(index) => {
                let index = conn.driver.by_index(index);
                fragment!([index, WITH_ORIGIN] "ip_scores s {index} {WITH_ORIGIN}")
            }
            Start::Table { with_origin } => {
                let (by_id, origin) = (conn.driver.by_id(), if with_origin { WITH_ORIGIN } else { "" });
                fragment!([by_id, origin] "ip_scores s {by_id} {origin}")
            }
            Start::Pairs(_) => fragment!([score, WITH_ORIGIN] "pairs p {score} {WITH_ORIGIN}"),
            Start::Origins(index) => {
                let index = conn.driver.by_index(index);
                fragment!([index, join, score] "ip_enrichment e {index} {join} pairs p ON p.ip_bin = e.ip_bin {score}")
            }
        };
        let rows = sql!([tables] "{tables} WHERE").then(condition.clone());
        match &self.start {
            Start::Pairs(within) => rows.then(sql!("AND")).then(within.clone()),
            _ => rows,
        }
    }
}

fn by_address(query: &AddressQuery) -> IndexPlan {
    let spans = |range: &IpRange| sql!("p.ip_bin BETWEEN ? AND ?", range.first(), range.last());
    let within = |range: &IpRange| {
        // IPv4 is stored within the range of some IPv6 subnets.
        let family = if range.first().addr().is_ipv6() { "AND INSTR(s.ip_text, ':') > 0" } else { "" };
        sql!([family] "(s.ip_bin BETWEEN ? AND ? {family})", range.first(), range.last())
    };
    IndexPlan {
        start: Start::Pairs(Sql::any(query.ranges.iter().map(spans))),
        condition: Sql::any(query.ranges.iter().map(within)).and("INSTR(s.ip_text, ?) = 1", query.text_prefix.as_ref()),
    }
}

impl Filter {
    /// The plan by score, which gives rows in order, comes last.
    pub(super) async fn plans(&self, conn: &mut Conn) -> Result<Vec<IndexPlan>> {
        let mut plans = Vec::new();
        if let Some(text) = &self.q {
            plans.push(by_address(&text.parse().map_err(|why| Error::invalid("q", why))?));
        }
        if let Some(code) = self.country.as_deref().map(str::trim) {
            if code.len() != 2 || !code.bytes().all(|letter| letter.is_ascii_alphabetic()) {
                return Err(Error::invalid("country", "must be a two-letter country code"));
            }
            plans.push(IndexPlan {
                start: Start::Origins("ip_enrichment_by_country"),
                condition: sql!("e.country_code = ?", code.to_uppercase()),
            });
        }
        plans.extend(
            self.asn.map(|asn| IndexPlan {
                start: Start::Origins("ip_enrichment_by_asn"),
                condition: sql!("e.asn = ?", asn),
            }),
        );

        let floor = lowest_meeting(self.min_score.unwrap_or(0.0));
        if !floor.is_finite() {
            return Err(Error::invalid("min_score", "must be a number"));
        }
        let mut by_score =
            IndexPlan { start: Start::Scores("ip_scores_by_score"), condition: sql!("s.score >= ?", floor) };
        if let Some(slug) = &self.category {
            let category = records::named::<Category>(conn, slug).await?;
            let id = category.ok_or_else(|| Error::invalid("category", "is not a known category"))?.id;
            by_score = IndexPlan {
                start: Start::Scores("ip_scores_by_category"),
                condition: by_score.condition.and("s.category_id = ?", Some(id)),
            };
        }
        plans.push(by_score);
        Ok(plans)
    }
}
