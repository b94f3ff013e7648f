//! Finds an address in stored text, and takes it out.

use irdb_core::{Family, Ip, Network, Role};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    platform::{
        db::{Conn, Sequence},
        error::Result,
    },
    reputation::reports::{Selection, TABLES},
};

const ERASED: &str = "[erased]";
/// One statement searches this many rows, so that none runs into its deadline.
const IDS_PER_SEARCH: i64 = 500_000;

/// A column of text that can name an address.
struct Column {
    table: &'static str,
    name: &'static str,
    /// False for a small table with no `id`.
    has_ids: bool,
    /// Who may read it elsewhere in the API.
    reader: Role,
    removal: Removal,
}

enum Removal {
    /// The rest of the text stays.
    Address,
    /// The text is read by a program, and gets this in its place.
    Text(&'static str),
    Row,
}

const fn text(table: &'static str, name: &'static str, reader: Role) -> Column {
    Column { table, name, has_ids: true, reader, removal: Removal::Address }
}

const COLUMNS: [Column; 21] = [
    text("audit_log", "details_json", Role::Viewer),
    text("audit_log", "ip_address", Role::Viewer),
    text(TABLES[0], "metadata_json", Role::Viewer),
    text(TABLES[1], "metadata_json", Role::Viewer),
    text("retractions", "reason", Role::Viewer),
    Column { removal: Removal::Text(Selection::NOTHING), ..text("retractions", "selection_json", Role::Viewer) },
    text("manual_blocks", "reason", Role::Viewer),
    text("allowlist", "reason", Role::Viewer),
    Column { has_ids: false, ..text("entries_before_import", "reason", Role::Viewer) },
    Column { has_ids: false, ..text("skipped_inputs", "example", Role::Viewer) },
    Column { has_ids: false, removal: Removal::Row, ..text("arrivals", "name", Role::Viewer) },
    text("job_runs", "error_message", Role::Viewer),
    text("hosts", "problems", Role::Operator),
    text("feeds", "last_error", Role::Admin),
    text("webhooks", "last_error", Role::Admin),
    text("webhook_deliveries", "subject", Role::Admin),
    text("webhook_deliveries", "message", Role::Admin),
    text("webhook_deliveries", "last_error", Role::Admin),
    Column { has_ids: false, removal: Removal::Row, ..text("alert_conditions", "subject", Role::Admin) },
    Column { has_ids: false, ..text("alert_conditions", "message", Role::Admin) },
    // A replica that meets news which it cannot read loads everything again.
    Column { removal: Removal::Text("{}"), ..text("events", "body_json", Role::Admin) },
];

/// A stored text that names the address.
#[derive(Serialize, ToSchema)]
pub struct Mention {
    table: &'static str,
    column: &'static str,
    /// Of the row. 0 in a table that has no ids.
    id: i64,
    /// Null if it takes a higher role to read it.
    text: Option<String>,
    #[serde(skip)]
    column_index: usize,
}

/// The mentions of an address, as someone with this role may read them.
pub struct Mentions(pub Ip, pub Role);

/// A place is a column's index, and then a row's id.
impl Sequence for Mentions {
    type Place = (usize, i64);
    type Item = Mention;

