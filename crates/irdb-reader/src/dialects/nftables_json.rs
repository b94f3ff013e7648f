//! The output of `nft -j`.

use super::{Parsed, nftables, statements::for_end};
use irdb_core::Network;

use crate::{
    expiry,
    meaning::Meaning,
    node::{Document, Node},
    sink::{Found, Sink},
    token,
};

pub(super) fn recognises(top: Node<'_>) -> bool {
    top.fields().next().is_some_and(|(key, value)| key.text() == "nftables" && value.is_array())
}

pub(super) fn read<'a>(document: &Document<'a>, sink: &mut Sink<'a, '_>) -> Parsed {
    for item in document.values().filter_map(|top| top.get("nftables")).flat_map(Node::items) {
        // A file for `nft -j -f` wraps each object in a command.
        let deleted = item.get("delete");
        let item =
            deleted.or_else(|| ["add", "create", "insert"].into_iter().find_map(|verb| item.get(verb))).unwrap_or(item);
        if let Some(set) = ["set", "map", "element"].into_iter().find_map(|kind| item.get(kind)) {
            let name = set.text_of("name");
            let meaning = if deleted.is_some() { Meaning::Deleted } else { Meaning::Listed };
            let like = Found { list: Some(&name), ..Found::new(Vec::new(), meaning) };
            set.get("elem")
                .into_iter()
                .flat_map(Node::one_or_many)
                .try_for_each(|it| element(it, like.clone(), sink))?;
        } else if let Some(rule) = item.get("rule").filter(|_| deleted.is_none()) {
            self::rule(rule, sink)?;
        }
    }
    Ok(())
}

fn verdict(statement: Node<'_>) -> Option<Meaning> {
    let (kind, value) = statement.fields().next()?;
    nftables::verdict(&[&kind.text(), &value.text_of("target")])
}

fn rule<'a>(rule: Node<'a>, sink: &mut Sink<'a, '_>) -> Parsed {
    let statements = || rule.get("expr").into_iter().flat_map(Node::items);
    let of_rule = statements().find_map(verdict).unwrap_or(Meaning::Mentioned);
    let (chain, comment) = (rule.text_of("chain"), rule.text_of("comment"));
    let matches = || statements().filter_map(|statement| statement.get("match").or_else(|| statement.get("vmap")));
    let is_plain = matches().count() == 1;
    for test in matches() {
        let Some(payload) = test.get("left").or_else(|| test.get("key")).and_then(|left| left.get("payload")) else {
            continue;
        };
        let Some(right) = test.get("right").or_else(|| test.get("data")) else { continue };
        let (field, operator) = (payload.text_of("field"), test.text_of("op"));
        let is_destination = field == "daddr";
        let is_own = !is_destination && ["output", "postrouting"].contains(&&*chain.to_lowercase());
        match right.text().strip_prefix('@') {
            Some(set) if is_destination => sink.note_destination_list(set),
            Some(set) if field == "saddr" && !is_own => sink.note_source_list(set, of_rule, operator == "!="),
            _ => {}
        }
        let meaning = match &*operator {
            _ if is_own => Meaning::Mentioned,
            "==" | "in" => for_end(of_rule, is_destination, sink),
            // A map has no operator, and a verdict for each element.
            "" => for_end(Meaning::Listed, is_destination, sink),
            _ => Meaning::Mentioned,
        };
        let reason = Some(&*comment).filter(|it| !it.is_empty());
        let like = Found { chain: is_plain.then_some(&chain), reason, ..Found::new(Vec::new(), meaning) };
        right.get("set").unwrap_or(right).one_or_many().try_for_each(|it| element(it, like.clone(), sink))?;
    }
    Ok(())
}

/// `like` has what the set or the rule says of all its elements.
fn element<'a>(node: Node<'a>, like: Found<'_>, sink: &mut Sink<'a, '_>) -> Parsed {
    // A map's element is a key and a value.
    let (key, mapped) = (node.items().next().unwrap_or(node), node.items().nth(1).and_then(verdict));
    let details = key.get("elem").unwrap_or(key);
    let value = details.get("val").unwrap_or(details);
    let joined = value.get("concat").and_then(|parts| parts.items().next());
    let Some(networks) = networks(joined.unwrap_or(value)) else { return Ok(()) };
    let comment = details.text_of("comment");
    let left = details.get("expires").or_else(|| details.get("timeout"));
    let found = networks.and_then(|networks| {
        Ok(Found {
            networks,
            meaning: like.meaning.max(mapped.unwrap_or(Meaning::Listed)),
            reason: Some(&*comment).filter(|it| !it.is_empty()).or(like.reason),
            expires_at: left.map_or(Ok(None), |left| expiry::timeout(&left.text(), sink.purpose.now))?,
            had_port: joined.is_some(),
            ..like
        })
    });
    sink.take(found, node.0)
}

/// `None` for what is no address, such as a port.
fn networks(value: Node<'_>) -> Option<Result<Vec<Network>, String>> {
    if let Some(prefix) = value.get("prefix") {
        let length = prefix.text_of("len");
        return (length != "0").then(|| token::subnet(&prefix.text_of("addr"), token::whole_number(&length)));
    }
    let mut ends = value.get("range").unwrap_or(value).one_or_many().map(Node::text);
    let first = ends.next().filter(|first| token::resembles_address(first))?;
    Some(ends.next().map_or_else(|| token::parse(&first), |last| token::range(&first, &last)))
}
