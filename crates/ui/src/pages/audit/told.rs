//! An audit entry as a sentence: who did what, to what.

use serde_json::Value;

use super::changes::{self, Change};
use crate::pages::prelude::*;

pub struct Told {
    pub entry: AuditEntry,
    pub actor: String,
    /// The words between the actor and the target's name.
    pub deed: String,
    /// Empty if the deed says it all.
    pub target: String,
    /// The reason that was given for a block, an import or a retraction.
    pub reason: Option<String>,
    pub changes: Vec<Change>,
    /// Where to post to undo an import that still stands.
    pub undo: Option<String>,
    pub is_undone: bool,
}

pub async fn tell(v: &Visit, entries: &[AuditEntry]) -> ApiResult<Vec<Told>> {
    let mut rows: Vec<Told> = entries.iter().map(Told::of).collect();
    for (target_type, list_url) in [("manual_block", "/app/subnets"), ("allowlist", "/app/allowlist")] {
        let action = format!("{target_type}.imported");
        let imports: Vec<&mut Told> = rows.iter_mut().filter(|row| row.entry.action == action).collect();
        let Some(since) = imports.iter().map(|import| import.entry.created_at).min() else { continue };
        let path = format!("/audit-log?action={target_type}.import_undone&from={since}");
        let undoings: Vec<AuditEntry> = v.api.all(&path).await?;
        for import in imports {
            let id = import.entry.id;
            import.is_undone = undoings.iter().any(|undoing| undoing.target_id == Some(id));
            import.undo = (!import.is_undone && v.is_operator()).then(|| format!("{list_url}/imports/{id}/undo"));
        }
    }
    Ok(rows)
}

impl Told {
    fn of(entry: &AuditEntry) -> Self {
        let verb = entry.action.rsplit('.').next().unwrap_or_default();
        let (deed, names_target) = deed(entry, verb);
        let actor = match (&entry.actor_name, entry.actor_kind) {
            _ if verb.starts_with("sign") => target_name(entry),
            (Some(name), ActorKind::AdminToken) => format!("The token {name}"),
            (Some(name), ActorKind::JoinKey) => format!("The join key {name}"),
            (Some(name), _) => name.clone(),
            (None, ActorKind::System) => "IRDB".to_owned(),
            (None, kind) => format!("Some {kind}"),
        };
        Self {
            actor,
            deed,
            target: if names_target { target_name(entry) } else { String::new() },
            reason: value(entry, "reason").filter(|_| verb != "updated").map(Json::text),
            changes: changes::of(&entry.details),
            undo: None,
            is_undone: false,
            entry: entry.clone(),
        }
    }

    /// Whether someone changed a record, so that the values before and after are the news.
    pub fn is_edit(&self) -> bool {
        self.entry.action.ends_with(".updated")
    }
}

/// As it was left, or else as it was found.
fn value<'a>(entry: &'a AuditEntry, field: &str) -> Option<&'a Value> {
    let records = entry.details.after.iter().chain(&entry.details.before);
    records.filter_map(|record| record.get(field)).find(|value| !value.is_null())
}

fn target_name(entry: &AuditEntry) -> String {
    let fields = ["ip_or_cidr", "name", "display_name", "prefix", "group_id", "pattern", "job"];
    let name = fields.into_iter().find_map(|field| value(entry, field)).map(Json::text);
    name.or_else(|| entry.target_id.map(|id| format!("#{id}"))).unwrap_or_default()
}

/// The words, and whether the target's name follows them.
fn deed(entry: &AuditEntry, verb: &str) -> (String, bool) {
    let count = |field: &str| value(entry, field).and_then(Value::as_u64).unwrap_or_default();
    let (reports, kind) = (count("reports").of("report", "reports"), entry.target_type.as_str());
    let list = if kind == "allowlist" { "the allowlist" } else { "the manual blocks" };
    let noun = match kind {
        "manual_block" => "block of".to_owned(),
        "allowlist" => "allow entry for".to_owned(),
        "role_mapping" => "role mapping of".to_owned(),
        other => other.replace('_', " "),
    };
    let whole = |words: String| (words, false);
    let leading = |words: String| (words, true);
    match (kind, verb) {
        ("manual_block", "created") => leading("blocked".into()),
        ("allowlist", "created") => leading("allowed".into()),
        ("manual_block" | "allowlist", "deleted") => leading(format!("removed the {noun}")),
        (_, "imported") => whole(format!("imported {} into {list}", count("added").of("entry", "entries"))),
        (_, "import_undone") => {
            whole(format!("undid an import, which took {} off {list}", count("removed").of("entry", "entries")))
        }
        ("retraction", "created") => {
            whole(format!("retracted {reports} of {}", count("addresses").of("address", "addresses")))
        }
        ("retraction", "restored") => whole(format!("restored {reports}")),
        (_, "narrowed") => whole(format!("took a removed policy out of {list}")),
        ("address", "erased") => whole(format!("erased an address, with {reports}")),
        ("address", "exported") => leading("exported all that is held on".into()),
        ("configuration", "applied") => {
            whole(format!("applied a configuration, with {}", count("changes").of("change", "changes")))
        }
        (_, "held_released") => leading(format!("released {reports} held from the reporter")),
        (_, "held_discarded") => leading(format!("discarded {reports} held from the reporter")),
        (_, "signed_in") => whole("signed in".into()),
        (_, "sign_in_denied") => whole("was refused at sign-in".into()),
        (_, "triggered") => leading("ran the job".into()),
        (_, "updated") => leading(format!("changed the {noun}")),
        _ => leading(format!("{} the {noun}", verb.replace('_', " "))),
    }
}
