//! Narrows a list by family, merges its neighbours, and cuts it to a limit, in that order.

use irdb_core::{IpRange, Network};
use irdb_lists::{Entries, Listing, Snapshot};

use super::options::Options;

pub struct Narrowed {
    pub entries: Entries,
    /// How many the limit left out.
    pub truncated: u64,
}

/// `None` if the options leave the entries of each family as they are.
pub fn narrowed(snapshot: &Snapshot, options: &Options) -> Option<Narrowed> {
    let of_family =
        || snapshot.entries.pieces_of(options.family).flat_map(|piece| piece.rows()).map(|(entry, _)| entry);
    let limit = options.limit.map_or(usize::MAX, |limit| limit as usize);
    if !options.aggregate {
        return (snapshot.entries.count(options.family) > limit).then(|| best(&snapshot.listing, of_family, limit));
    }
    let merged = Entries::of(merge(of_family()));
    if merged.len() > limit {
        return Some(best(&snapshot.listing, || merged.networks(), limit));
    }
    Some(Narrowed { entries: merged, truncated: 0 })
}

fn merge(entries: impl Iterator<Item = Network>) -> impl Iterator<Item = Network> {
    let mut ranges = entries.map(Network::range).peekable();
    let merged = std::iter::from_fn(move || {
        let mut range = ranges.next()?;
        while ranges.next_if(|next| range.absorb(*next)).is_some() {}
        Some(range)
    });
    merged.flat_map(IpRange::networks)
}

/// There are more than `limit` entries.
fn best<I: Iterator<Item = Network>>(listing: &Listing, entries: impl Fn() -> I, limit: usize) -> Narrowed {
    let ranks: Vec<u32> = entries().map(|entry| listing.rank(entry)).collect();
    let mut by_rank = ranks.clone();
    let (better, &mut last_rank, _) = by_rank.select_nth_unstable_by(limit - 1, |a, b| b.cmp(a));
    // Of the entries that tie for the last place, the lowest addresses stay.
    let mut ties_left = limit - better.iter().filter(|rank| **rank > last_rank).count();
    let stays = |(_, rank): &(Network, &u32)| {
        let ties = **rank == last_rank && ties_left > 0;
        ties_left -= usize::from(ties);
        ties || **rank > last_rank
    };
    let kept = entries().zip(&ranks).filter(stays).map(|(entry, _)| entry);
    Narrowed { entries: Entries::of(kept), truncated: (ranks.len() - limit) as u64 }
}
