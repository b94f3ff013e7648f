//! The categories and policies that an install starts with.

use irdb_core::wire::{Category, Policy};
use serde_json::{Map, json};

use crate::{
    access::{Change, Changes},
    catalog::{Cutoff, categories::CategoryInput, mappings, policies::PolicyInput},
    platform::{
        db::markers::{self, INSTALLED_AT, MAPPINGS_SEEDED},
        error::Result,
        records,
    },
};

const CATEGORIES: [(&str, &str, &str, &str, f64); 5] = [
    ("brute_force", "Brute force", "Repeated failed sign-ins.", "exponential", 14.0),
    ("web_attack", "Web attack", "Injection, path traversal and other exploits over HTTP.", "exponential", 14.0),
    ("spam", "Spam", "Unsolicited mail, comments and form posts.", "linear", 30.0),
    ("scanner", "Scanner", "Probing for open ports and weak spots.", "linear", 30.0),
    ("malware_c2", "Malware C2", "Serving or controlling malware.", "exponential", 30.0),
];

/// Each with its threshold, and whether it honours bans.
const POLICIES: [(&str, &str, f64, bool); 3] = [
    ("paranoid", "One fresh report lists an address.", 0.5, true),
    ("moderate", "Two fresh reports, or one ban, list an address.", 1.5, true),
    ("strict", "Three fresh reports list an address.", 2.5, false),
];

/// Seeds a new install, and never brings back what an admin has removed since.
pub async fn first_time(changes: &Changes, cutoff: Cutoff) -> Result<()> {
    let mut change = changes.by_system().begin().await?;
    if markers::get(&mut change.conn, INSTALLED_AT).await?.is_none() {
        markers::set(&mut change.conn, INSTALLED_AT, change.now.unix()).await?;
        add(&mut change, cutoff).await?;
    }
    if markers::get(&mut change.conn, MAPPINGS_SEEDED).await?.is_none() {
        markers::set(&mut change.conn, MAPPINGS_SEEDED, 1).await?;
        mappings::add_defaults(&mut change.conn, change.now).await?;
    }
    change.commit().await
}

/// Adds the defaults that are missing, and says how many.
pub async fn add_missing(changes: &Changes, cutoff: Cutoff) -> Result<u32> {
    let mut change = changes.by_system().begin().await?;
    let added = add(&mut change, cutoff).await?;
    mappings::add_defaults(&mut change.conn, change.now).await?;
    change.commit_with(added).await
}

async fn add(change: &mut Change, cutoff: Cutoff) -> Result<u32> {
    let mut added = 0;
    for (slug, name, description, function, days) in CATEGORIES {
        if records::named::<Category>(&mut change.conn, slug).await?.is_none() {
            let input: CategoryInput = serde_json::from_value(json!({
                "slug": slug, "name": name, "description": description, "decay_function": function, "decay_param": days,
            }))?;
            input.create(change, cutoff).await?;
            added += 1;
        }
    }
    for (name, description, threshold, honour_bans) in POLICIES {
        if records::named::<Policy>(&mut change.conn, name).await?.is_none() {
            let thresholds: Map<_, _> =
                CATEGORIES.iter().map(|(slug, ..)| (slug.to_string(), json!(threshold))).collect();
            let input: PolicyInput = serde_json::from_value(json!({
                "name": name, "description": description, "thresholds": thresholds, "honour_bans": honour_bans,
            }))?;
            input.create(change).await?;
            added += 1;
        }
    }
    Ok(added)
}
