//! Searches the stored scores, through whichever index leaves the fewest rows to look at.

mod filter;
mod summaries;

use std::cmp::Reverse;

use irdb_core::{
    Ip, Timestamp,
    cursor::Cursor,
    wire::{IpSummary, SearchOrder},
};
use itertools::Itertools;

pub use self::filter::Filter;
use self::{filter::IndexPlan, summaries::summaries};
use super::{
    counts::{RANKED_SCORES, TOP},
    scores,
};
use crate::platform::{
    db::{COUNT_LIMIT, Conn, Sequence, Sql, Value},
    error::{Error, Result},
};

/// Among a million addresses, about here it costs as much to rank all matches as to count some and walk to a page.
const RANKED_BELOW: u64 = 20_000;
/// Joined, they stay under MySQL's limit on one value.
const MOST_RANKED_SCORES: u64 = 60_000;

/// Gives each address once.
pub struct Search {
    places: Places,
    in_one_category: bool,
}

/// By score, an address has the place of its highest score that matches.
enum Places {
    /// Every match, highest first.
    Ranked(Vec<Cursor>),
    /// Matches are so common that a page is quickly found by walking down the scores. This selects them.
    Walked(Sql),
    /// In another order. This selects each address's `position`, and the `one_id` of one of its scores.
    Grouped(Sql),
}

fn place(score: f64, id: i64) -> Cursor {
    Cursor { rank: score.to_bits().cast_signed(), id }
}

fn score_at(place: Cursor) -> f64 {
    f64::from_bits(place.rank.cast_unsigned())
}

impl Search {
    /// Also counts the matches, at least up to [`COUNT_LIMIT`].
    pub async fn plan(conn: &mut Conn, filter: Filter) -> Result<(Self, u64)> {
        let plans = filter.plans(conn).await?;
        let condition =
            plans.iter().fold(sql!("1 = 1"), |all, plan| all.then(sql!("AND")).then(plan.condition.clone()));
        let (mut narrowest, mut fewest) = (&plans[0], RANKED_BELOW);
        for plan in plans.iter().filter(|_| plans.len() > 1) {
            let rows = conn.count_up_to(sql!("SELECT 1 FROM").then(plan.candidates(conn)), fewest).await?;
            if rows < fewest {
                (narrowest, fewest) = (plan, rows);
            }
        }
        let (matches, in_one_category) = (narrowest.matches(conn, &condition), filter.category.is_some());
        let position = match filter.sort.unwrap_or(SearchOrder::Score) {
            SearchOrder::Score => None,
            SearchOrder::LastReport => Some(conn.driver.unix_time("MAX(s.last_report_at)")),
            SearchOrder::Reports => Some(fragment!([] "SUM(s.report_count_30d)")),
        };
        if fewest < RANKED_BELOW
            && position.is_none()
            && let Some(places) = rank(conn, matches.clone()).await?
        {
            let count = places.len() as u64;
            return Ok((Self { places: Places::Ranked(places), in_one_category }, count));
        }
        let count = conn.count_up_to(sql!("SELECT DISTINCT s.ip_bin FROM").then(matches.clone()), COUNT_LIMIT).await?;
        let places = match position {
            None => Places::walked(conn, &plans[plans.len() - 1], &condition, in_one_category),
            Some(position) => {
                let matches = if count < COUNT_LIMIT {
                    matches
                } else {
                    IndexPlan::whole_table(&filter).matches(conn, &condition)
                };
                let select = sql!([position] "SELECT * FROM (SELECT {position} AS position, MIN(s.id) AS one_id FROM");
                Places::Grouped(select.then(matches).then(sql!("GROUP BY s.ip_bin) AS addresses")))
            }
        };
        Ok((Self { places, in_one_category }, count))
    }
}