    async fn after(
        &self,
        conn: &mut Conn,
        place: Option<Self::Place>,
        limit: u64,
    ) -> Result<Vec<(Self::Place, Mention)>> {
        let (&Self(ip, role), (first, mut after)) = (self, place.unwrap_or_default());
        for (column_index, &Column { table, name, has_ids, reader, .. }) in COLUMNS.iter().enumerate().skip(first) {
            let id = if has_ids { "id" } else { "1" };
            let last: i64 = conn.one(sql!([table, id] "SELECT COALESCE(MAX({id}), 0) FROM {table}")).await?;
            while after < last {
                let end = last.min(after + IDS_PER_SEARCH);
                let select = sql!(
                    [table, name, id] "SELECT {id}, {name} FROM {table} WHERE {id} > ? AND {id} <= ? AND INSTR(LOWER({name}), ?) > 0",
                    after,
                    end,
                    ip.to_string()
                );
                let select = if has_ids { select.then(sql!("ORDER BY id LIMIT ?", limit)) } else { select };
                let mut rows: Vec<(i64, String)> = conn.all(select).await?;
                after = rows.last().map_or(end, |(id, _)| *id);
                rows.retain(|(_, text)| without(ip, text) != *text);
                if !rows.is_empty() {
                    let mention = |(id, text)| {
                        let (shown_id, text) = (if has_ids { id } else { 0 }, (role >= reader).then_some(text));
                        ((column_index, id), Mention { table, column: name, id: shown_id, text, column_index })
                    };
                    return Ok(rows.into_iter().map(mention).collect());
                }
            }
            after = 0;
        }
        Ok(Vec::new())
    }
}

impl Mention {
    /// Whether it is in the news for other replicas, which the erasure itself adds to.
    pub fn is_bookkeeping(&self) -> bool {
        self.table == "events"
    }

    pub async fn erase(&self, conn: &mut Conn, ip: Ip) -> Result<()> {
        let (Column { table, name, has_ids, removal, .. }, text) = (&COLUMNS[self.column_index], self.text.as_deref());
        let (table, name) = (*table, *name);
        let start = match removal {
            Removal::Address => sql!([table, name] "UPDATE {table} SET {name} = ?", text.map(|text| without(ip, text))),
            Removal::Text(other) => sql!([table, name] "UPDATE {table} SET {name} = ?", other),
            Removal::Row => sql!([table] "DELETE FROM {table}"),
        };
        let row = sql!([name] "WHERE {name} = ?", text).and("id = ?", has_ids.then_some(self.id));
        conn.execute(start.then(row)).await.map(drop)
    }
}

/// `text` with a mark in the place of each mention. Longer addresses, and subnets that begin with this one, stay.
fn without(ip: Ip, text: &str) -> String {
    let (spelling, lower) = (ip.to_string(), text.to_ascii_lowercase());
    let is_part = |c: char| match ip.family() {
        Family::V4 => c.is_ascii_digit() || c == '.',
        Family::V6 => c.is_ascii_hexdigit() || c == ':',
    };
    let (mut kept, mut done) = (String::new(), 0);
    for (start, _) in lower.match_indices(&spelling) {
        let end = start + spelling.len();
        let (before, after) = (lower[..start].trim_end_matches(is_part), lower[end..].trim_start_matches(is_part));
        let word = &lower[before.len()..lower.len() - after.len()];
        let mut readings = [word, word.trim_matches(['.', ':'])].into_iter().filter_map(|it| it.parse::<Ip>().ok());
        let length =
            after.strip_prefix('/').and_then(|rest| rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok());
        let subnet = length.and_then(|length| Network::new(ip, length).ok()).filter(|it| !it.is_single());
        if readings.next().is_none_or(|read| read == ip) && subnet.is_none_or(|subnet| subnet.first() != ip) {
            kept.extend([&text[done..start], ERASED]);
            done = end;
        }
    }
    kept + &text[done..]
}

#[cfg(test)]
mod tests {
    use super::without;

    #[test]
    fn only_the_address_itself_is_taken_out() {
        for (ip, text, expected) in [
            (
                "1.2.3.4",
                r"from 1.2.3.4:22, [::ffff:1.2.3.4]\n1.2.3.4.",
                r"from [erased]:22, [::ffff:[erased]]\n[erased].",
            ),
            ("1.2.3.4", "11.2.3.4 1.2.3.45 1.2.3.4/30 1.2.3.4/32", "11.2.3.4 1.2.3.45 1.2.3.4/30 [erased]/32"),
            ("2001:db8::1", "é 2001:DB8::1: 2001:db8::1a 2001:db8::1:2", "é [erased]: 2001:db8::1a 2001:db8::1:2"),
        ] {
            assert_eq!(without(ip.parse().unwrap(), text), expected);
        }
    }
}
