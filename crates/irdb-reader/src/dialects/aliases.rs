//! The aliases of pfSense and OPNsense, by themselves or in a whole configuration. Each alias is a named list.

use super::Parsed;
use crate::{
    meaning::Meaning,
    node::{Document, Node},
    sink::{Found, Sink},
};

const CONTAINERS: [&str; 5] = ["OPNsense", "Firewall", "Alias", "aliases", "alias"];

/// Returns the aliases of hosts and networks, each with its members. Other aliases hold ports or URLs.
fn aliases(nodes: Node<'_>) -> Vec<(Node<'_>, Node<'_>)> {
    let mut found = Vec::new();
    for (key, inner) in nodes.one_or_many().flat_map(Node::fields) {
        if key.text() == "alias" {
            // OPNsense's JSON files each alias under its id.
            let records = inner.items().chain(inner.fields().map(|(_, record)| record));
            let records = records.filter(|it| ["host", "network"].contains(&&*it.text_of("type")));
            found.extend(records.filter_map(|it| Some((it, it.get("address").or(it.get("content"))?))));
        } else if CONTAINERS.contains(&&*key.text()) {
            found.extend(aliases(inner));
        }
    }
    found
}

pub(super) fn recognises(top: Node<'_>) -> bool {
    !aliases(top).is_empty()
}

pub(super) fn read<'a>(document: &Document<'a>, sink: &mut Sink<'a, '_>) -> Parsed {
    for (alias, members) in document.values().flat_map(aliases) {
        let (name, is_off) = (alias.text_of("name"), alias.text_of("enabled") == "0");
        for member in members.text().split_whitespace() {
            let (member, meaning) =
                member.strip_prefix('!').map_or((member, Meaning::Listed), |it| (it, Meaning::Excepted));
            let found = Found::parse(member, if is_off { Meaning::Off } else { meaning });
            sink.take(found.map(|found| Found { list: Some(&name), ..found }), members.0)?;
        }
    }
    Ok(())
}