impl Places {
    fn walked(conn: &Conn, by_score: &IndexPlan, condition: &Sql, in_one_category: bool) -> Self {
        let select = sql!("SELECT s.score, s.id FROM").then(by_score.matches(conn, condition));
        if in_one_category {
            return Self::Walked(select);
        }
        // Naming `e` makes this wait until a row has passed the conditions on its origin.
        let (join, by_id) = (conn.driver.ordered_join(), conn.driver.by_id());
        Self::Walked(select.then(sql!(
            [join, by_id] "AND NOT EXISTS (SELECT 1 FROM pairs other {join} ip_scores o {by_id} ON o.id = other.id
                WHERE other.ip_bin = COALESCE(e.ip_bin, s.ip_bin) AND other.id <> s.id
                AND (o.score > s.score OR (o.score = s.score AND o.id > s.id)))"
        )))
    }

    async fn after(&self, conn: &mut Conn, after: Option<Cursor>, limit: usize) -> Result<Vec<Cursor>> {
        match self {
            Self::Ranked(places) => {
                let passed = after.map_or(0, |after| places.partition_point(|place| *place >= after));
                Ok(places[passed..].iter().take(limit).copied().collect())
            }
            Self::Walked(select) => {
                let after = after.map(|after| (Value::Real(score_at(after)), after.id));
                let rows = conn.descend(select.clone(), ("s.score", "s.id"), after, limit as u64).await?;
                Ok(rows.into_iter().map(|(score, id)| place(score, id)).collect())
            }
            Self::Grouped(select) => {
                let Cursor { rank, id } = after.unwrap_or(Cursor { rank: i64::MAX, id: i64::MAX });
                let below = sql!("WHERE position < ? OR (position = ? AND one_id < ?)", rank, rank, id);
                let order = sql!("ORDER BY position DESC, one_id DESC LIMIT ?", limit);
                let rows = conn.all(select.clone().then(below).then(order)).await?;
                Ok(rows.into_iter().map(|(rank, id)| Cursor { rank, id }).collect())
            }
        }
    }
}

/// `None` if the matches have too many scores between them.
async fn rank(conn: &mut Conn, matches: Sql) -> Result<Option<Vec<Cursor>>> {
    let select = sql!("SELECT s.id, s.ip_bin, s.state, s.category_id FROM").then(matches);
    let found = scores::selected(conn, select.then(sql!("LIMIT ?", MOST_RANKED_SCORES))).await?;
    if found.len() as u64 == MOST_RANKED_SCORES {
        return Ok(None);
    }
    let mut places = Vec::from_iter(found.into_iter().map(|(pair, score)| (pair.ip, place(score.value(), pair.id))));
    places.sort_unstable_by_key(|found| Reverse(*found));
    places.dedup_by_key(|(ip, _)| *ip);
    Ok(Some(places.into_iter().map(|(_, place)| place).sorted_unstable_by_key(|place| Reverse(*place)).collect()))
}

/// The addresses with the highest scores, of those that were reported from `since` on.
pub async fn highest(conn: &mut Conn, since: Timestamp) -> Result<Vec<IpSummary>> {
    let index = conn.driver.by_index("ip_scores_by_score");
    let select = sql!(
        [index] "SELECT id, ip_bin FROM (
            SELECT id, ip_bin, score, last_report_at FROM ip_scores {index} ORDER BY score DESC, id DESC LIMIT ?
        ) AS highest WHERE last_report_at >= ? ORDER BY score DESC, id DESC",
        RANKED_SCORES,
        since
    );
    let scores = conn.all::<(i64, Ip)>(select).await?.into_iter().unique_by(|(_, ip)| *ip);
    let ids = Vec::from_iter(scores.map(|(id, _)| id).take(TOP as usize));
    let mut summaries = summaries(conn, &ids, false).await?;
    Ok(ids.iter().filter_map(|id| summaries.remove(id)).collect())
}

impl Sequence for Search {
    type Place = Cursor;
    type Item = IpSummary;

    async fn after(&self, conn: &mut Conn, mut after: Option<Cursor>, limit: u64) -> Result<Vec<(Cursor, IpSummary)>> {
        if after.is_some_and(|after| !score_at(after).is_finite()) {
            return Err(Error::invalid("cursor", "is not one that this list gave out"));
        }
        let mut found = Vec::new();
        // An export has no snapshot, so a score may be gone by the time it is read.
        loop {
            let wanted = limit as usize - found.len();
            let places = self.places.after(conn, after, wanted).await?;
            let ids = Vec::from_iter(places.iter().map(|place| place.id));
            let mut summaries = summaries(conn, &ids, self.in_one_category).await?;
            found.extend(places.iter().filter_map(|place| Some((*place, summaries.remove(&place.id)?))));
            if places.len() < wanted || found.len() == limit as usize {
                return Ok(found);
            }
            after = places.last().copied();
        }
    }

    async fn place_of(&self, conn: &mut Conn, number: u64) -> Result<Option<Cursor>> {
        match &self.places {
            Places::Ranked(places) => Ok(places.get(number as usize - 1).copied()),
            Places::Grouped(select) => {
                let nth = sql!("ORDER BY position DESC, one_id DESC LIMIT 1 OFFSET ?", number - 1);
                Ok(conn.optional(select.clone().then(nth)).await?.map(|(rank, id)| Cursor { rank, id }))
            }
            Places::Walked(select) => {
                let nth = sql!("ORDER BY s.score DESC, s.id DESC LIMIT 1 OFFSET ?", number - 1);
                Ok(conn.optional(select.clone().then(nth)).await?.map(|(score, id)| place(score, id)))
            }
        }
    }
}
