//! Chooses among the named lists of one file, such as ipset's sets and MikroTik's address lists.

use std::collections::{HashMap, HashSet};

use super::{
    Refusal, Side,
    meaning::{self, Meaning},
    names,
    refusal::{self, Candidate},
};
use irdb_core::Network;

pub(super) const MAX_LISTS: usize = 10_000;

struct List {
    name: String,
    sample: Network,
    meaning: Meaning,
    is_chosen: bool,
}

#[derive(Default)]
pub(super) struct Lists {
    all: Vec<List>,
    by_name: HashMap<String, usize>,
    /// What the file's own rules do with a list.
    uses: HashMap<String, Meaning>,
    destinations: HashSet<String>,
    unclear: HashSet<String>,
}

/// The name without what tells its IPv4, IPv6 and spare copies apart.
pub(super) fn stem(name: &str) -> String {
    let is_suffix = |word: &str| ["", "v", "t", "ip", "ipv", "inet", "tmp", "temp", "swap"].contains(&word);
    let words = names::words(name);
    let stems = words.iter().map(|word| word.trim_end_matches(['4', '6'])).filter(|word| !is_suffix(word));
    stems.map(|word| word.trim_end_matches("ipv").trim_end_matches('v')).collect()
}

impl Lists {
    pub fn index(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    pub fn note(&mut self, name: &str, sample: Network) -> Result<usize, Refusal> {
        if let Some(index) = self.index(name) {
            return Ok(index);
        }
        if self.all.len() == MAX_LISTS {
            return Err(Refusal::TooManyLists);
        }
        self.by_name.insert(name.to_owned(), self.all.len());
        self.all.push(List { name: name.to_owned(), sample, meaning: Meaning::Listed, is_chosen: false });
        Ok(self.all.len() - 1)
    }

    /// A list that is both blocked and allowed is noted as `Listed`.
    pub fn note_use(&mut self, name: &str, meaning: Meaning) {
        if self.uses.len() < MAX_LISTS && matches!(meaning, Meaning::Blocked | Meaning::Allowed) {
            let known = self.uses.entry(name.to_owned()).or_insert(meaning);
            *known = if *known == meaning { meaning } else { Meaning::Listed };
        }
    }

    pub fn note_destinations(&mut self, name: &str) {
        if self.destinations.len() < MAX_LISTS {
            self.destinations.insert(name.to_owned());
        }
    }

    pub fn note_unclear(&mut self, name: &str) {
        if self.unclear.len() < MAX_LISTS {
            self.unclear.insert(name.to_owned());
        }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// `None` for a list that is not read.
    pub fn meaning(&self, index: usize) -> Option<Meaning> {
        self.all.get(index).filter(|list| list.is_chosen).map(|list| list.meaning)
    }

    /// Returns the names of those whose entries are taken.
    pub fn choose(&mut self, choice: Option<&str>, side: Side) -> Result<String, Refusal> {
        let candidate = |list: &List| Candidate { name: list.name.clone(), sample: list.sample.to_string() };
        let candidates: Vec<Candidate> = self.all.iter().map(candidate).collect();
        if let Some(choice) = choice {
            let is_there = |name: &str| self.all.iter().any(|list| names::is_chosen(&list.name, name));
            if !is_there(choice) || !(names::choices(choice).all(is_there) || self.index(choice).is_some()) {
                return Err(Refusal::no_such_choice(choice, &candidates));
            }
            self.all.iter_mut().for_each(|list| list.is_chosen = names::is_chosen(&list.name, choice));
        } else {
            self.understand(side).ok_or_else(|| match &candidates[..] {
                [only] => Refusal::UnclearList(refusal::shorten(&only.name)),
                _ => Refusal::ambiguous("lists", &candidates),
            })?;
        }
        let taken = self.all.iter().filter(|list| list.is_chosen && side.takes(list.meaning));
        Ok(refusal::some_of(taken.map(|list| refusal::shorten(&list.name)).collect::<Vec<_>>().into_iter()))
    }

    /// `None` unless each list says what it is for, or there is only one and no rule leaves that in doubt.
    fn understand(&mut self, side: Side) -> Option<()> {
        let first = stem(&self.all.first()?.name);
        let is_one_list = self.all.iter().all(|list| stem(&list.name) == first);
        for list in &mut self.all {
            let by_use = self.uses.get(&list.name).copied();
            let is_used_both_ways = by_use == Some(Meaning::Listed);
            let is_named_blocked = meaning::of_name(&list.name) == Some(Meaning::Blocked);
            if self.unclear.contains(&list.name) || (is_used_both_ways && !is_named_blocked) {
                return None;
            }
            list.is_chosen = true;
            let as_destinations = self.destinations.contains(&list.name).then_some(Meaning::Destination);
            list.meaning = match by_use.or_else(|| meaning::of_name(&list.name)).or(as_destinations) {
                None | Some(Meaning::Listed) if !is_one_list => return None,
                // Whoever puts a lone list called `blocked` on the allowlist is taking those blocks back.
                Some(Meaning::Blocked) if is_one_list && by_use.is_none() && side == Side::Allow => Meaning::Listed,
                Some(Meaning::Excepted) => Meaning::Allowed,
                known => known.unwrap_or(Meaning::Listed),
            };
        }
        Some(())
    }
}
