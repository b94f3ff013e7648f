//! The agent's table as text for `nft`, and what `nft` lists of it.

use std::{
    fmt::Write as _,
    io::Write as _,
    net::{Ipv4Addr, Ipv6Addr},
    process::{Command, Stdio},
};

use anyhow::{Context, Result, ensure};
use irdb_core::{Family, Network};

use crate::config::FirewallSettings;

pub const TABLE: &str = "irdb_agent";

/// These pass whoever is at the other end. With them, no list can end a connection that is open, or cut the host off
/// from its own link. No router passes on link-local multicast, or a packet that still has a hop limit of 255.
const PASSES: [&str; 8] = [
    "tcp flags & (syn | ack) != syn",
    "ct direction reply",
    "ct state related",
    "ip daddr 224.0.0.0/24",
    "ip6 daddr ff02::/16",
    "icmpv6 type 133-137 ip6 hoplimit 255",
    "meta nfproto ipv4 udp dport 67-68",
    "meta nfproto ipv6 udp dport 546-547",
];
/// To reach IRDB, the host needs its name servers and the right time.
const OUTGOING_PASSES: [&str; 2] = ["oif lo", "meta l4proto { tcp, udp } th dport { 53, 123, 853 }"];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    /// Known-good addresses, and IRDB's own.
    Spared,
    Listed,
}

/// Each prefix length has a hash set of its own, and a rule that masks the address. A set of intervals would be
/// many times slower to change.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct SetId {
    pub side: Side,
    pub family: Family,
    pub prefix: u8,
}

fn keyword(family: Family) -> &'static str {
    if family == Family::V4 { "ip" } else { "ip6" }
}

impl SetId {
    pub fn of(side: Side, network: Network) -> Self {
        Self { side, family: network.family(), prefix: network.prefix() }
    }

    /// Each whole load has sets of its own, which `load` tells apart.
    pub fn name(self, load: u128) -> String {
        let side = if self.side == Side::Spared { "spared" } else { "listed" };
        format!("{side}_v{}_{}_{load:x}", self.family, self.prefix)
    }

    /// `end` is `saddr` or `daddr`.
    fn lookup(self, end: &str, load: u128) -> String {
        let host_bits = self.family.bits() - self.prefix;
        let mask = match self.family {
            Family::V4 => Ipv4Addr::from_bits(u32::MAX << host_bits).to_string(),
            Family::V6 => Ipv6Addr::from_bits(u128::MAX << host_bits).to_string(),
        };
        format!("{} {end} & {mask} @{}", keyword(self.family), self.name(load))
    }
}

/// Returns what it printed. One call is one transaction.
fn nft(arguments: &[&str], input: &str) -> Result<String> {
    let mut command = Command::new("nft");
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().context("cannot run nft, which is in the package nftables")?;
    // If it ends before it has read all, its own message says why.
    child.stdin.take().map(|mut stdin| stdin.write_all(input.as_bytes()));
    let output = child.wait_with_output()?;
    ensure!(
        output.status.success(),
        "nft failed: {}",
        String::from_utf8_lossy(&output.stderr).lines().next().unwrap_or_default()
    );
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

fn run(commands: &str) -> Result<()> {
    nft(&["--file", "-"], &format!("add table inet {TABLE}\n{commands}")).map(drop)
}

pub fn remove_table() -> Result<()> {
    run(&format!("delete table inet {TABLE}\n"))
}

/// The table as the kernel has it now, without its elements.
#[derive(Default)]
pub struct Table {
    /// Its lines. They have handles, so they differ after a saved copy has been loaded in its place.
    pub rules: Vec<String>,
    pub packets: u64,
    pub bytes: u64,
}

impl Table {
    /// Asked for this table alone, nft 1.0.6 would read every element.
    pub fn read() -> Result<Self> {
        let (all, start) =
            (nft(&["--terse", "--handle", "list", "ruleset", "inet"], "")?, format!("table inet {TABLE} "));
        let mut table = Self::default();
        for line in all.lines().skip_while(|line| !line.starts_with(&start)).take_while(|line| *line != "}") {
            match Vec::from_iter(line.split_whitespace())[..] {
                ["packets", packets, "bytes", bytes] => {
                    (table.packets, table.bytes) = (packets.parse()?, bytes.parse()?)
                }
                // Newer versions note how many elements a set has.
                ["size", ..] => {}
                _ => table.rules.push(line.trim().to_owned()),
            }
        }
        Ok(table)
    }

    fn sets(&self) -> impl Iterator<Item = &str> {
        self.rules.iter().filter_map(|line| line.strip_prefix("set ")?.split(' ').next())
    }

    /// Adds empty sets that no rule uses yet.
    pub fn add_sets(&self, sets: &[SetId], load: u128) -> Result<()> {
        // A load that failed has left these.
        let unused = self.sets().filter(|set| !self.rules.iter().any(|rule| rule.contains(&format!("@{set} "))));
        let mut commands = String::from_iter(unused.map(|set| format!("delete set inet {TABLE} {set}\n")));
        for set in sets {
            writeln!(commands, "add set inet {TABLE} {} {{ type ipv{}_addr; }}", set.name(load), set.family)?;
        }
        run(&commands)
    }

    /// In one transaction, makes the rules use these sets, which come in order, and deletes all others.
    pub fn switch_to(&self, sets: &[SetId], load: u128, settings: &FirewallSettings) -> Result<()> {
        let mut commands = format!("add counter inet {TABLE} dropped\n");
        // Before routing, packets for containers and for other hosts are seen too.
        for (chain, hook) in [("incoming", "prerouting"), ("outgoing", "output"), ("forwarded", "forward")] {
            writeln!(
                commands,
                "add chain inet {TABLE} {chain} {{ type filter hook {hook} priority mangle; policy accept; }}"
            )?;
            writeln!(commands, "flush chain inet {TABLE} {chain}")?;
            for rule in rules_of(chain == "incoming", sets, load, settings) {
                writeln!(commands, "add rule inet {TABLE} {chain} {rule}")?;
            }
        }
        for old in self.sets().filter(|name| sets.iter().all(|set| set.name(load) != *name)) {
            writeln!(commands, "delete set inet {TABLE} {old}")?;
        }
        run(&commands)
    }
}

fn rules_of(is_incoming: bool, sets: &[SetId], load: u128, settings: &FirewallSettings) -> Vec<String> {
    let (end, own_passes, verdict) = match is_incoming {
        true => ("saddr", &["iif lo"][..], "drop"),
        false if settings.block_outgoing => ("daddr", &OUTGOING_PASSES[..], "reject"),
        false => return Vec::new(),
    };
    let verdict = if settings.watch_only { "accept" } else { verdict };
    let mut rules = Vec::from_iter(PASSES.iter().chain(own_passes).map(|pass| format!("{pass} accept")));
    rules.extend(settings.never_block.iter().map(|it| format!("{} {end} {it} accept", keyword(it.family()))));
    rules.extend(
        settings.never_block_ports.iter().map(|port| format!("meta l4proto {{ tcp, udp }} th dport {port} accept")),
    );
    rules.extend(sets.iter().map(|set| match set.side {
        Side::Spared => format!("{} accept", set.lookup(end, load)),
        Side::Listed => format!("{} counter name dropped {verdict}", set.lookup(end, load)),
    }));
    rules
}
