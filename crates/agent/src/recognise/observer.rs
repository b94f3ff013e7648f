//! Makes one report of the several lines of a connection, and remembers who has logged in.

use std::collections::{BTreeMap, HashMap};

use data_encoding::HEXLOWER;
use irdb_core::{
    HOUR, Ip, MINUTE, Timestamp,
    address::UNROUTABLE,
    wire::{KNOWN_GOOD_FOR, Login, MOST_KNOWN_GOOD_PER_HOST},
};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{Event, Line};

/// A connection is taken to have ended when it has logged nothing for this long.
const CONNECTION_LASTS: i64 = 5 * MINUTE;
const MOST_CONNECTIONS: usize = 20_000;
/// An address's logins are noted at most this often.
const LOGINS_APART: i64 = HOUR;
/// In characters. Even if each needs an escape, that fits into a report's metadata.
const LONGEST_SENT_LINE: usize = 600;

/// The body of `POST /api/v1/report`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    pub ip: Ip,
    pub category: String,
    pub confidence: f64,
    pub observed_at: Option<Timestamp>,
    pub event_id: String,
    pub metadata: BTreeMap<String, String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Observation {
    Report(Report),
    Login(Login),
}

/// One that has been reported, and may log more.
#[derive(Serialize, Deserialize)]
struct Connection {
    port: Option<u16>,
    last_seen: Timestamp,
    reports: u32,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Observer {
    /// By address and process id, or by address and port in a log that names no process.
    connections: HashMap<String, Connection>,
    last_logins: BTreeMap<Ip, Timestamp>,
    #[serde(skip)]
    pub sends_lines: bool,
}

impl Observer {
    /// The addresses that have logged in within the last week, in order.
    pub fn known_good(&self, now: Timestamp) -> impl Iterator<Item = Ip> {
        self.last_logins.keys().copied().filter(move |ip| self.is_known_good(*ip, now))
    }

    pub fn is_known_good(&self, ip: Ip, now: Timestamp) -> bool {
        self.last_logins.get(&ip).is_some_and(|last| now - *last < KNOWN_GOOD_FOR + LOGINS_APART)
    }

    pub fn forget_old(&mut self, now: Timestamp) {
        self.connections.retain(|_, connection| now - connection.last_seen < CONNECTION_LASTS);
        self.last_logins.retain(|_, last| now - *last < KNOWN_GOOD_FOR + LOGINS_APART);
    }

    /// `place` says where in its log the line is. A line that is read again makes the same report, which counts once.
    pub fn take(&mut self, event: Event, line: &Line, place: &str, at: Timestamp) -> Option<Observation> {
        let Event { ip, port, evidence, is_login, ends_connection } = event;
        if UNROUTABLE.contains(ip) {
            return None;
        }
        if is_login {
            return self.note_login(ip, at).then_some(Observation::Login(Login { ip, observed_at: Some(at) }));
        }
        let key =
            if line.pid.is_empty() { format!("{ip} port {}", port.unwrap_or(0)) } else { format!("{ip} {}", line.pid) };
        let is_same = |known: &Connection| {
            at - known.last_seen < CONNECTION_LASTS && known.port.zip(port).is_none_or(|(known, port)| known == port)
        };
        let known = self.connections.remove(&key).filter(is_same);
        let (port, reports) = known.map_or((port, 0), |known| (port.or(known.port), known.reports));
        let evidence =
            evidence.filter(|it| reports < it.most_reports && !(it.may_be_mistake && self.is_known_good(ip, at)));
        let reports = reports + u32::from(evidence.is_some());
        if reports > 0 && !ends_connection {
            self.make_room(at);
            self.connections.insert(key, Connection { port, last_seen: at, reports });
        }

        let evidence = evidence?;
        let mut metadata = BTreeMap::from([("evidence".to_owned(), evidence.summary.into_owned())]);
        if self.sends_lines {
            metadata.insert("line".to_owned(), line.text.chars().take(LONGEST_SENT_LINE).collect());
        }
        let hash = Sha256::new().chain_update(place).chain_update(" ").chain_update(line.text).finalize();
        Some(Observation::Report(Report {
            ip,
            category: evidence.category.into_owned(),
            confidence: evidence.confidence,
            observed_at: Some(at),
            event_id: HEXLOWER.encode(&hash[..16]),
            metadata,
        }))
    }

    /// Past the limit, a connection that is forgotten may be reported twice.
    fn make_room(&mut self, now: Timestamp) {
        if self.connections.len() >= MOST_CONNECTIONS {
            self.forget_old(now);
            if self.connections.len() > MOST_CONNECTIONS / 2 {
                self.connections.clear();
            }
        }
    }

    /// False if it is no news.
    fn note_login(&mut self, ip: Ip, at: Timestamp) -> bool {
        if self.last_logins.get(&ip).is_some_and(|last| at - *last < LOGINS_APART) {
            return false;
        }
        self.last_logins.insert(ip, at);
        if self.last_logins.len() > MOST_KNOWN_GOOD_PER_HOST {
            let oldest = self.last_logins.iter().min_by_key(|(_, at)| **at).map(|(ip, _)| *ip);
            oldest.and_then(|ip| self.last_logins.remove(&ip));
        }
        true
    }
}
