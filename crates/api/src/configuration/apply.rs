//! Makes the install match a document, in one transaction.

use std::collections::{BTreeMap, HashSet};

use irdb_core::{
    Timestamp,
    wire::{
        Category, CategoryMapping, ConfigurationAction, ConfigurationChange, ConfigurationResult, Consumer, Feed,
        FieldChange, ListEffect, Policy, Reporter, RoleMapping, Webhook,
    },
};
use irdb_lists::Engine;
use itertools::Itertools;
use serde_json::{Value, json};

use super::{
    Configurator, Text,
    item::{self, Item, Names},
    sections::{MOST_ENTRIES, Section, each_section},
};
use crate::{
    access::{Change, Editor, Target},
    lists::only_in,
    platform::{
        db::Conn,
        error::{Error, Result},
        workers,
    },
    sources::entries::{Allowlist, Entry, ManualBlocks},
};

pub struct ApplyOptions {
    pub prune: bool,
    /// For a dry run, the lists as they are.
    pub dry_run_on: Option<Engine>,
}

/// By section, the document's items.
type Document = BTreeMap<&'static str, Vec<Item>>;

impl Configurator {
    /// A refusal names the line of the mistake.
    pub async fn apply(&self, editor: Editor, text: &Text, options: ApplyOptions) -> Result<ConfigurationResult> {
        self.apply_value(editor, &text.value, options).await.map_err(|error| text.with_lines(error))
    }

    async fn apply_value(&self, editor: Editor, value: &Value, options: ApplyOptions) -> Result<ConfigurationResult> {
        let (document, prune) = (read(value)?, options.prune);
        let mut work = Work { with: self, change: editor.begin().await?, document, prune, result: Default::default() };
        work.save_all().await?;
        work.prune_all().await?;
        let Work { mut change, mut result, .. } = work;
        if result.changes.is_empty() {
            return Ok(result);
        }
        let Some(before) = options.dry_run_on else {
            let summary = json!({ "changes": result.changes.len(), "prune": prune });
            change
                .audit(Target { kind: "configuration", ..Target::default() }, "applied", None, Some(&summary))
                .await?;
            return change.commit_with(result).await;
        };

        let after = self.lists.dry_run(&before, change).await?;
        result.lists = workers::SEARCHES.run(move || effects(&before, &after)).await?;
        for change in &mut result.changes {
            change.secret = None;
            let is_refetched =
                change.fields.iter().any(|it| ["url", "headers", "kind", "column"].contains(&&*it.field));
            if change.section == Feed::NAME && (is_refetched || change.action == ConfigurationAction::Created) {
                result.notes.push(format!("What the feed {} will hold is not known until it is fetched.", change.name));
            }
        }
        Ok(result)
    }
}

fn read(value: &Value) -> Result<Document> {
    fn name<S: Section>() -> &'static str {
        S::NAME
    }
    let (known, mut document) = (each_section!(name()), Document::new());
    let sections = value.as_object().ok_or_else(|| Error::invalid("document", "must be a map of sections"))?;
    for (name, items) in sections.iter().filter(|(name, _)| *name != "$schema") {
        let unknown = || Error::invalid(name, format_args!("is not a known section; there are {}", known.join(", ")));
        let name = known.into_iter().find(|known| known == name).ok_or_else(unknown)?;
        let items = items.as_array().filter(|items| items.len() as u64 <= MOST_ENTRIES);
        let items = items
            .ok_or_else(|| Error::invalid(name, format_args!("must be a list of at most {MOST_ENTRIES} items")))?;
        let item = |(index, item): (usize, &Value)| {
            let fields = item
                .as_object()
                .ok_or_else(|| Error::invalid(&format!("{name}[{index}]"), "must be a map of fields"))?;
            // A null means the default, as a missing field does. But a mapping says with one that it ignores.
            let given = fields.iter().filter(|(field, value)| !value.is_null() || *field == "category");
            Ok(given.map(|(field, value)| (field.clone(), value.clone())).collect())
        };
        document.insert(name, items.iter().enumerate().map(item).collect::<Result<_>>()?);
    }
    Ok(document)
}

