//! Follows systemd's journal, through `journalctl`.

use std::{
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
    sync::mpsc::{Receiver, TryRecvError, sync_channel},
    thread,
};

use anyhow::{Context, Result, bail};
use irdb_core::{Timestamp, wire::KNOWN_GOOD_FOR};
use serde::{Deserialize, Serialize};

use crate::recognise::{Line, Service};

/// Those of mail and of logins. Following whole facilities keeps a program in sight when it is renamed.
const FACILITIES: [u8; 3] = [2, 4, 10];
/// These may log to standard error, which has another facility.
const PROGRAMS: [&str; 3] = ["sshd", "sshd-session", "dovecot"];
const ENTRIES_PER_POLL: usize = 4096;
/// People's accounts begin here, and end where systemd's own begin.
const PEOPLE: std::ops::Range<u32> = 1000..60_000;

#[derive(Serialize, Deserialize)]
pub struct JournalPlace {
    /// Of the last entry that was read.
    cursor: Option<String>,
    /// Earlier entries are history.
    first_start: Timestamp,
}

impl JournalPlace {
    pub fn first(now: Timestamp) -> Self {
        Self { cursor: None, first_start: now }
    }
}

/// journald itself sets the fields whose names begin with `_`, so a program cannot forge those.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "SCREAMING_SNAKE_CASE")]
struct Entry {
    #[serde(rename = "__CURSOR")]
    cursor: String,
    #[serde(rename = "__REALTIME_TIMESTAMP")]
    microseconds: String,
    #[serde(rename = "_UID")]
    uid: String,
    #[serde(rename = "_SYSTEMD_UNIT")]
    unit: String,
    syslog_pid: String,
    syslog_identifier: String,
    message: String,
}

impl Entry {
    /// Any local user can write to the journal under any program's name.
    fn is_genuine(&self) -> bool {
        match (self.uid.parse::<u32>(), Service::of(&self.syslog_identifier)) {
            (Ok(0), _) => true,
            (_, Some(Service::Postfix)) => self.unit.starts_with("postfix"),
            (_, Some(Service::Dovecot)) => self.unit.starts_with("dovecot"),
            (Ok(uid), None) => !PEOPLE.contains(&uid) || self.unit == format!("{}.service", self.syslog_identifier),
            _ => false,
        }
    }
}

pub struct Journal {
    child: Child,
    entries: Receiver<Entry>,
}

impl Journal {
    /// `programs` are followed beside those that the agent knows.
    pub fn follow<'a>(place: &JournalPlace, programs: impl Iterator<Item = &'a str>) -> Result<Self> {
        let start = match &place.cursor {
            Some(cursor) => format!("--after-cursor={cursor}"),
            None => format!("--since=@{}", (place.first_start - KNOWN_GOOD_FOR).unix()),
        };
        let mut child = Command::new("journalctl")
            .args(["--follow", "--no-tail", "--merge", "--quiet", "--output=json", &start])
            .arg("--output-fields=MESSAGE,SYSLOG_IDENTIFIER,SYSLOG_PID,_UID,_SYSTEMD_UNIT")
            .args(FACILITIES.map(|facility| format!("SYSLOG_FACILITY={facility}")))
            .arg("+")
            .args(programs.chain(PROGRAMS).map(|program| format!("SYSLOG_IDENTIFIER={program}")))
            .stdout(Stdio::piped())
            .spawn()
            .context("cannot run journalctl")?;
        let (output, (sender, entries)) =
            (child.stdout.take().context("it has no output")?, sync_channel(ENTRIES_PER_POLL));
        thread::spawn(move || {
            // A message that is not text, or is very long, is no string. None of those is of use.
            let lines = BufReader::new(output).lines().map_while(Result::ok);
            lines.filter_map(|line| serde_json::from_str(&line).ok()).try_for_each(|entry| sender.send(entry).ok())
        });
        Ok(Self { child, entries })
    }

    /// Hands over each new entry, with its cursor and whether it is history. It returns whether there were any.
    pub fn poll(&mut self, place: &mut JournalPlace, mut take: impl FnMut(Line, &str, bool)) -> Result<bool> {
        for count in 0..ENTRIES_PER_POLL {
            let entry = match self.entries.try_recv() {
                Ok(entry) => entry,
                Err(TryRecvError::Disconnected) if count == 0 => bail!("journalctl has ended"),
                Err(_) => return Ok(count > 0),
            };
            if entry.is_genuine() {
                let at = Timestamp::from_unix(entry.microseconds.parse::<i64>().unwrap_or_default() / 1_000_000);
                let line =
                    Line::from_journal(at, &entry.syslog_identifier, &entry.syslog_pid, entry.message.trim_end());
                take(line, &entry.cursor, at < place.first_start);
            }
            place.cursor = Some(entry.cursor);
        }
        Ok(true)
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
