//! `ipset save`, `ipset list`, and scripts of `ipset` commands.

use std::collections::HashMap;

use super::{
    Parsed, iptables,
    statements::{self, after, unquote},
};
use irdb_core::Timestamp;

use crate::{
    expiry,
    lists::MAX_LISTS,
    meaning::Meaning,
    sink::{Found, Sink},
    token,
};

/// A command, its set, and the rest of its words.
fn command<'w, 'a>(words: &'w [&'a str]) -> Option<(&'a str, &'a str, &'w [&'a str])> {
    let mut words = statements::arguments(words, &["ipset"]).unwrap_or(words);
    while let ["-!" | "-exist" | "--exist" | "-q" | "-quiet", rest @ ..] = words {
        words = rest;
    }
    let [verb, set, rest @ ..] = words else { return None };
    let rest = if rest.first().is_some_and(|word| ["-!", "-exist"].contains(word)) { &rest[1..] } else { rest };
    (!set.contains('=')).then_some((verb, unquote(set), rest))
}

fn adds_address(words: &[&str]) -> bool {
    let Some(("add" | "-A" | "--add", _, [member, ..])) = command(words) else { return false };
    token::resembles_address(unquote(member))
}

pub(super) fn recognises(head: &[&str]) -> bool {
    let has = |start: &str| head.iter().any(|line| line.starts_with(start));
    let is_listing = has("Name: ") && has("Type: ") && has("Members:");
    is_listing || statements::has_rules(head, |words| statements::commands(words).any(adds_address))
}

/// What a set was created with, which holds for all its members.
#[derive(Default)]
struct Defaults {
    netmask: Option<String>,
    timeout: Option<String>,
}

#[derive(Default)]
struct Sets(HashMap<String, Defaults>);

impl Sets {
    fn create(&mut self, set: &str, options: &[&str]) {
        let option = |names: [&str; 2]| after(options, &names).map(str::to_owned);
        let defaults =
            Defaults { netmask: option(["netmask", "--netmask"]), timeout: option(["timeout", "--timeout"]) };
        if self.0.len() < MAX_LISTS {
            self.0.insert(set.to_owned(), defaults);
        }
    }

    fn member<'a>(
        &self,
        set: &'a str,
        words: &[&'a str],
        meaning: Meaning,
        now: Timestamp,
    ) -> Result<Found<'a>, String> {
        let defaults = self.0.get(set);
        // In a set of pairs, such as `hash:ip,port`, the address comes first.
        let element = unquote(words.first().unwrap_or(&""));
        let (address, second) = element.split_once(',').unwrap_or((element, ""));
        let networks = match defaults.and_then(|it| it.netmask.as_deref()) {
            Some(netmask) if token::address(address).is_ok() => token::subnet(address, netmask)?,
            _ => token::parse(address)?,
        };
        let timeout = after(words, &["timeout"]).or(defaults.and_then(|it| it.timeout.as_deref()));
        let has_port = second.rsplit(':').next().is_some_and(|port| port.parse::<u16>().is_ok());
        Ok(Found {
            list: Some(set),
            reason: after(words, &["comment"]),
            expires_at: timeout.map_or(Ok(None), |left| expiry::timeout(left, now))?,
            had_port: has_port && !token::resembles_address(second),
            ..Found::new(networks, if words.contains(&"nomatch") { Meaning::Excepted } else { meaning })
        })
    }
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    let (mut sets, now) = (Sets::default(), sink.purpose.now);
    let (mut listed_set, mut is_in_members) = (String::new(), false);
    statements::each_command(text, sink, |statement, words, sink| {
        // iptables has some of the same options.
        match (words, command(words).filter(|_| !words.contains(&"-j"))) {
            (["Name:", name], _) => (listed_set, is_in_members) = ((*name).to_owned(), false),
            (["Header:", options @ ..], _) => sets.create(&listed_set, options),
            (["Members:"], _) => is_in_members = true,
            _ if is_in_members => sink.take(sets.member(&listed_set, words, Meaning::Listed, now), statement)?,
            (_, Some(("create" | "-N" | "--create", set, options))) => sets.create(set, options),
            (_, Some(("add" | "-A" | "--add", set, rest))) => {
                sink.take(sets.member(set, rest, Meaning::Listed, now), statement)?;
            }
            (_, Some(("del" | "-D" | "--del", set, rest))) => {
                sink.take(sets.member(set, rest, Meaning::Deleted, now), statement)?;
            }
            _ => iptables::read_command(statement, words, sink)
                .unwrap_or_else(|| statements::stray(statement, words, sink))?,
        }
        Ok(())
    })
}
