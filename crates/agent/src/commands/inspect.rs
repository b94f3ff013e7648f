//! `irdb-agent status` and `irdb-agent check`.

use anyhow::Result;
use irdb_core::{Ip, Network, Timestamp, wire::ListingReason};
use serde::Deserialize;

use crate::{
    client::Client,
    config::Config,
    daemon::{Progress, StateDir, Status},
    files,
    firewall::{SavedList, Table},
};

pub fn status(config: &Config) -> Result<()> {
    let state = StateDir(config.state_dir.clone());
    // The lock is let go at once, since an agent that is starting needs it.
    let is_running = state.lock()?.is_none();
    let has_rules = !Table::read()?.rules.is_empty();
    let status: Status = files::read_json(&state.status())?.filter(|_| is_running).unwrap_or_default();
    let obstacle = match () {
        _ if !is_running && has_rules => Some("the agent is not running, so the kernel's list is getting old"),
        _ if !is_running => Some("the agent is not running"),
        _ if status.cursor.is_none() || !has_rules => Some("the kernel holds no list"),
        _ if status.is_watch_only => Some("`watch_only` is set, so packets are only counted"),
        _ => None,
    };
    match obstacle {
        Some(why) => println!("This host is not protected: {why}."),
        None => println!("This host is protected."),
    }
    if is_running {
        let counted = if status.is_watch_only { "counted" } else { "dropped" };
        println!("Entries in the kernel: {}", status.entries);
        println!("Packets {counted} since the agent started: {}", status.dropped_packets);
        println!("Reports waiting: {}", status.reports_waiting);
        status.problems.iter().for_each(|problem| println!("Problem: {problem}"));
    }
    if obstacle.is_some() {
        std::process::exit(1);
    }
    Ok(())
}

/// A reply of `GET /api/v1/check`.
#[derive(Deserialize)]
struct Verdict {
    listed: bool,
    reason: Option<ListingReason>,
    categories: Vec<String>,
    listed_until: Option<Timestamp>,
}

pub fn check(config: &Config, ip: Ip) -> Result<()> {
    let mut entry: Option<Network> = None;
    for changes in SavedList::new(&config.state_dir).read()? {
        entry = entry.filter(|entry| !changes.reset && !changes.remove.contains(entry));
        entry = changes.add.into_iter().find(|added| added.contains(ip.into())).or(entry);
    }
    let client = Client::new(&config.url, config.ca_file.as_deref(), &config.consumer_token)?;
    let is_known_good =
        Progress::read(&StateDir(config.state_dir.clone()))?.observer.is_known_good(ip, Timestamp::now());
    let exception = match config.firewall.never_block.iter().find(|network| network.contains(ip.into())) {
        Some(network) => Some(format!("`never_block` has {network}")),
        None if is_known_good => Some("it has logged in here within the last week".to_owned()),
        None if client.addresses().contains(&ip) => Some("IRDB is reached at it".to_owned()),
        None if entry.is_none() => Some("it is not on this host's list".to_owned()),
        None if Table::read()?.rules.is_empty() => Some("the kernel holds no list".to_owned()),
        None => config.firewall.watch_only.then(|| "`watch_only` is set".to_owned()),
    };
    match (exception, entry) {
        (Some(why), _) => println!("{ip} is not blocked on this host: {why}."),
        (None, entry) => println!("{ip} is blocked on this host, by the entry {}.", entry.unwrap_or(ip.into())),
    }

    match client.get(&format!("check?ip={ip}")) {
        Ok(Verdict { listed, reason, categories, listed_until }) => {
            println!("IRDB {} it.", if listed { "lists" } else { "does not list" });
            reason.inspect(|reason| println!("Reason: {reason}"));
            (!categories.is_empty()).then(|| println!("Categories: {}", categories.join(", ")));
            listed_until.inspect(|until| println!("Until: {until}"));
        }
        Err(error) => println!("IRDB cannot be asked why: {error:#}."),
    }
    Ok(())
}