struct Work<'a> {
    with: &'a Configurator,
    change: Change,
    document: Document,
    prune: bool,
    result: ConfigurationResult,
}

impl Work<'_> {
    /// Each record is saved after those that it can name.
    async fn save_all(&mut self) -> Result<()> {
        let is_allow_feed = |feed: &Item| feed.get("kind").is_some_and(|kind| kind == "allow");
        self.save::<Category>(|_| true).await?;
        self.save::<CategoryMapping>(|_| true).await?;
        self.save::<Feed>(|feed| !is_allow_feed(feed)).await?;
        self.save::<Policy>(|_| true).await?;
        self.save::<Feed>(is_allow_feed).await?;
        self.save::<Reporter>(|_| true).await?;
        self.save::<Consumer>(|_| true).await?;
        self.save::<RoleMapping>(|_| true).await?;
        self.save::<Webhook>(|_| true).await?;
        self.save::<Entry<ManualBlocks>>(|_| true).await?;
        self.save::<Entry<Allowlist>>(|_| true).await
    }

    /// Each record is removed before those that it can name.
    async fn prune_all(&mut self) -> Result<()> {
        self.prune::<Entry<Allowlist>>().await?;
        self.prune::<Entry<ManualBlocks>>().await?;
        self.prune::<Webhook>().await?;
        self.prune::<RoleMapping>().await?;
        self.prune::<Consumer>().await?;
        self.prune::<Reporter>().await?;
        let count = sql!("SELECT (SELECT COUNT(*) FROM manual_blocks) + (SELECT COUNT(*) FROM allowlist)");
        let entries_before: u64 = self.change.conn.one(count.clone()).await?;
        self.prune::<Policy>().await?;
        let deleted = entries_before - self.change.conn.one::<u64>(count).await?;
        if deleted > 0 {
            self.result
                .notes
                .push(format!("Blocks and allowlist entries that are deleted with their policies: {deleted}."));
        }
        self.prune::<Feed>().await?;
        self.prune::<CategoryMapping>().await?;
        self.prune::<Category>().await
    }

    /// By key, each record with its item.
    async fn stored<S: Section>(&mut self, names: &Names) -> Result<BTreeMap<String, (S, Item)>> {
        let keyed = |record: S| item::of_record(&record, names).map(|item| (item::key::<S>(&item), (record, item)));
        S::stored(&mut self.change.conn, self.change.now).await?.into_iter().map(keyed).collect()
    }

    /// Saves those of a section's items whose turn it is.
    async fn save<S: Section>(&mut self, is_due: impl Fn(&Item) -> bool) -> Result<()> {
        let Some(items) = self.document.get(S::NAME).cloned() else { return Ok(()) };
        let mut names = Names::read::<S>(&mut self.change.conn).await?;
        let (stored, mut seen) = (self.stored::<S>(&names).await?, HashSet::new());
        let all_names = Names(names.0.clone());
        if let Some(kept) = S::REFERENCE.filter(|_| self.prune).and_then(|it| self.document.get(it.target)) {
            let kept = HashSet::<_>::from_iter(kept.iter().map(item::key::<Policy>));
            names.0.retain(|name, _| kept.contains(name));
        }
        for (index, given) in items.iter().enumerate() {
            let key = item::key::<S>(given);
            let save = async {
                if is_due(given) {
                    let input = item::to_input::<S>(given.clone(), &names)?;
                    if !seen.insert(key.clone()) {
                        return Err(Error::invalid(S::KEY[0], "is the same as an earlier item's"));
                    }
                    let before = stored.get(&key);
                    if before.is_none_or(|(_, item)| item != given) && !has_expired(given, self.change.now) {
                        self.save_one(&key, before, input, &all_names).await?;
                    }
                }
                seen.insert(key.clone());
                Ok(())
            };
            save.await.map_err(|error| item::blame::<S>(error, index, given))?;
        }
        Ok(())
    }

    /// An item can differ from its record's and still mean the same, as by leaving out a default. Saving it tells.
    async fn save_one<S: Section>(
        &mut self,
        key: &str,
        before: Option<&(S, Item)>,
        input: S::Input,
        names: &Names,
    ) -> Result<()> {
        let Some((record, old)) = before else {
            let created = S::save(&mut self.change, None, input, self.with).await?;
            let secret = serde_json::to_value(created)?["secret"].as_str().map(str::to_owned);
            self.result.changes.push(ConfigurationChange { secret, ..change::<S>(ConfigurationAction::Created, key) });
            return Ok(());
        };
        let old_secrets = secrets(&mut self.change.conn, record).await?;
        self.change.conn.savepoint().await?;
        let new = item::of_record(&S::save(&mut self.change, Some(record), input, self.with).await?, names)?;
        let new_secrets = secrets(&mut self.change.conn, record).await?;

        let differs = |field: &&String| {
            (old.get(*field), old_secrets.get(&***field)) != (new.get(*field), new_secrets.get(&***field))
        };
        let value = |item: &Item, field: &str| item.get(field).cloned().unwrap_or_default();
        let field_change =
            |field: &String| FieldChange { field: field.clone(), before: value(old, field), after: value(&new, field) };
        let fields = Vec::from_iter(new.keys().chain(old.keys()).unique().filter(differs).map(field_change));
        self.change.conn.end_savepoint(!fields.is_empty()).await?;
        if !fields.is_empty() {
            self.result.changes.push(ConfigurationChange { fields, ..change::<S>(ConfigurationAction::Updated, key) });
        }
        Ok(())
    }

    async fn prune<S: Section>(&mut self) -> Result<()> {
        let Some(items) = self.document.get(S::NAME) else { return Ok(()) };
        let in_force = items.iter().filter(|item| !has_expired(item, self.change.now));
        let (kept, names) =
            (HashSet::<_>::from_iter(in_force.map(item::key::<S>)), Names::read::<S>(&mut self.change.conn).await?);
        for (key, (record, _)) in self.stored::<S>(&names).await? {
            if kept.contains(&key) || !record.may_be_pruned(&mut self.change.conn).await? {
                continue;
            }
            if self.prune {
                let cannot =
                    |_, reason| (S::NAME.to_owned(), format!("lacks {key:?}, which cannot be pruned: it {reason}"));
                let action = record.prune(&mut self.change).await.map_err(|error| error.map_details(cannot))?;
                self.result.changes.push(change::<S>(action, &key));
            } else {
                self.result.unpruned += 1;
            }
        }
        Ok(())
    }
}

