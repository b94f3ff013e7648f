//! What `fail2ban-client` prints for `status`, `banned` and `get JAIL banip --with-time`, and fail2ban's log.

use std::collections::HashMap;

use super::Parsed;
use crate::{
    MAX_ENTRIES, Refusal,
    expiry::{DateOrder, Expiries},
    meaning::Meaning,
    sink::{Found, Sink},
    token,
};

const BANNED: &str = "IP list:";

/// Such as `[{'sshd': ['192.0.2.1']}]`.
pub(crate) fn is_list_of_jails(line: &str) -> bool {
    let after_name = line.strip_prefix("[{'").and_then(|rest| rest.split_once('\'')).map(|(_, rest)| rest);
    after_name.is_some_and(|rest| rest.starts_with(": [")) || line.starts_with("[['")
}

/// The address and the end of `192.0.2.1  2030-01-31 12:00:00 + 600 = 2030-01-31 12:10:00`.
fn timed(line: &str) -> Option<(&str, &str)> {
    let (start, end) = line.split_once(" = ").filter(|(start, _)| start.contains(" + "))?;
    Some((start.split_whitespace().next().filter(|it| token::resembles_address(it))?, end))
}

/// The jail, the event and the address of a line of the log.
fn event(line: &str) -> Option<(&str, &str, &str)> {
    let (_, logged) = line.split_once("fail2ban.")?;
    let (start, rest) = logged.rsplit_once("] ")?;
    let mut words = rest.trim_start().trim_start_matches("Restore ").split_whitespace();
    Some((start.rsplit('[').next()?, words.next()?, words.next()?))
}

pub(super) fn recognises(head: &[&str]) -> bool {
    let is_status = |line: &&str| {
        line.starts_with("Status for the jail:")
            || (line.starts_with(['`', '|']) && line.contains(BANNED))
            || line.starts_with("Banned IP list:")
    };
    let is_mostly = |is_so: fn(&str) -> bool| head.iter().filter(|line| is_so(line)).count() * 2 > head.len();
    head.iter().any(is_status)
        || is_mostly(|line| is_list_of_jails(line) || timed(line).is_some() || line.contains(" fail2ban."))
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    // In the log, a ban holds unless a later line lifts it.
    let mut last_events: HashMap<(&str, &str), usize> = HashMap::new();
    for (number, line) in text.lines().enumerate() {
        if let Some((jail, "Ban" | "Unban", address)) = event(line) {
            last_events.insert((jail, address), number);
        }
        if last_events.len() > MAX_ENTRIES {
            return Err(Refusal::TooManyEntries);
        }
    }
    let expiries = Expiries { now: sink.purpose.now, order: DateOrder::Unknown, is_kept: sink.options.notes };
    let mut is_in_list = false;
    for (number, line) in text.lines().map(str::trim).enumerate().filter(|(_, line)| !line.starts_with('#')) {
        // A terminal wraps a long list.
        let wrapped = Some(line).filter(|line| is_in_list && super::statements::starts_with_address(line));
        let listed = line.split_once(BANNED).map(|(_, list)| list).or(wrapped);
        is_in_list = listed.is_some();
        if let Some(list) = listed {
            list.split_whitespace().try_for_each(|word| sink.take(Found::parse(word, Meaning::Blocked), word))?;
        } else if is_list_of_jails(line) {
            let mut addresses = line.split('\'').skip(1).step_by(2).filter(|word| token::resembles_address(word));
            addresses.try_for_each(|word| sink.take(Found::parse(word, Meaning::Blocked), word))?;
        } else if let Some((address, end)) = timed(line) {
            let found = expiries
                .read(end)
                .and_then(|expires_at| Ok(Found { expires_at, ..Found::parse(address, Meaning::Blocked)? }));
            sink.take(found, line)?;
        } else if let Some((jail, event, address)) =
            event(line).filter(|(jail, _, address)| last_events.get(&(*jail, *address)) == Some(&number))
        {
            let meaning = if event == "Ban" { Meaning::Blocked } else { Meaning::Off };
            sink.take(Found::parse(address, meaning).map(|found| Found { reason: Some(jail), ..found }), line)?;
        }
    }
    Ok(())
}
