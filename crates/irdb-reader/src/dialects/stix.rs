//! STIX 2 indicators, in a bundle or a TAXII envelope. Other objects only describe what was seen.

use std::{borrow::Cow, collections::HashSet};

use super::Parsed;
use irdb_core::Network;

use crate::{
    exceptions::without,
    expiry::{DateOrder, Expiries},
    meaning::Meaning,
    node::{Document, Node},
    sink::{Found, Sink},
    token,
};

const ADDRESS_PATHS: [&str; 4] =
    ["ipv4-addr:value", "ipv6-addr:value", "network-traffic:src_ref.value", "network-traffic:dst_ref.value"];

/// No other object has a pattern.
fn indicators(top: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    let objects = top.one_or_many().flat_map(|node| node.get("objects").unwrap_or(node).one_or_many());
    objects.filter(|object| object.get("pattern").is_some())
}

fn has_own_type(indicator: Node<'_>) -> bool {
    indicator.word_of("type") == "indicator"
}

pub(super) fn recognises(top: Node<'_>) -> bool {
    // Most JSON is spared a walk over all its objects.
    top.0.contains("\"pattern\"") && indicators(top).any(|it| has_own_type(it) || it.text_of("pattern_type") == "stix")
}

pub(super) fn read<'a>(document: &Document<'a>, sink: &mut Sink<'a, '_>) -> Parsed {
    let all = || document.values().flat_map(indicators);
    let is_revoked = |indicator: &Node<'_>| indicator.text_of("revoked") == "true";
    // A bundle may hold the earlier versions of a revoked indicator too.
    let revoked: HashSet<Cow<'_, str>> =
        all().filter(is_revoked).filter_map(|it| it.get("id")).map(Node::text).collect();
    let expiries = Expiries { now: sink.purpose.now, order: DateOrder::Unknown, is_kept: sink.options.notes };
    for indicator in all().filter(|it| ["", "stix"].contains(&&*it.word_of("pattern_type"))) {
        let Some(pattern) = indicator.get("pattern") else { continue };
        if !has_own_type(indicator) || !pattern.text().contains(':') {
            sink.bad("is not an indicator with a STIX pattern", pattern.0)?;
            continue;
        }
        let mut types =
            ["indicator_types", "labels"].into_iter().filter_map(|key| indicator.get(key)).flat_map(Node::items);
        let is_yet_to_start =
            expiries.read(&indicator.text_of("valid_from")).is_ok_and(|start| start > Some(expiries.now));
        let meaning = if is_revoked(&indicator) || revoked.contains(&indicator.text_of("id")) || is_yet_to_start {
            Meaning::Off
        } else if types.any(|it| it.text() == "benign") {
            Meaning::Allowed
        } else {
            Meaning::Listed
        };
        let name = indicator.text_of("name");
        let found = addresses(&pattern.text()).and_then(|(networks, had_port)| {
            let expires_at = expiries.read(&indicator.text_of("valid_until"))?;
            Ok(Found {
                reason: Some(&*name).filter(|it| !it.is_empty()),
                expires_at,
                had_port,
                ..Found::new(networks, meaning)
            })
        });
        sink.take(found, pattern.0)?;
    }
    Ok(())
}

/// The addresses that a pattern matches, and whether it also asks for a port.
fn addresses(pattern: &str) -> Result<(Vec<Network>, bool), String> {
    let (mut listed, mut holes) = (Vec::new(), Vec::new());
    let (mut path, mut is_negated, mut is_equality) = ("", false, true);
    let (mut paths, mut has_and, mut had_port) = (HashSet::new(), false, false);
    // Every second piece is a quoted value.
    let unescaped = pattern.replace("\\\\", "").replace("\\'", "");
    for (index, piece) in unescaped.split('\'').enumerate() {
        if index % 2 == 0 {
            let spaced = piece.replace("!=", " NOT = ").replace('=', " = ");
            for word in spaced.split(|c: char| c.is_whitespace() || "[](),".contains(c)) {
                match word {
                    "NOT" => is_negated = !is_negated,
                    "AND" | "FOLLOWEDBY" => has_and = true,
                    "LIKE" | "MATCHES" | "ISSUPERSET" | "<" | ">" => is_equality = false,
                    "START" | "STOP" => path = "",
                    _ if word.contains(':') => {
                        path = ADDRESS_PATHS.into_iter().find(|known| *known == word).unwrap_or_default();
                        (is_negated, is_equality) = (false, true);
                        had_port |= word.ends_with("_port");
                    }
                    _ => {}
                }
            }
        } else if !path.is_empty() && (path.starts_with("ipv") || token::resembles_address(piece)) {
            if !is_equality {
                return Err("compares an address in a way that names no subnet".to_owned());
            }
            if is_negated { &mut holes } else { &mut listed }.extend(token::parse(piece)?);
            paths.extend((!is_negated).then_some(path));
        }
    }
    if has_and && paths.iter().any(|path| path.contains("src_ref")) && paths.iter().any(|path| path.contains("dst_ref"))
    {
        return Err("names a source and a destination, and not which of them is the threat".to_owned());
    }
    let mut outermost = listed.clone();
    Network::drop_nested(&mut outermost);
    if has_and && outermost.len() < listed.iter().collect::<HashSet<_>>().len() {
        return Err("narrows a subnet with AND, which may mean less than the subnet".to_owned());
    }
    Ok((without(&listed, &holes), had_port))
}
