//! The stream: what a bouncer has to add and to delete since its last call.
//!
//! It acknowledges nothing, so it may hold any list since its position. Each entry that has changed since is therefore
//! sent as it stands now, even if it has changed back. No value is in both arrays, as clients apply them in either order.

use std::sync::Arc;

use axum::{
    extract::{FromRequestParts, State},
    http::{Method, header::CONTENT_TYPE, request},
};
use irdb_core::{Network, Timestamp};
use irdb_lists::{Expansion, nested_id};
use itertools::Itertools;
use utoipa::ToSchema;

use super::{
    Bouncers, Lifetime,
    bans::Bans,
    decision::{self, Decision, Filter},
    position::{LARGE_DELTA, Mark, Position},
};
use crate::{
    access::{Caller, CallingAddress, Pull},
    lists::{Followers, Version, policy_gone},
    platform::{
        clock::Clock,
        error::{Error, Result},
        http::{Input, JSON},
        workers,
    },
    protocols::wire::{self, Pieces, Shaped},
};

/// So many changes are written on the spot.
const FEW_CHANGES: usize = 256;

#[derive(ToSchema)]
#[expect(dead_code, reason = "it only gives the document the reply's shape")]
pub struct DecisionStream {
    deleted: Vec<Decision>,
    new: Vec<Decision>,
}

/// Who calls, and how.
pub struct Call {
    caller: Caller,
    address: CallingAddress,
    is_head: bool,
}

impl<S: Send + Sync> FromRequestParts<S> for Call {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut request::Parts, state: &S) -> Result<Self> {
        Ok(Self {
            caller: Caller::from_request_parts(parts, state).await?,
            address: CallingAddress::from_request_parts(parts, state).await?,
            is_head: parts.method == Method::HEAD,
        })
    }
}

impl Input for Call {}

/// All that one reply is made of.
struct Delta {
    version: Version,
    /// The entries that may have come or gone. `None` if that is not known, so that the whole list has to be sent.
    touched: Option<Bans>,
    /// The entries of which a bouncer may hold values that are no longer the list's, and how they were sent.
    doubtful: Vec<(Bans, Expansion)>,
    before: Position,
    mark: Mark,
    now: Timestamp,
}

pub async fn stream(
    State(followers): State<Followers>,
    State(bouncers): State<Bouncers>,
    State(lifetime): State<Lifetime>,
    State(clock): State<Clock>,
    Call { caller, address, is_head }: Call,
    filter: Filter,
) -> Result<Shaped<DecisionStream>> {
    let json = [(CONTENT_TYPE, JSON)];
    if is_head {
        return Ok(Shaped::new(json));
    }
    let mut visit = bouncers.visit(caller.token_id(), address.0).await?;
    let mut before = match visit.position.clone() {
        Some(own) => own,
        // It may be a known bouncer whose address has changed, and it must not miss its deletes.
        None => bouncers.oldest_position(caller.token_id()).await?.unwrap_or(Position::new(lifetime)),
    };
    if filter.startup || visit.position.is_none() {
        // It keeps its marks, because a bouncer that starts may still hold bans that have ended.
        (before.lifetime, before.is_starting) = (lifetime, true);
        visit.set_back(before.clone());
    }

    let expansion = Expansion(caller.expand_ranges_up_to());
    let delta = Delta::read(&followers, caller.policy_id()?, before, expansion, &clock).await.map_err(policy_gone)?;
    followers.note_sent(&caller, &delta.version, Pull::Following)?;
    let next =
        Some(delta.before.clone().after(delta.mark, delta.is_large(), delta.now)).filter(|it| *it != delta.before);
    let at_end = move || next.map_or((), |next| visit.move_on(next));
    if delta.is_cheap() {
        at_end();
        return Ok(Shaped::new((json, wire::whole(delta.into_pieces(filter)))));
    }
    Ok(Shaped::new((json, wire::streamed(delta.into_pieces(filter), &workers::LISTS, at_end))))
}

