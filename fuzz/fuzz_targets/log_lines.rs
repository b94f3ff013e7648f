//! No log line makes the agent panic, and no text of an attacker's makes it name another address.

#![no_main]

// The agent is a program and no library, and the rest of it would bring an HTTP client along.
#[expect(dead_code, unused_imports)]
#[path = "../../crates/agent/src/recognise/mod.rs"]
mod recognise;

use irdb_core::Timestamp;
use jiff::tz::TimeZone;
use libfuzzer_sys::fuzz_target;
use recognise::{Event, Line, Meaning, Observer};

/// In each, `@` stands for what the attacker at 192.0.2.1 has sent.
const LINES: [&str; 12] = [
    "sshd[1]: Invalid user @ from 192.0.2.1 port 1",
    "sshd[1]: Failed password for invalid user @ from 192.0.2.1 port 1 ssh2",
    "sshd[1]: error: maximum authentication attempts exceeded for invalid user @ from 192.0.2.1 port 1 ssh2 [preauth]",
    "sshd[1]: Connection closed by invalid user @ 192.0.2.1 port 1 [preauth]",
    "sshd[1]: Disconnecting invalid user x 192.0.2.1 port 1: Change of username or service not allowed: (x,y) -> (@",
    "sshd[1]: Received disconnect from 192.0.2.1 port 1:11: @",
    "sshd[1]: Failed publickey for root from 192.0.2.1 port 1 ssh2: RSA-CERT ID @",
    "postfix/smtpd[1]: warning: unknown[192.0.2.1]: SASL @ authentication failed: @",
    "postfix/smtpd[1]: NOQUEUE: reject: RCPT from unknown[192.0.2.1]: 554 5.7.1 <@>: Relay access denied; helo=<@>",
    "dovecot: imap-login: Disconnected (auth failed, 1 attempts): user=<@>, method=PLAIN, rip=192.0.2.1, lip=192.0.2.2",
    "dovecot: imap-login: Disconnected (no auth attempts): user=<@>, rip=192.0.2.1, lip=192.0.2.2",
    "dovecot: auth: pam(@,192.0.2.1): unknown user",
];

fn event_of(text: &str) -> Option<Event> {
    let mut line = Line::parse(text);
    let meaning = recognise::meaning(&mut line, true, &[]);
    let at = line.observed_at(Timestamp::from_unix(1_900_000_000), &TimeZone::UTC);
    let Meaning::Event(event) = meaning else { return None };
    Observer::default().take(event.clone(), &line, "", at);
    Some(event)
}

fuzz_target!(|text: &str| {
    event_of(text);

    let sent = text.replace('\n', "#012");
    let escaped = sent.replace('\\', r"\\").replace('"', r#"\""#);
    let request = format!(r#"192.0.2.1 - {escaped} [02/Jan/2030:11:00:00 +0000] "{escaped}" 404 1 "-" "{escaped}""#);
    let logged = LINES.map(|line| format!("Jan  2 11:00:00 host {}", line.replace('@', &sent)));
    for line in logged.iter().chain([&request]) {
        let event = event_of(line);
        assert!(event.as_ref().is_none_or(|it| it.ip.to_string() == "192.0.2.1" && !it.is_login), "{line}: {event:?}");
    }
});
