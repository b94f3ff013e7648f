//! A live bouncer's question about one address, and any other search among the decisions.

use std::time::Duration;

use axum::{
    extract::State,
    http::{Method, header::CONTENT_TYPE},
};
use irdb_core::{Family, Ip};
use irdb_lists::{Expansion, nested_id};
use itertools::{Either, Itertools};
use utoipa::ToSchema;

use super::{
    Lifetime,
    bans::Bans,
    decision::{self, Decision, Filter},
};
use crate::{
    access::{Caller, Pull},
    lists::{Lists, Version, policy_gone},
    platform::{clock::Clock, error::Result, http::JSON, workers},
    protocols::wire::{self, Shaped},
};

#[derive(ToSchema)]
#[expect(dead_code, reason = "it only gives the document the reply's shape")]
pub struct Decisions(Option<Vec<Decision>>);

/// One bouncer compares the body with these four bytes.
const NONE: &str = "null";

pub async fn decisions(
    State(lists): State<Lists>,
    State(clock): State<Clock>,
    State(lifetime): State<Lifetime>,
    caller: Caller,
    method: Method,
    filter: Filter,
) -> Result<Shaped<Decisions>> {
    let json = [(CONTENT_TYPE, JSON)];
    if method == Method::HEAD {
        return Ok(Shaped::new(json));
    }
    let (policy_id, expansion) = (caller.policy_id()?, Expansion(caller.expand_ranges_up_to()));
    caller.note_pull(clock.now(), Pull::Once);
    let Some(address) = filter.value.or(filter.network).filter(|network| network.is_single()) else {
        // A search can go through the whole list, so it is limited as a pull is.
        caller.count_as_pull()?;
        let version = lists.current(policy_id, Duration::ZERO).await.map_err(policy_gone)?;
        let found = workers::SEARCHES.run(move || {
            let mut found = search(version, expansion, lifetime, filter).peekable();
            found.peek().is_some().then_some(found)
        });
        let Some(found) = found.await? else { return Ok(Shaped::new((json, NONE))) };
        let array = wire::joined(["[", ",", "]"].map(str::to_owned), found, wire::write_json);
        return Ok(Shaped::new((json, wire::streamed(array, &workers::SEARCHES, || ()))));
    };

    let ban = ban_on(&lists, policy_id, address.first(), expansion, lifetime, &clock, &filter).await?;
    let is_on_page = |ban: &Decision| filter.offset == 0 && filter.id_after.is_none_or(|id| ban.id > id);
    Ok(match ban.filter(|ban| filter.takes(ban) && is_on_page(ban)) {
        Some(ban) => Shaped::new(axum::Json([ban])),
        None => Shaped::new((json, NONE)),
    })
}

/// As IRDB's own check, this never waits for a list to be built.
async fn ban_on(
    lists: &Lists,
    policy_id: i64,
    ip: Ip,
    expansion: Expansion,
    lifetime: Lifetime,
    clock: &Clock,
    filter: &Filter,
) -> Result<Option<Decision>> {
    let assessment = lists.check(policy_id, ip).await.map_err(policy_gone)?;
    let (verdict, categories) = (assessment.verdict(), assessment.categories());
    let Some(reason) = verdict.reason.filter(|_| verdict.listed && filter.takes_grounds(|| verdict.grounds)) else {
        return Ok(None);
    };
    let narrowest = |list_id: i64| Some(lists.last()?.engine.entries(list_id)?.covering(ip.into()).last()?.0);
    let entry = narrowest(nested_id(policy_id)).or_else(|| narrowest(policy_id)).unwrap_or(ip.into());
    let left = verdict.until.map_or(i64::MAX, |until| until - clock.now()).min(lifetime.0.into());
    Ok(Some(Decision::ban(expansion.value_for(entry, ip.into()), decision::scenario(reason, &categories), left)))
}

/// In the order of their ids, if a page is asked for.
fn search(
    version: Version,
    expansion: Expansion,
    lifetime: Lifetime,
    filter: Filter,
) -> impl Iterator<Item = Decision> + Send + 'static {
    let Bans { outer, nested } = Bans::of(&version);
    let bans = match filter.value.or(filter.network) {
        _ if filter.matches_nothing => Bans::default(),
        Some(network) => {
            Bans { outer: outer.overlapping(network).collect(), nested: nested.overlapping(network).collect() }
        }
        None => Bans { outer, nested },
    };
    let (limit, offset, id_after) = (filter.limit, filter.offset, filter.id_after);
    let of_family = |family| bans.clone().into_values(expansion).filter(move |value| value.family() == family);
    let v6 = match limit.is_some() || id_after.is_some() {
        true => Either::Left(of_family(Family::V6).sorted_by_key(|value| decision::id_of(*value))),
        false => Either::Right(of_family(Family::V6)),
    };
    let later =
        of_family(Family::V4).chain(v6).filter(move |value| id_after.is_none_or(|id| decision::id_of(*value) > id));
    let bans = later.filter_map(move |value| filter.ban(&version.listing, value, lifetime.0.into()));
    bans.skip(offset).take(limit.unwrap_or(usize::MAX))
}
