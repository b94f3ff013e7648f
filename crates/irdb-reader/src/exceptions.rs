//! Cuts a file's exceptions, and its rules of the other kind, out of its entries.

use super::Refusal;
use irdb_core::{IpSet, Network};

/// Comparisons in one file. Without a bound, wide rules times narrow exceptions could take hours.
const MAX_STEPS: usize = 20_000_000;

/// Where a rule stands.
#[derive(Clone, Copy)]
pub(super) struct Position {
    /// How many rules came before it.
    pub turn: usize,
    /// The chain in which the first match decides, if the rule has no other condition than its address.
    pub chain: Option<usize>,
    pub list: Option<usize>,
}

pub(super) struct Exception {
    pub network: Network,
    pub position: Position,
    /// Whether it holds against an entry of the very same network. An address both allowed and blocked is allowed.
    pub wins_a_tie: bool,
    /// Whether it is an exception to its own list alone.
    pub is_local: bool,
    /// Whether it only undoes the entries that came before it.
    pub is_deletion: bool,
}

impl Exception {
    fn beats(&self, network: Network, position: Position) -> bool {
        if self.is_local && self.position.list != position.list {
            false
        } else if self.is_deletion {
            position.turn < self.position.turn && network.contains(self.network)
        } else if position.chain.is_some() && position.chain == self.position.chain {
            self.position.turn < position.turn
        } else if self.network == network {
            self.wins_a_tie
        } else {
            network.contains(self.network)
        }
    }
}

#[derive(Default)]
pub(super) struct Exceptions {
    sorted: Vec<Exception>,
    steps: usize,
}

impl Exceptions {
    pub fn new(mut all: Vec<Exception>) -> Self {
        all.sort_by_key(|exception| exception.network);
        // A log repeats one verdict many times. The sort is stable, so the earliest stays.
        let key = |it: &Exception| (it.network, it.position.chain, it.position.list, it.wins_a_tie, it.is_local);
        all.dedup_by(|later, kept| key(later) == key(kept) && !later.is_deletion && !kept.is_deletion);
        Self { sorted: all, steps: 0 }
    }

    /// What is left of the networks of the rule at `position`.
    pub fn cut(&mut self, networks: Vec<Network>, position: Position) -> Result<Vec<Network>, Refusal> {
        if self.sorted.is_empty() {
            return Ok(networks);
        }
        let from = |start: Network| self.sorted[self.sorted.partition_point(|it| it.network < start)..].iter();
        let mut rest = Vec::new();
        for network in networks {
            let inside = from(network).take_while(|it| network.contains(it.network));
            // A wider exception can only win by coming first in a chain.
            let wider = position.chain.into_iter().flat_map(|_| network.with_supernets());
            let around = wider.flat_map(|wider| from(wider).take_while(move |it| it.network == wider));
            let overlapping = inside.chain(around).inspect(|_| self.steps += 1);
            let holes: IpSet = overlapping.filter(|it| it.beats(network, position)).map(|it| it.network).collect();
            if self.steps > MAX_STEPS {
                return Err(Refusal::TooManyExceptions);
            }
            holes.cut_from(network, &mut rest);
        }
        Ok(rest)
    }
}

/// `networks` without `holes`.
pub(super) fn without(networks: &[Network], holes: &[Network]) -> Vec<Network> {
    let holes: IpSet = holes.iter().copied().collect();
    let mut rest = Vec::new();
    networks.iter().for_each(|network| holes.cut_from(*network, &mut rest));
    rest
}
