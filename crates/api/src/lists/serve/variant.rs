//! A list with one set of options: which entries it has, and its ETag.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use data_encoding::HEXLOWER;
use hmac::{Hmac, KeyInit, Mac};
use irdb_core::Timestamp;
use irdb_lists::Entries;
use irdb_service::{secret::Secret, sync::lock};
use sha2::Sha256;

use super::{
    formats::{EntryWriter, Outline},
    narrow::narrowed,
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
/// For each so many entries of a list, it takes a second longer until new scores show in its variants.
const ENTRIES_PER_SECOND: usize = 100_000;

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
    /// The `serial`, the `evidence_serial`, the `edit_serial` and the time of the snapshot that it was made from.
    basis: (u64, u64, u64, Timestamp),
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
        let mut last = self.slot(version.policy_id(), options).lock_owned().await;
        let (secret, version, options) = (self.secret.clone(), version.clone(), options.clone());
        if let Some(known) = last.as_ref().filter(|known| known.is_current(&version, &options)) {
            return Ok(known.clone());
        }
        let renew = move || match &*last {
            Some(known) if known.is_new_enough(&version) => known.clone(),
            before => {
                let mut made = Variant::make(&secret, &version, &options);
                // Two that differ must have different dates, even within one second.
                let date = |before: &Variant| {
                    if before.hash == made.hash { before.made_at } else { made.made_at.max(before.made_at + 1) }
                };
                made.made_at = before.as_ref().map_or(made.made_at, date).min(made.made_at + RANKS_LAST);
                last.insert(made).clone()
            }
        };
        workers::LISTS.run(renew).await
    }
}

impl Variant {
    fn is_current(&self, version: &Version, options: &Options) -> bool {
        let (serial, evidence_serial, _, at) = self.basis;
        serial == version.serial
            && (evidence_serial == version.evidence_serial || !options.depends_on_scores())
            && (options.limit.is_none() || (0..RANKS_LAST).contains(&(version.listing.now - at)))
    }

    /// Going through a long list is slow, so reports may take a few seconds to change what a limit keeps of it. But no
    /// entry is sent after it has left the list, and all other changes show at once.
    fn is_new_enough(&self, version: &Version) -> bool {
        let (serial, _, edit_serial, at) = self.basis;
        let lag = RANKS_LAST.min((version.entries.len() / ENTRIES_PER_SECOND) as i64);
        let is_listed = |selected: &Entries| selected.networks().all(|entry| version.entries.covers(entry));
        edit_serial == version.edit_serial
            && (0..lag).contains(&(version.listing.now - at))
            && (serial == version.serial || (self.truncated > 0 && self.selected.as_ref().is_some_and(is_listed)))
    }

    fn make(secret: &Secret, version: &Version, options: &Options) -> Self {
        let (selected, truncated) = narrowed(version, options).map_or((None, 0), |(entries, cut)| (Some(entries), cut));
        let basis = (version.serial, version.evidence_serial, version.edit_serial, version.listing.now);
        let entries = selected.as_ref().unwrap_or(&version.entries);

        let mut hash = Hmac::<Sha256>::new_from_slice(secret.expose().as_bytes()).expect("a key may have any length");
        let family = options.family.map_or("", |family| family.as_str());
        hash.update(format!("{} {} {family} {} ", options.format, &*options.set_name, options.comment).as_bytes());
        if options.format == Format::Json {
            let writer = EntryWriter::Explained { listing: version.listing.clone().into(), with_scores: false };
            let (Outline(sections), mut scratch) = (Outline::of(entries, options), Vec::new());
            sections.iter().for_each(|section| hash.update(writer.render(section, &mut scratch)));
        } else {
            hash.update(&entries.hash(options.family));
        }
        let hash = HEXLOWER.encode(&hash.finalize().into_bytes());
        Self { hash, made_at: version.listing.now, count: entries.count(options.family), truncated, selected, basis }
    }
}