/// An entry whose end has passed is as good as left out, so that an old file can still be applied.
fn has_expired(item: &Item, now: Timestamp) -> bool {
    item.get("expires_at").and_then(|end| end.as_str()?.parse().ok()).is_some_and(|end: Timestamp| end <= now)
}

fn change<S: Section>(action: ConfigurationAction, key: &str) -> ConfigurationChange {
    ConfigurationChange { action, section: S::NAME.to_owned(), name: key.to_owned(), fields: Vec::new(), secret: None }
}

/// By field, what the record's item has masked.
async fn secrets<S: Section>(conn: &mut Conn, record: &S) -> Result<BTreeMap<&'static str, String>> {
    let (table, mut all) = (S::TABLE, BTreeMap::new());
    for &(field, column) in S::SECRETS {
        all.insert(
            field,
            conn.one(sql!([table, column] "SELECT {column} FROM {table} WHERE id = ?", record.id())).await?,
        );
    }
    Ok(all)
}

fn effects(before: &Engine, after: &Engine) -> Vec<ListEffect> {
    let policies = after.snapshots().into_iter().chain(before.snapshots()).map(|list| list.listing.rules);
    let effects = policies.unique_by(|rules| rules.id).map(|rules| {
        let [old, new] = [before, after].map(|engine| engine.entries(rules.id).cloned().unwrap_or_default());
        let ((added, added_sample), (removed, removed_sample)) = (only_in(&new, &old), only_in(&old, &new));
        ListEffect { policy: rules.name.clone(), added, removed, added_sample, removed_sample }
    });
    effects.filter(|effect| effect.added + effect.removed > 0).collect()
}
