//! Keeps the kernel's nftables equal to the list in memory.
//!
//! A small change is one transaction. For any other, new sets are filled while no rule uses them, and one transaction
//! then switches to them. So the kernel always holds a whole list.

mod netlink;
mod rules;
mod saved;

use std::{
    collections::{BTreeMap, BTreeSet},
    time::{Duration, Instant, SystemTime},
};

use anyhow::{Context, Result};
use irdb_core::{Family, Ip, Network};
use netlink::{Action, Edit, MOST_AT_ONCE, Netlink};
use rules::{SetId, Side, TABLE};
pub use rules::{Table, remove_table};
pub use saved::{Changes, SavedList};

use crate::config::FirewallSettings;

/// A whole load also mends what the checks cannot see, such as one element that somebody has deleted.
const LOAD_EVERY: Duration = Duration::from_secs(3600);

/// What the last whole load has left in the kernel.
struct Loaded {
    id: u128,
    at: Instant,
    rules: Vec<String>,
}

/// Packets, and their bytes.
pub type Traffic = [u64; 2];

pub struct Firewall {
    settings: FirewallSettings,
    netlink: Netlink,
    /// Each network by its first address.
    sets: BTreeMap<SetId, BTreeSet<Ip>>,
    /// `None` while the kernel may differ from `sets`.
    loaded: Option<Loaded>,
    /// The kernel's counter when it was last read.
    counter: Option<Traffic>,
    /// Since the start.
    pub dropped: Traffic,
}

impl Firewall {
    /// It leaves the kernel as it is until the first [`Firewall::sync`].
    pub fn new(settings: FirewallSettings) -> Result<Self> {
        let of_addresses = |side| [Family::V4, Family::V6].map(|family| SetId { side, family, prefix: family.bits() });
        let sets =
            [Side::Spared, Side::Listed].into_iter().flat_map(of_addresses).map(|set| (set, BTreeSet::new())).collect();
        let netlink = Netlink::open(TABLE).context("the kernel has no nftables")?;
        Ok(Self { settings, netlink, sets, loaded: None, counter: None, dropped: [0; 2] })
    }

    fn networks(&self, side: Side) -> impl Iterator<Item = Network> + Clone {
        let sets = self.sets.iter().filter(move |(set, _)| set.side == side);
        sets.flat_map(|(set, ips)| ips.iter().filter_map(|ip| Network::new(*ip, set.prefix).ok()))
    }

    pub fn entries(&self) -> impl Iterator<Item = Network> + Clone {
        self.networks(Side::Listed)
    }

    pub fn entry_count(&self) -> usize {
        self.sets.iter().filter(|(set, _)| set.side == Side::Listed).map(|(_, ips)| ips.len()).sum()
    }

    /// Whether the kernel has taken all changes so far.
    pub fn is_current(&self) -> bool {
        self.loaded.is_some()
    }

    pub fn change_list(&mut self, changes: &Changes) {
        if changes.reset {
            self.loaded = None;
            self.sets.iter_mut().filter(|(set, _)| set.side == Side::Listed).for_each(|(_, ips)| ips.clear());
        }
        self.change(Side::Listed, &changes.add, &changes.remove);
    }

    /// These are never blocked, in place of the earlier ones.
    pub fn spare(&mut self, addresses: BTreeSet<Ip>) {
        let gone = Vec::from_iter(self.networks(Side::Spared).filter(|it| !addresses.contains(&it.first())));
        self.change(Side::Spared, &Vec::from_iter(addresses.into_iter().map(Network::from)), &gone);
    }

    fn change(&mut self, side: Side, add: &[Network], remove: &[Network]) {
        let (known_sets, mut edits, mut count) = (self.sets.len(), Vec::new(), 0);
        for (action, networks) in [(Action::Delete, remove), (Action::Add, add)] {
            let mut changed = BTreeMap::<SetId, Vec<Ip>>::new();
            for network in networks {
                let (set, ip) = (SetId::of(side, *network), network.first());
                let ips = self.sets.entry(set).or_default();
                if if matches!(action, Action::Add) { ips.insert(ip) } else { ips.remove(&ip) } {
                    count += 1;
                    changed.entry(set).or_default().extend((count <= MOST_AT_ONCE).then_some(ip));
                }
            }
            let load = self.loaded.as_ref().map_or(0, |loaded| loaded.id);
            edits.extend(changed.into_iter().map(|(set, ips)| Edit(action, set.name(load), ips)));
        }
        let is_small = self.is_current() && count <= MOST_AT_ONCE && self.sets.len() == known_sets;
        if !is_small || (count > 0 && self.netlink.commit(&edits).is_err()) {
            self.loaded = None;
        }
    }

    /// Loads the whole list if the kernel lacks a change, or if somebody has changed the table.
    /// It returns whether somebody had.
    pub fn sync(&mut self) -> Result<bool> {
        let table = Table::read()?;
        let counter = [table.packets, table.bytes];
        let earlier = self.counter.replace(counter).unwrap_or(counter);
        // A counter that has gone down is a new one.
        self.dropped = [0, 1].map(|it| self.dropped[it] + counter[it].checked_sub(earlier[it]).unwrap_or(counter[it]));

        let has_elements =
            |id| self.sets.iter().all(|(set, ips)| ips.first().is_none_or(|ip| self.netlink.has(set.name(id), *ip)));
        let was_changed =
            self.loaded.as_ref().is_some_and(|loaded| loaded.rules != table.rules || !has_elements(loaded.id));
        if was_changed || self.loaded.as_ref().is_none_or(|loaded| loaded.at.elapsed() > LOAD_EVERY) {
            self.loaded = None;
            self.loaded = Some(self.load(&table)?);
        }
        Ok(was_changed)
    }

    fn load(&self, table: &Table) -> Result<Loaded> {
        let (id, sets) = (SystemTime::UNIX_EPOCH.elapsed()?.as_millis(), Vec::from_iter(self.sets.keys().copied()));
        table.add_sets(&sets, id)?;
        for (set, ips) in &self.sets {
            let mut ips = ips.iter().copied().peekable();
            while ips.peek().is_some() {
                let edit = Edit(Action::Add, set.name(id), ips.by_ref().take(MOST_AT_ONCE).collect());
                self.netlink.commit(&[edit]).context("cannot fill a set")?;
            }
        }
        Table::read()?.switch_to(&sets, id, &self.settings)?;
        Ok(Loaded { id, at: Instant::now(), rules: Table::read()?.rules })
    }
}
