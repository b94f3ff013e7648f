//! Narrows a list by family, merges its neighbours, and cuts it to a limit, in that order.

use std::cmp::Reverse;

use irdb_core::{IpRange, Network};
use irdb_lists::{Entries, Snapshot};
use itertools::Itertools;

use super::options::Options;

/// The entries, and how many the limit left out. `None` if the options leave those of each family as they are.
pub fn narrowed(snapshot: &Snapshot, options: &Options) -> Option<(Entries, u64)> {
    let merged = options.aggregate.then(|| merge(snapshot.entries.networks_of(options.family)));
    let entries = merged.as_ref().unwrap_or(&snapshot.entries);
    let count = entries.count(options.family);
    let Some(limit) = options.limit.map(|limit| limit as usize).filter(|limit| *limit < count) else {
        return merged.map(|merged| (merged, 0));
    };
    // Of the entries that tie for the last place, the lowest addresses stay.
    let ranked = entries.networks_of(options.family).map(|entry| (Reverse(snapshot.listing.rank(entry)), entry));
    let best = ranked.k_smallest_relaxed(limit).map(|(_, entry)| entry).sorted_unstable();
    Some((Entries::of(best), (count - limit) as u64))
}

fn merge(entries: impl Iterator<Item = Network>) -> Entries {
    let ranges =
        entries.map(Network::range).coalesce(|mut run, next| if run.absorb(next) { Ok(run) } else { Err((run, next)) });
    Entries::of(ranges.flat_map(IpRange::networks))
}
