use irdb_core::{
    value::Name,
    wire::{Host, Joined, Reporter, TokenKind},
};

use crate::{
    access::{Change, join_keys, tokens::TokenInput},
    catalog::{consumers::ConsumerInput, reporters::ReporterInput},
    platform::{db::Conn, error::Result, events::Changed, records::Record},
};

impl Record for Host {
    const TARGET: &str = "host";
    const TABLE: &str = "hosts";
    const COLUMNS: &str = "id, reporter_id, consumer_id, join_key_id, created_at, heard_at, version, list_serial,
        latest_serial, entries, is_watch_only, dropped_packets, reports_waiting,
        (SELECT c.name FROM consumers c WHERE c.id = t.consumer_id) AS name,
        (SELECT c.policy_id FROM consumers c WHERE c.id = t.consumer_id) AS policy_id,
        (SELECT p.name FROM consumers c JOIN policies p ON p.id = c.policy_id WHERE c.id = t.consumer_id) AS policy_name";
    const EDITABLE: &[&str] = &[];

    fn id(&self) -> i64 {
        self.id
    }

    async fn complete(&mut self, conn: &mut Conn) -> Result<()> {
        let problems: String = conn.one(sql!("SELECT COALESCE(problems, '') FROM hosts WHERE id = ?", self.id)).await?;
        self.problems = problems.lines().map(str::to_owned).collect();
        Ok(())
    }
}

/// A name that a reporter or a consumer has already is a conflict, so a key cannot take over a host.
pub async fn join(change: &mut Change, join_key_id: i64, name: Name) -> Result<(Host, Joined)> {
    let key = join_keys::spend(change, join_key_id).await?;
    let hourly_limit = key.hourly_limit.and_then(|limit| i64::from(limit).try_into().ok());
    let reporter_id = ReporterInput { hourly_limit, ..ReporterInput::named(name.clone()) }.create(change).await?.id;
    let consumer_id = ConsumerInput::named(name, key.policy_id).create(change).await?.id;

    let of_reporter = TokenInput { reporter_id: Some(reporter_id), ..TokenInput::of(TokenKind::Reporter) };
    let of_consumer = TokenInput { consumer_id: Some(consumer_id), ..TokenInput::of(TokenKind::Consumer) };
    let tokens = Joined {
        reporter_token: of_reporter.create(change).await?.raw_token.unwrap_or_default(),
        consumer_token: of_consumer.create(change).await?.raw_token.unwrap_or_default(),
    };
    let fields = fields! { reporter_id: reporter_id, consumer_id: consumer_id, join_key_id: join_key_id, created_at: change.now };
    Ok((change.create(fields).await?, tokens))
}

/// The reporter keeps its reports. It is deactivated and renamed, so that a host of the same name can join.
pub(super) async fn remove(change: &mut Change, host: &Host) -> Result<()> {
    let Host { id, reporter_id, consumer_id, name, .. } = host;
    change.delete(host).await?;
    let retired = fields! { name: format!("{name:.90} (removed host {id})"), is_active: false };
    for statement in [
        sql!("DELETE FROM api_tokens WHERE reporter_id = ? OR consumer_id = ?", reporter_id, consumer_id),
        sql!("DELETE FROM consumers WHERE id = ?", consumer_id),
        retired.update(Reporter::TABLE, *reporter_id),
    ] {
        change.conn.execute(statement).await.map_err(|error| error.taken("name"))?;
    }
    change.announce([Changed::Callers, Changed::Consumer]);
    Ok(())
}
