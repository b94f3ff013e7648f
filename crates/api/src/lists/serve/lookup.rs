//! Looking into the lists: for the addresses in any text, and page by page.

use std::time::Duration;

use axum::extract::State;
use irdb_core::{
    Ip, Network, Timestamp,
    address::AddressQuery,
    value::Line,
    wire::{AddressLookup, ListedEntry, ListingReason, Lookup, PolicyLookup, SubnetLookup},
};
use irdb_lists::{Explanation, Snapshot};
use itertools::{Either, Itertools};
use serde::Deserialize;
use utoipa::ToSchema;

use super::{Parts, history::HISTORY_PATIENCE, policy_gone};
use crate::{
    access::{Routes, VIEWER},
    lists::{
        Lists,
        journal::{self, Past},
    },
    platform::{
        clock::Clock,
        db::Db,
        error::{Error, Result},
        http::{Id, Json, LongJson, Paged, Paging, Query},
        workers,
    },
};

const MOST_ADDRESSES: usize = 1000;

pub fn routes(routes: &mut Routes<Parts>) {
    routes.post("/ips/lookup", VIEWER, "Where each address in a text is listed, why, and since when", lookup);
    routes.get(
        "/policies/{id}/entries",
        VIEWER,
        "Page through a policy's list, in the order of its addresses",
        entries,
    );
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct LookupInput {
    /// Anything with up to 1,000 addresses and subnets in it, such as a list or lines of a log.
    text: String,
    /// Also asks whether each was listed at this time.
    at: Option<Timestamp>,
}

async fn lookup(
    State(db): State<Db>,
    State(clock): State<Clock>,
    State(lists): State<Lists>,
    LongJson(LookupInput { text, at }): LongJson<LookupInput>,
) -> Result<Json<Lookup>> {
    let mentioned = workers::SEARCHES.run(move || irdb_reader::mentioned(&text)).await?;
    if mentioned.len() > MOST_ADDRESSES {
        let reason = format!("holds {} addresses, and may hold at most {MOST_ADDRESSES}", mentioned.len());
        return Err(Error::invalid("text", reason));
    }
    let (singles, subnets): (Vec<Network>, Vec<Network>) = mentioned.into_iter().partition(|it| it.is_single());
    let ips: Vec<Ip> = singles.iter().sorted().map(|single| single.first()).collect();
    let unlisted = |single: Network| AddressLookup {
        ip: single.first(),
        listed_in: Vec::new(),
        allowed: false,
        policies: Vec::new(),
    };
    let mut found = Lookup {
        as_of: clock.now(),
        items: singles.into_iter().map(unlisted).collect(),
        subnets: subnets.into_iter().map(|cidr| SubnetLookup { cidr, listed_in: Vec::new() }).collect(),
    };

    for rules in Vec::from_iter(lists.engine().await?.snapshots().into_iter().map(|it| it.listing.rules)) {
        let version = lists.current(rules.id, HISTORY_PATIENCE).await.map_err(policy_gone)?;
        let pasts = journal::pasts(&mut db.snapshot().await?, rules.id, version.journal()?, &ips, at).await?;
        for item in &mut found.items {
            let index = ips.iter().position(|ip| *ip == item.ip).unwrap_or_default();
            let verdict = judge(&version, item.ip, pasts[index]);
            item.allowed =
                verdict.reason == Some(ListingReason::Allowlisted) && (item.allowed || item.policies.is_empty());
            item.listed_in.extend(verdict.listed.then(|| rules.name.clone()));
            item.policies.push(verdict);
        }
        for SubnetLookup { cidr, listed_in } in &mut found.subnets {
            listed_in.extend(version.entries.overlapping(*cidr).next().map(|_| rules.name.clone()));
        }
    }
    Ok(Json(found))
}

fn judge(Snapshot { listing, entries, .. }: &Snapshot, ip: Ip, past: Past) -> PolicyLookup {
    let entry = entries.covering(ip.into()).next().map(|(entry, _)| entry);
    let (reason, categories) = match entry.map(|_| listing.explain(ip.into())) {
        Some(Explanation { reason, categories, .. }) => (Some(reason), categories),
        None => (listing.assess(ip.into()).verdict().reason, Vec::new()),
    };
    let (listed_since, cause) = past.since.filter(|_| entry.is_some()).unzip();
    PolicyLookup {
        policy_id: listing.rules.id,
        policy: listing.rules.name.clone(),
        listed: entry.is_some(),
        reason,
        categories: categories.into_iter().map(str::to_owned).collect(),
        entry,
        listed_since,
        cause,
        was_listed: past.was_listed,
        changed_at: past.changed_at,
    }
}

#[derive(Deserialize, ToSchema)]
struct EntriesQuery {
    /// An address or a CIDR that entries overlap, or the start of their address.
    q: Option<Line>,
}

async fn entries(
    State(lists): State<Lists>,
    Id(policy_id): Id,
    paging: Paging,
    Query(EntriesQuery { q }): Query<EntriesQuery>,
) -> Result<Paged<ListedEntry>> {
    let query = q.map(|text| text.parse::<AddressQuery>()).transpose().map_err(|why| Error::invalid("q", why))?;
    let Snapshot { listing, entries, .. } = lists.current(policy_id, Duration::ZERO).await?.snapshot;
    let page = move || {
        let matches = || match &query {
            None => Either::Left(entries.networks()),
            Some(AddressQuery { ranges, text_prefix }) => {
                let spans = ranges.iter().flat_map(|range| range.networks());
                let found = spans.flat_map(|span| entries.overlapping(span)).map(|(entry, _)| entry).dedup();
                // A range around the span is found whatever its own text begins with.
                let begins =
                    |entry: &Network, start: &String| !entry.is_single() || entry.to_string().starts_with(start);
                Either::Right(found.filter(move |entry| text_prefix.iter().all(|start| begins(entry, start))))
            }
        };
        paging.of(matches(), matches().count() as u64).map(|ip_or_cidr| {
            let Explanation { reason, categories, score } = listing.explain(ip_or_cidr);
            ListedEntry { ip_or_cidr, reason, categories: categories.into_iter().map(str::to_owned).collect(), score }
        })
    };
    workers::SEARCHES.run(page).await
}
