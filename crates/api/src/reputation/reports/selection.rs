//! The reports that a filter names, whether they count or are set aside.

use std::cmp::Reverse;

use irdb_core::{
    Ip, Network,
    cursor::Cursor,
    wire::{Category, Report, ReportFilter, Reporter},
};
use serde::{Deserialize, Serialize};

use super::{
    filing::StoredReport,
    shown::{self, Table},
};
use crate::platform::{
    db::{COUNT_LIMIT, Conn, Sequence, Sql},
    error::{Error, Result},
    records,
};

const MOST_REPORT_IDS: usize = 5000;
/// A range with more reports than this is found sooner by going through all reports than through its addresses.
const FEW_REPORTS: u64 = 20_000;

/// A retraction keeps its own as JSON, so the names must stay.
#[derive(Clone, Serialize, Deserialize)]
pub struct Selection {
    pub filter: ReportFilter,
    category_id: Option<i64>,
    /// Reports that come in later are not among them.
    last_id: i64,
    is_narrow: bool,
}

/// For a table with the column `ip_bin`.
pub(in crate::reputation) fn within(network: Network) -> Sql {
    // IPv4 is stored within the range of some IPv6 subnets.
    let parts = network.around_mapped_space().map_or(vec![network], Iterator::collect);
    Sql::any(parts.into_iter().map(|part| sql!("ip_bin BETWEEN ? AND ?", part.first(), part.last())))
}

/// For `reports`, by way of its index.
pub(in crate::reputation) fn in_pairs(pairs: Sql) -> Sql {
    sql!("pair_id IN (SELECT id FROM pairs WHERE").then(pairs).then(sql!(")"))
}

impl Selection {
    /// One that selects no report, as it is stored.
    pub const NOTHING: &str = r#"{"filter":{"report_ids":[]},"last_id":0,"is_narrow":false}"#;

    pub async fn of(conn: &mut Conn, filter: ReportFilter) -> Result<Self> {
        if filter.report_ids.as_ref().is_some_and(|ids| !(1..=MOST_REPORT_IDS).contains(&ids.len())) {
            return Err(Error::invalid("report_ids", format_args!("must have from 1 to {MOST_REPORT_IDS} ids")));
        }
        records::require_order(filter.from, filter.to)?;
        if let Some(id) = filter.reporter_id {
            records::referenced::<Reporter>(conn, "reporter_id", id).await?;
        }
        let mut category_id = None;
        if let Some(slug) = &filter.category {
            let category = records::named::<Category>(conn, slug.trim()).await?;
            category_id = Some(category.ok_or_else(|| Error::invalid("category", "is not a known category"))?.id);
        }
        let mut is_narrow = false;
        if let Some(network) = filter.ip.filter(|_| filter.report_ids.is_none()) {
            let index = conn.driver.by_index("reports_by_pair");
            let reports = sql!([index] "SELECT 1 FROM reports {index} WHERE").then(in_pairs(within(network)));
            is_narrow = conn.count_up_to(reports, FEW_REPORTS).await? < FEW_REPORTS;
        }
        Ok(Self { filter, category_id, last_id: super::last_id(conn).await?, is_narrow })
    }

    /// For either table.
    pub(in crate::reputation) fn condition(&self) -> Sql {
        let ReportFilter { reporter_id, ip, from, to, report_ids, .. } = &self.filter;
        let mut condition = sql!("id <= ?", self.last_id)
            .and("reporter_id = ?", *reporter_id)
            .and("category_id = ?", self.category_id)
            .and("received_at >= ?", *from)
            .and("received_at <= ?", *to);
        if let Some(network) = ip {
            condition = condition.then(sql!("AND")).then(within(*network));
        }
        if let Some(ids) = report_ids {
            condition = condition.then(sql!("AND id IN")).then(Sql::list(ids));
        }
        condition
    }

