//! The policies that a manual block, an allowlist entry or an allow feed counts for.

use irdb_core::wire::Policy;
use itertools::Itertools;

use crate::platform::{
    db::{Bind, Conn, Value},
    error::{Error, Result},
    records,
};

/// As many as the column holds.
const MOST_POLICIES: usize = 500;

/// In rising order, with none twice. `None` stands for every policy.
#[derive(Clone, Default, PartialEq)]
pub struct PolicyIds(Option<Vec<i64>>);

impl PolicyIds {
    pub fn of(ids: &Option<Vec<i64>>) -> Self {
        Self(ids.as_ref().map(|ids| ids.iter().copied().sorted().dedup().collect()))
    }

    /// From a query's `1,4`.
    pub fn parse(text: Option<&str>) -> Result<Self> {
        let ids = text.map(|text| text.split(',').map(|id| id.trim().parse()).try_collect()).transpose();
        Ok(Self::of(&ids.map_err(|_| Error::invalid("policy_ids", "must be policy ids, with commas between them"))?))
    }

    pub fn get(&self) -> &Option<Vec<i64>> {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.as_ref().is_some_and(Vec::is_empty)
    }

    /// Whether any policy is among both these and `others`.
    pub fn meets(&self, others: &Option<Vec<i64>>) -> bool {
        self.0.as_ref().zip(others.as_ref()).is_none_or(|(own, others)| others.iter().any(|id| own.contains(id)))
    }

    pub fn without(&self, policy_id: i64) -> Self {
        Self(self.0.as_ref().map(|ids| ids.iter().copied().filter(|id| *id != policy_id).collect()))
    }

    /// An empty list is refused, because it could be meant as none or as all.
    pub async fn require_known(&self, conn: &mut Conn) -> Result<()> {
        if self.0.as_ref().is_some_and(|ids| !(1..=MOST_POLICIES).contains(&ids.len())) {
            let reason = format!("must name from 1 to {MOST_POLICIES} policies, or be null for every policy");
            return Err(Error::invalid("policy_ids", reason));
        }
        for id in self.0.iter().flatten() {
            records::referenced::<Policy>(conn, "policy_ids", *id).await?;
        }
        Ok(())
    }
}

/// A unique key would let nulls repeat, so "every policy" is stored as an empty text. Read it with `NULLIF`.
impl Bind for PolicyIds {
    fn value(&self) -> Value {
        Value::Text(self.0.as_ref().map(|ids| format!("[{}]", ids.iter().join(","))).unwrap_or_default())
    }
}