impl Delta {
    async fn read(
        followers: &Followers,
        policy_id: i64,
        before: Position,
        expansion: Expansion,
        clock: &Clock,
    ) -> Result<Self> {
        let is_in_view = |mark: &Mark| mark.view() == (Some(policy_id), expansion.0);
        let (own, others): (Vec<Mark>, Vec<Mark>) = before.oldest_marks().into_iter().partition(is_in_view);
        // The nested list comes first, so that the version, which has both lists, is no older than either's changes.
        let nested = followers.touched(nested_id(policy_id), own.first().and_then(|own| own.nested_cursor)).await?;
        let outer = followers.touched(policy_id, own.first().and_then(|own| own.cursor)).await?;
        let nested_entries = nested.entries.unwrap_or(nested.version.snapshot.entries);
        let touched = outer.entries.map(|outer| Bans { outer, nested: nested_entries });

        let mut doubtful = Vec::from_iter(touched.clone().map(|touched| (touched, expansion)));
        for other in &others {
            let (outer, nested) =
                (followers.all_since(other.cursor).await?, followers.all_since(other.nested_cursor).await?);
            doubtful.push((Bans { outer, nested }, other.expansion));
        }
        let (touched, now, last) = (touched.filter(|_| others.is_empty()), clock.now(), before.base.renewed_at);
        // Moving it on only when it matters saves a write for each call.
        let renews = touched.is_none() || last > now || before.lifetime.may_any_be_due(last, now);
        let renewed_at = if renews { now } else { last };
        let mark = Mark { cursor: outer.cursor, nested_cursor: nested.cursor, expansion, renewed_at };
        Ok(Self { version: outer.version, touched, doubtful, before, mark, now })
    }

    /// Whether any of the list may have to be sent, and not only what was touched.
    fn goes_through_list(&self) -> bool {
        self.touched.is_none() || self.before.is_starting || self.mark.renewed_at != self.before.base.renewed_at
    }

    fn doubtful_count(&self) -> usize {
        self.doubtful.iter().map(|(bans, _)| bans.len()).sum()
    }

    fn is_large(&self) -> bool {
        // After a long absence, every ban is due for renewal.
        let absence = (self.mark.renewed_at - self.before.base.renewed_at).abs();
        let is_whole = self.touched.is_none() || absence > self.before.lifetime.0.into();
        self.doubtful_count() + if is_whole { self.version.entries.len() } else { 0 } > LARGE_DELTA
    }

    fn is_cheap(&self) -> bool {
        let is_expanded = |entry: Network| !entry.is_single() && self.mark.expansion.takes_apart(entry);
        let mut entries =
            self.doubtful.iter().flat_map(|(bans, _)| bans.outer.networks().chain(bans.nested.networks()));
        !self.goes_through_list() && self.doubtful_count() <= FEW_CHANGES && !entries.any(is_expanded)
    }

    fn deleted(&self, filter: Arc<Filter>) -> impl Iterator<Item = Decision> + Send + use<> {
        let (list, listing, expansion) = (Bans::of(&self.version), self.version.listing.clone(), self.mark.expansion);
        let renested = self.touched.clone().unwrap_or_default().nested;
        let values = self.doubtful.clone().into_iter().map(|(bans, old)| bans.into_values(old)).kmerge().dedup();
        // A value that is still listed may have lost the only one of its sources that this bouncer takes.
        let is_gone = move |value: &Network| {
            let has_left_origins =
                || expansion.has(&renested, *value) && !filter.takes_grounds(|| listing.grounds(*value));
            filter.takes_value(*value) && (!list.has(expansion, *value) || has_left_origins())
        };
        values.filter(is_gone).map(Decision::delete)
    }

    fn added(self, filter: Arc<Filter>) -> impl Iterator<Item = Decision> + Send + 'static {
        let (list, goes_through_list) = (Bans::of(&self.version), self.goes_through_list());
        let Self { version, touched, before, mark: Mark { expansion, .. }, now, .. } = self;
        let (touched, lifetime, last) =
            (touched.filter(|_| !before.is_starting), before.lifetime, before.base.renewed_at);

        let values = touched.clone().filter(|_| !goes_through_list).unwrap_or(list.clone()).into_values(expansion);
        let is_wanted = move |value: &Network| match &touched {
            None => true,
            Some(_) if !goes_through_list => list.has(expansion, *value),
            Some(touched) => {
                touched.has(expansion, *value) || last > now || lifetime.is_due(decision::id_of(*value), last, now)
            }
        };
        let ban = move |value| filter.ban(&version.listing, value, lifetime.seconds(decision::id_of(value), now));
        values.filter(is_wanted).filter_map(ban)
    }

    fn into_pieces(self, filter: Filter) -> impl Pieces {
        let (filter, write) = (Arc::new(filter), wire::write_json::<Decision>);
        let mut deleted =
            wire::joined([r#"{"deleted":["#, ",", "],"].map(str::to_owned), self.deleted(filter.clone()), write);
        let mut added = wire::joined([r#""new":["#, ",", "]}"].map(str::to_owned), self.added(filter), write);
        move |out: &mut Vec<u8>| deleted.write_next(out) || added.write_next(out)
    }
}
