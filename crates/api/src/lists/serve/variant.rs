//! A list with one set of options: which entries it has, and its ETag.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use data_encoding::HEXLOWER;
use hmac::{Hmac, KeyInit, Mac};
use irdb_core::Timestamp;
use irdb_lists::Entries;
use irdb_service::secret::Secret;
use irdb_service::sync::lock;
use sha2::Sha256;

use super::{
    formats::{EntryWriter, Outline},
    narrow::{Narrowed, narrowed},
    options::{Format, Options},
};
use crate::{
    lists::live::Version,
    platform::{error::Result, workers},
};

const VARIANTS_KEPT: usize = 256;
/// In all that are kept, at five bytes or more each.
const SELECTED_ENTRIES_KEPT: usize = 2_000_000;
/// Decay alone changes which entries a limit keeps. They are chosen again after this many seconds.
const RANKS_LAST: i64 = 10;

/// The variants that were asked for last.
#[derive(Clone)]
pub struct Variants {
    secret: Secret,
    recent: Arc<Mutex<VecDeque<Slot>>>,
}

/// Of many who ask for the same, one works it out.
struct Slot {
    policy_id: i64,
    options: Options,
    last: Arc<tokio::sync::Mutex<Option<Variant>>>,
}

/// All that a variant depends on. What it does not depend on is 0.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Basis {
    serial: u64,
    evidence_serial: u64,
    period: i64,
}

#[derive(Clone)]
pub struct Variant {
    /// Of the entries and the options, in hexadecimal.
    pub hash: String,
    /// When this replica first made it with that hash.
    pub made_at: Timestamp,
    pub count: usize,
    /// How many the limit left out.
    pub truncated: u64,
    /// `None` if they are the list's own.
    pub selected: Option<Entries>,
    basis: Basis,
}

impl Variants {
    pub fn new(secret: Secret) -> Self {
        Self { secret, recent: Arc::default() }
    }

    fn slot(&self, policy_id: i64, options: &Options) -> Arc<tokio::sync::Mutex<Option<Variant>>> {
        let mut recent = lock(&self.recent);
        let known = recent.iter().position(|slot| slot.policy_id == policy_id && slot.options == *options);
        let slot = known.and_then(|index| recent.remove(index));
        let slot = slot.unwrap_or_else(|| Slot { policy_id, options: options.clone(), last: Arc::default() });

        let mut entries = 0;
        let is_too_much = |slot: &Slot| {
            entries +=
                slot.last.try_lock().ok().and_then(|last| Some(last.as_ref()?.selected.as_ref()?.len())).unwrap_or(0);
            entries > SELECTED_ENTRIES_KEPT
        };
        let fitting = recent.iter().position(is_too_much).unwrap_or(VARIANTS_KEPT - 1);
        recent.truncate(fitting);
        let last = slot.last.clone();
        recent.push_front(slot);
        last
    }

    pub async fn of(&self, version: &Version, options: &Options) -> Result<Variant> {
        let basis = Basis {
            serial: version.serial,
            evidence_serial: if options.depends_on_scores() { version.evidence_serial } else { 0 },
            period: if options.limit.is_some() { version.listing.now.unix() / RANKS_LAST } else { 0 },
        };
        let mut last = self.slot(version.policy_id(), options).lock_owned().await;
        if let Some(known) = last.as_ref().filter(|known| known.basis == basis) {
            return Ok(known.clone());
        }
        let (secret, version, options) = (self.secret.clone(), version.clone(), options.clone());
        workers::LISTS
            .run(move || {
                let mut made = Variant::make(&secret, &version, &options, basis);
                match &*last {
                    Some(before) if before.hash == made.hash => {
                        made.made_at = before.made_at.min(made.made_at + RANKS_LAST)
                    }
                    // Two within a second must still differ.
                    Some(before) => made.made_at = made.made_at.max(before.made_at + 1).min(made.made_at + RANKS_LAST),
                    None => {}
                }
                last.insert(made).clone()
            })
            .await
    }
}

impl Variant {
    fn make(secret: &Secret, version: &Version, options: &Options, basis: Basis) -> Self {
        let (selected, truncated) =
            narrowed(version, options).map_or((None, 0), |Narrowed { entries, truncated }| (Some(entries), truncated));
        let entries = selected.as_ref().unwrap_or(&version.entries);

        let mut hash = Hmac::<Sha256>::new_from_slice(secret.expose().as_bytes()).expect("a key may have any length");
        let family = options.family.map_or("", |family| family.as_str());
        hash.update(format!("{} {} {family} {} ", options.format, &*options.set_name, options.comment).as_bytes());
        if options.format == Format::Json {
            let writer = EntryWriter::Explained { listing: version.listing.clone().into(), with_scores: false };
            let mut scratch = Vec::new();
            Outline::of(entries, options)
                .0
                .iter()
                .for_each(|section| hash.update(writer.render(section, &mut scratch)));
        } else {
            hash.update(&entries.hash(options.family));
        }
        let hash = HEXLOWER.encode(&hash.finalize().into_bytes());
        Self { hash, made_at: version.listing.now, count: entries.count(options.family), truncated, selected, basis }
    }
}
