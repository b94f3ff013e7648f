//! What goes wrong in the made-up month, so that the console has something to show.

use std::net::IpAddr;

use irdb_core::{
    DAY, HOUR, Ip, MINUTE, Timestamp,
    wire::{AlertEvent, AlertState, Protocol, ReportFilter},
};
use serde_json::{from_value, json};

use super::traffic;
use crate::{
    access::Change,
    app::App,
    insight::alerts::{self, Alert, WebhookInput},
    platform::guard::Guard,
    reputation::{
        Retractions,
        reports::{NewReport, Selection},
    },
    sources::entries,
};

/// As indexes into the reporters.
const WEB: usize = 1;
const MAIL: usize = 2;
const IDS: usize = 3;
const MAIL_LIMIT: u32 = 40;

/// One that has been retracted, one that still stands, and one that a limit has held.
pub fn floods(reporter_ids: &[i64], now: Timestamp) -> impl Iterator<Item = NewReport> {
    let within_an_hour = |ago: i64| (now - ago).start_of_hour() + 10 * MINUTE;
    let retracted = traffic::flood(reporter_ids[IDS], 0xf1, 150, within_an_hour(6 * DAY + 2 * HOUR));
    let standing = traffic::flood(reporter_ids[WEB], 0xf2, 1200, within_an_hour(4 * HOUR));
    retracted.chain(standing).chain(traffic::flood(reporter_ids[MAIL], 0xf3, 70, within_an_hour(2 * HOUR)))
}

/// Does what happened this many seconds ago.
pub async fn at(app: &App, reporter_ids: &[i64], ago: i64) -> anyhow::Result<()> {
    let editor = app.changes.by_system();
    match ago {
        _ if ago == 5 * DAY => {
            let filter = ReportFilter { ip: "2001:db8:f1::/48".parse().ok(), ..ReportFilter::default() };
            let selection = Selection::of(&mut app.db.snapshot().await?, filter).await?;
            let retractions = Retractions {
                db: app.db.clone(),
                changes: app.changes.clone(),
                cutoff: app.cutoff,
                tasks: app.tasks.clone(),
            };
            retractions
                .retract(editor, &selection, "A new rule took our uptime monitor for an attack", (150, 150))
                .await?;
        }
        _ if ago == 3 * DAY => {
            let networks = (200..212).map(|host| Ip::from(IpAddr::from([203, 0, 113, host])).into()).collect();
            entries::import_blocks(editor, networks, "From a partner's incident report").await?;
        }
        _ if ago == DAY => {
            let mut change = editor.begin().await?;
            change.conn.execute(fields! { hourly_limit: MAIL_LIMIT }.update("reporters", reporter_ids[MAIL])).await?;
            change.commit().await?;
        }
        0 => {
            app.lists.flush().await;
            let range = "it is a range, which only an operator can block";
            app.arrivals.note_skipped(Protocol::Crowdsec, reporter_ids[0], range, "203.0.113.0/24", app.clock.now());
            let mut change = editor.begin().await?;
            add_signs_of_life(&mut change).await?;
            add_webhook(&mut change).await?;
            change.commit().await?;
            for scenario in ["crowdsecurity/ssh-bf", "local/vpn-abuse", "local/vpn-abuse"] {
                app.arrivals.note(Protocol::Crowdsec, scenario, app.clock.now());
            }
        }
        _ => {}
    }
    Ok(())
}

/// One consumer has stopped. None counts as a follower, or it would seem stalled soon after the demo is made.
async fn add_signs_of_life(change: &mut Change) -> anyhow::Result<()> {
    let (conn, now) = (&mut change.conn, change.now);
    let reporter_ip: Ip = "192.0.2.2".parse()?;
    let seen = sql!("UPDATE api_tokens SET last_used_at = ?, last_address = ?,", now, reporter_ip);
    conn.execute(seen.then(sql!("last_client = 'irdb-fail2ban/1' WHERE kind = 'reporter'"))).await?;
    for (name, ago, address, client) in [
        ("edge-firewall", 0, "192.0.2.3", "crowdsec-firewall-bouncer/v0.0.25"),
        ("admin-vpn", 30 * HOUR, "192.0.2.4", "curl/7.88.1"),
        ("shop-proxy", 0, "192.0.2.5", "curl/7.88.1"),
    ] {
        let id: i64 = conn.one(sql!("SELECT id FROM consumers WHERE name = ?", name)).await?;
        let pulled = fields! { last_pulled_at: now - ago };
        conn.execute(pulled.update("consumers", id)).await?;
        let position = sql!(
            "INSERT INTO list_positions (consumer_id, step_id)
             SELECT c.id, MAX(s.id) FROM consumers c JOIN list_steps s ON s.policy_id = c.policy_id
             WHERE c.id = ? AND s.changed_at <= ? GROUP BY c.id",
            id,
            now - ago
        );
        conn.execute(position).await?;
        let seen = sql!("UPDATE api_tokens SET last_used_at = ?, last_address = ?,", now - ago, address.parse::<Ip>()?);
        conn.execute(seen.then(sql!("last_client = ? WHERE consumer_id = ?", client, id))).await?;
    }
    Ok(())
}

/// It ends up switched off, so nothing is ever sent.
async fn add_webhook(change: &mut Change) -> anyhow::Result<()> {
    let input: WebhookInput =
        from_value(json!({ "name": "on-call chat", "url": "https://chat.example/hook", "format": "slack" }))?;
    let id = input.create(change, Guard::new(true, "")).await?.id;
    for (event, subject, message, ago) in [
        (
            AlertEvent::StalledConsumer,
            "admin-vpn",
            "The consumer admin-vpn has not pulled its list for over a day.",
            6 * HOUR,
        ),
        (AlertEvent::ReportsHeld, "mail-relay", "The reporter mail-relay went past its hourly limit.", 2 * HOUR),
    ] {
        let alert =
            Alert { event, state: AlertState::Started, subject: subject.to_owned(), message: message.to_owned() };
        alerts::enqueue(&mut change.conn, &alert, change.now - ago).await?;
    }
    let delivered = sql!(
        "UPDATE webhook_deliveries SET status = 'delivered', attempts = 1, next_attempt_at = NULL, delivered_at = created_at
         WHERE webhook_id = ?",
        id
    );
    change.conn.execute(delivered).await?;
    let switched_off = fields! { is_active: false, last_delivered_at: change.now - 2 * HOUR };
    Ok(change.conn.execute(switched_off.update("webhooks", id)).await.map(drop)?)
}