    /// The same as [`Selection::condition`], for a report that has been read.
    pub(super) fn takes(&self, report: &StoredReport) -> bool {
        let ReportFilter { reporter_id, ip, from, to, report_ids, .. } = &self.filter;
        report.id <= self.last_id
            && reporter_id.is_none_or(|id| id == report.reporter_id)
            && self.category_id.is_none_or(|id| id == report.category_id)
            && from.is_none_or(|from| report.received_at >= from)
            && to.is_none_or(|to| report.received_at <= to)
            && ip.is_none_or(|network| network.contains(report.ip_bin.into()))
            && report_ids.as_ref().is_none_or(|ids| ids.contains(&report.id))
    }

    /// A statement's part after `FROM`, which ends in a condition.
    fn rows(&self, conn: &Conn, table: Table) -> Sql {
        let (by_pair, by_id) = (conn.driver.by_index("reports_by_pair"), conn.driver.by_id());
        let start = match (table, self.filter.ip.filter(|_| self.is_narrow)) {
            (Table::SetAside, _) => sql!("set_aside_reports r WHERE"),
            (Table::Counted, None) => sql!([by_id] "reports r {by_id} WHERE"),
            (Table::Counted, Some(network)) => {
                sql!([by_pair] "reports r {by_pair} WHERE").then(in_pairs(within(network))).then(sql!("AND"))
            }
        };
        start.then(self.condition())
    }

    /// The ids and addresses of the first reports after the id `after` that are not retracted yet.
    pub async fn unretracted_after(&self, conn: &mut Conn, after: i64, limit: usize) -> Result<Vec<(i64, Ip)>> {
        let mut found = Vec::new();
        let held = self.rows(conn, Table::SetAside).then(sql!("AND retraction_id IS NULL"));
        for rows in [self.rows(conn, Table::Counted), held] {
            let select =
                sql!("SELECT id, ip_bin FROM").then(rows).then(sql!("AND id > ? ORDER BY id LIMIT ?", after, limit));
            found.extend(conn.all::<(i64, Ip)>(select).await?);
        }
        found.sort_unstable();
        found.truncate(limit);
        Ok(found)
    }
}

irdb_core::word_enum!(ReportState { Counted = "counted", Held = "held", Retracted = "retracted" });

/// Newest first.
pub struct SelectedReports {
    pub selection: Selection,
    pub state: Option<ReportState>,
    pub retraction_id: Option<i64>,
}

impl SelectedReports {
    fn sources(&self, conn: &Conn) -> Vec<(Table, Sql)> {
        let set_aside = self.selection.rows(conn, Table::SetAside).and("retraction_id = ?", self.retraction_id);
        let mut sources = match self.state {
            None => vec![(Table::SetAside, set_aside)],
            Some(ReportState::Held) => vec![(Table::SetAside, set_aside.then(sql!("AND retraction_id IS NULL")))],
            Some(ReportState::Retracted) => {
                vec![(Table::SetAside, set_aside.then(sql!("AND retraction_id IS NOT NULL")))]
            }
            Some(ReportState::Counted) => Vec::new(),
        };
        if self.retraction_id.is_none() && self.state.is_none_or(|state| state == ReportState::Counted) {
            sources.push((Table::Counted, self.selection.rows(conn, Table::Counted)));
        }
        sources
    }

    pub async fn count(&self, conn: &mut Conn) -> Result<u64> {
        let mut count = 0;
        for (_, rows) in self.sources(conn) {
            count += conn.count_up_to(sql!("SELECT 1 FROM").then(rows), COUNT_LIMIT).await?;
        }
        Ok(count)
    }
}

impl Sequence for SelectedReports {
    type Place = Cursor;
    type Item = Report;

    async fn after(&self, conn: &mut Conn, place: Option<Cursor>, limit: u64) -> Result<Vec<(Cursor, Report)>> {
        let mut reports = Vec::new();
        for (table, rows) in self.sources(conn) {
            let rows = rows.and("id < ?", place.map(|place| place.id)).then(sql!("ORDER BY id DESC LIMIT ?", limit));
            reports.extend(shown::reports(conn.all(table.select().then(rows)).await?)?);
        }
        reports.sort_by_key(|report| Reverse(report.id));
        reports.truncate(limit as usize);
        Ok(reports.into_iter().map(|report| (Cursor { rank: 0, id: report.id }, report)).collect())
    }
}
