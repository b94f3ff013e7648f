//! Chooses among the fields that hold addresses, in JSON or in records, or refuses to guess.
//!
//! A field is known by its path, such as `data[].source.ip`.

use std::collections::{HashMap, HashSet};

use super::{
    Refusal, Side,
    meaning::{self, Meaning},
    names,
    refusal::{self, Candidate},
    sink::Sink,
};
use irdb_core::{Family, Network};

/// Beyond so many, as in a map from names to addresses, further paths count as one.
const MAX_FIELDS: usize = 5_000;
const FURTHER_FIELDS: &str = "*";
/// How many fields are compared within a record.
const MAX_COMPARED: usize = 64;
const MAX_DISTINCT: usize = 10_000;
/// A provider's list has at least so many entries, or so many sections.
const PUBLISHED_ENTRIES: usize = 20;
const PUBLISHED_FIELDS: usize = 3;

const SOURCES: &str = "src source saddr client remote attacker peer orig offender from rhost srcaddr sourceaddress";
const DESTINATIONS: &str = "dst dest destination daddr dstaddr target victim resp to";
/// The machines of whoever made the file.
const OWN: &str = "local server sensor honeypot host hostname observer agent reporter reported gateway gw router \
                   nexthop via dns resolver nameserver listen bind on rdns ptr service upstream backend";
const NOTES: &str = "reason comment comments description note notes message msg info title payload input url raw \
                     user username password quoted";
/// Words that say no more than that there are addresses.
const NEUTRAL: &str = "ip ips ipv v addr address addresses ipaddress cidr cidrs prefix prefixes network networks net \
                       nets subnet subnets range ranges list lists data result results items entries value values \
                       indicator ioc or start end first last unlabelled";

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Plain,
    Source,
    Destination,
    Own,
    Note,
}

fn role(path: &str) -> Role {
    let of_key = |key: &str| {
        let roles = [(DESTINATIONS, Role::Destination), (SOURCES, Role::Source), (OWN, Role::Own)];
        roles.into_iter().find(|(words, _)| names::has_word(key, words)).map(|(_, role)| role)
    };
    if names::has_word(leaf(path), NOTES) {
        Role::Note
    } else {
        path.rsplit('.').find_map(of_key).unwrap_or(Role::Plain)
    }
}

pub(super) fn has_role(name: &str) -> bool {
    names::words(name).len() <= 2 && !matches!(role(name), Role::Plain | Role::Note) && !name.contains(char::is_numeric)
}

pub(super) fn is_source(name: &str) -> bool {
    role(name) == Role::Source
}

pub(super) fn is_destination(name: &str) -> bool {
    role(name) == Role::Destination
}

fn keys(path: &str) -> impl DoubleEndedIterator<Item = &str> {
    path.split('.').map(|key| key.trim_end_matches("[]"))
}

fn leaf(path: &str) -> &str {
    keys(path).next_back().unwrap_or_default()
}

/// What a path says beyond that it leads to addresses.
fn qualifier(path: &str) -> Vec<String> {
    let is_neutral = |word: &str| word.is_empty() || NEUTRAL.split(' ').any(|it| it == word);
    names::words(path).into_iter().filter(|word| !is_neutral(word.trim_end_matches(['4', '6']))).collect()
}

/// What the keys of a path say of its addresses, less any key that the `column` option names.
fn meaning_of(path: &str, choice: Option<&str>) -> Meaning {
    let is_chosen = |key: &str| {
        choice.is_some_and(|choice| names::choices(choice).flat_map(keys).any(|it| it.eq_ignore_ascii_case(key)))
    };
    keys(path).filter(|key| !is_chosen(key)).filter_map(meaning::of_name).max().unwrap_or(Meaning::Listed)
}

pub(super) struct Sighting<'a> {
    pub path: &'a str,
    pub text: &'a str,
    pub networks: &'a [Network],
    /// Which of many records it is in. `None` at the top of a single document.
    pub record: Option<usize>,
    pub is_in_list: bool,
}

struct Field {
    path: String,
    sample: String,
    role: Role,
    meaning: Meaning,
    count: usize,
    /// Equal for two fields that hold the same entries.
    checksum: u128,
    /// The first of its entries, if it is a source or a destination.
    distinct: HashSet<Network>,
    families: [bool; 2],
    is_in_list: bool,
    is_all_cidrs: bool,
    last: (Option<usize>, Network),
    /// A bit for each field that has held another address in the same record.
    rivals: u64,
}

#[derive(Default)]
pub(super) struct Fields {
    all: Vec<Field>,
    by_path: HashMap<String, usize>,
}

impl Fields {
    pub fn see(&mut self, Sighting { path, text, networks, record, is_in_list }: Sighting<'_>) {
        let Some(&network) = networks.first() else { return };
        let is_known = self.all.len() < MAX_FIELDS || self.by_path.contains_key(path);
        let path = if is_known { path } else { FURTHER_FIELDS };
        let index = self.by_path.get(path).copied().unwrap_or_else(|| {
            self.by_path.insert(path.to_owned(), self.all.len());
            self.all.push(Field {
                path: path.to_owned(),
                sample: refusal::shorten(text),
                role: role(path),
                meaning: meaning_of(path, None),
                count: 0,
                checksum: 0,
                distinct: HashSet::new(),
                families: [false; 2],
                is_in_list,
                is_all_cidrs: true,
                last: (None, network),
                rivals: 0,
            });
            self.all.len() - 1
        });
        let differs = |(_, other): &(usize, &Field)| {
            record.is_some()
                && other.last.0 == record
                && other.last.1 != network
                && other.last.1.family() == network.family()
        };
        let others = self.all.iter().enumerate().take(MAX_COMPARED).filter(|(other, _)| *other != index);
        let rivals = others.filter(differs).fold(0, |rivals, (other, _)| rivals | 1 << other);
        let field = &mut self.all[index];
        field.rivals |= rivals;
        field.count += 1;
        field.checksum =
            field.checksum.wrapping_add(network.first().number().wrapping_add(network.last().number().rotate_left(64)));
        field.families[usize::from(network.family() == Family::V6)] = true;
        if index < MAX_COMPARED
            && field.distinct.len() < MAX_DISTINCT
            && matches!(field.role, Role::Source | Role::Destination)
        {
            field.distinct.insert(network);
        }
        field.is_all_cidrs &= text.contains('/');
        field.last = (record, network);
    }

    pub fn choose(&self, choice: Option<&str>, side: Side) -> Result<Choice, Refusal> {
        let all = 0..self.all.len();
        let mut meanings: Vec<Option<Meaning>> = vec![None; self.all.len()];
        if let Some(choice) = choice {
            for (index, field) in self.all.iter().enumerate().filter(|(_, field)| is_chosen(&field.path, choice)) {
                meanings[index] = Some(meaning_of(&field.path, Some(choice)));
            }
            if !self.all.is_empty() && meanings.iter().all(Option::is_none) {
                return Err(Refusal::no_such_choice(choice, &self.candidates(all)));
            }
        } else {
            let (open, settled): (Vec<usize>, Vec<usize>) = all.partition(|index| self.is_open(*index, side));
            for index in self.understand(open, side)?.into_iter().chain(settled) {
                meanings[index] = Some(self.all[index].meaning);
            }
        }
        // Whoever puts a lone list called `blocked` on the allowlist is taking those blocks back.
        if meanings.iter().flatten().all(|meaning| *meaning == Meaning::Blocked) {
            meanings.iter_mut().flatten().for_each(|meaning| *meaning = Meaning::Listed);
        }
        let with = |is_so: &dyn Fn(Option<Meaning>) -> bool| {
            self.candidates((0..meanings.len()).filter(|index| is_so(meanings[*index])))
        };
        Ok(Choice {
            taken: with(&|meaning| meaning.is_some_and(|it| side.takes(it))),
            passed_over: with(&|meaning| meaning.is_none() && choice.is_none()),
            is_overfull: self.all.len() > MAX_FIELDS,
            meanings: self.all.iter().map(|field| field.path.clone()).zip(meanings).collect(),
        })
    }

    /// Whether a field's name leaves open that its addresses are meant for this side.
    fn is_open(&self, index: usize, side: Side) -> bool {
        let is_alone = || self.all.iter().all(|field| field.meaning != Meaning::Allowed);
        side.takes(self.all[index].meaning) || (self.all[index].meaning == Meaning::Blocked && is_alone())
    }

    /// Those of the fields that are meant.
    fn understand(&self, mut open: Vec<usize>, side: Side) -> Result<Vec<usize>, Refusal> {
        let field = |index: &usize| &self.all[*index];
        if open.iter().any(|index| field(index).role != Role::Note) {
            open.retain(|index| field(index).role != Role::Note);
        }
        if open.len() <= 1 || self.is_published_list(&open, side) {
            return Ok(open);
        }
        let named = |is_so: fn(&str) -> bool| open.iter().map(|index| leaf(&field(index).path)).find(|key| is_so(key));
        if let Some((start, end)) = named(names::start).zip(named(names::end)).filter(|(start, end)| start != end) {
            return Err(Refusal::perhaps_ranges("fields", &self.candidates(open.clone()), [start, end]));
        }
        let (mut meant, beside): (Vec<usize>, Vec<usize>) =
            open.iter().partition(|index| matches!(field(index).role, Role::Plain | Role::Source));
        let is_plainly_meant = |index: &usize| {
            let Field { role, meaning, path, .. } = field(index);
            *role == Role::Source || *meaning != Meaning::Listed || qualifier(leaf(path)).is_empty()
        };
        // One source and many destinations is traffic that goes out, and then the source is the owner.
        let is_outbound = |source: &usize| {
            let is_constant = |it: &Field| it.count > 1 && it.distinct.len() == 1;
            let varies = |index: &usize| {
                field(index).role == Role::Destination && field(index).count > 1 && !is_constant(field(index))
            };
            is_constant(field(source)) && beside.iter().any(varies)
        };
        if meant.is_empty()
            || !(beside.is_empty() || meant.iter().all(|it| is_plainly_meant(it) && !is_outbound(it)))
            || self.has_both_directions(&open)
        {
            meant.clone_from(&open);
        }
        let mut seen = HashSet::new();
        meant.retain(|index| seen.insert((field(index).count, field(index).checksum)));
        if meant.len() == 1 || self.are_one_list(&meant) {
            Ok(meant)
        } else {
            Err(Refusal::ambiguous("fields", &self.candidates(open)))
        }
    }

    /// Whether an address is a source here and a destination there, as the owner's is in a log of both directions.
    fn has_both_directions(&self, open: &[usize]) -> bool {
        let with = |role: Role| open.iter().map(|index| &self.all[*index]).filter(move |field| field.role == role);
        let destinations: HashSet<&Network> = with(Role::Destination).flat_map(|field| &field.distinct).collect();
        with(Role::Source).flat_map(|field| &field.distinct).any(|source| destinations.contains(source))
    }

    /// A provider's ranges, by service or by region.
    fn is_published_list(&self, open: &[usize], side: Side) -> bool {
        let fields = || open.iter().map(|index| &self.all[*index]);
        let is_large =
            open.len() >= PUBLISHED_FIELDS || fields().map(|field| field.count).sum::<usize>() >= PUBLISHED_ENTRIES;
        let are_ranges = is_large && fields().all(|field| field.is_all_cidrs);
        let are_plain = side == Side::Allow && fields().all(|field| field.role == Role::Plain);
        let is_section = |field: &Field| field.is_in_list && field.meaning == Meaning::Listed;
        (are_ranges || are_plain) && fields().all(is_section) && !self.have_rivals(open)
    }

    fn have_rivals(&self, open: &[usize]) -> bool {
        let bits = open.iter().filter(|index| **index < MAX_COMPARED).fold(0u64, |bits, index| bits | 1 << index);
        open.iter().any(|index| self.all[*index].rivals & bits != 0)
    }

    /// Whether several fields are only parts of one list.
    fn are_one_list(&self, meant: &[usize]) -> bool {
        let fields = || meant.iter().map(|index| &self.all[*index]).filter(|field| field.path != FURTHER_FIELDS);
        let Some(first) = fields().next() else { return true };
        let shape = |field: &Field| field.path.split('.').map(|key| key.ends_with("[]")).collect::<Vec<_>>();
        let are_alike = fields().all(|field| field.role == first.role && field.meaning == first.meaning);
        // Such as `ipv4` and `ipv6`.
        let are_families = meant.len() == 2
            && fields().all(|field| field.families[0] != field.families[1])
            && fields().any(|field| field.families != first.families);
        // Such as `ips` and `cidrs`.
        let are_spellings = fields().all(|field| field.last.0.is_some() || field.is_in_list)
            && (first.meaning != Meaning::Listed
                || fields().all(|field| qualifier(&field.path) == qualifier(&first.path)));
        // Such as a map from the names of machines to their addresses.
        let is_name = |field: &Field| !field.is_in_list && field.count == 1 && field.role == Role::Plain;
        let are_names = fields().all(|field| is_name(field) && shape(field) == shape(first))
            && (fields().all(|field| leaf(&field.path) == leaf(&first.path))
                || !fields().any(|field| names::address(leaf(&field.path))));
        are_alike && !self.have_rivals(meant) && (are_families || are_spellings || are_names)
    }

    /// Each under its last key if that names it alone, and else under its path.
    fn candidates(&self, indexes: impl IntoIterator<Item = usize>) -> Vec<Candidate> {
        let mut uses: HashMap<&str, usize> = HashMap::new();
        self.all.iter().flat_map(|field| keys(&field.path)).for_each(|key| *uses.entry(key).or_default() += 1);
        let candidate = |index: usize| {
            let Field { path, sample, .. } = &self.all[index];
            let name = if uses.get(leaf(path)) == Some(&1) { leaf(path).to_owned() } else { dotted(path) };
            Candidate { name, sample: sample.clone() }
        };
        indexes.into_iter().map(candidate).collect()
    }
}

/// A path as the `column` option takes it. The dot in front ties it to the top of the document.
fn dotted(path: &str) -> String {
    keys(path).filter(|key| !key.is_empty()).flat_map(|key| [".", key]).collect()
}

/// A key stands for all that is under it, at any depth.
fn is_chosen(path: &str, choice: &str) -> bool {
    let path = dotted(path).to_lowercase();
    names::choices(choice).chain([choice]).map(str::to_lowercase).any(|name| match name.starts_with('.') {
        true => path == name,
        false => name == "*" || format!("{path}.").contains(&format!(".{name}.")),
    })
}

pub(super) struct Choice {
    /// `None` for a field that is not read.
    meanings: HashMap<String, Option<Meaning>>,
    is_overfull: bool,
    taken: Vec<Candidate>,
    passed_over: Vec<Candidate>,
}

impl Choice {
    /// What a field's name says of its addresses. `None` for a field that is not read.
    pub fn meaning(&self, path: &str) -> Option<Meaning> {
        match self.meanings.get(path) {
            Some(known) => *known,
            None if self.is_overfull && role(path) == Role::Plain => {
                self.meanings.get(FURTHER_FIELDS)?.map(|_| meaning_of(path, None))
            }
            None => None,
        }
    }

    /// Whether no field holds a good address, so that a bad one in any field is worth showing.
    pub fn is_empty(&self) -> bool {
        self.meanings.is_empty()
    }

    /// Whether a record may have addresses beside those that are read, which its description could be about.
    pub fn passes_over_fields(&self) -> bool {
        !self.passed_over.is_empty()
    }

    pub fn has_verdicts(&self) -> bool {
        self.meanings.values().flatten().any(|meaning| *meaning != Meaning::Listed)
    }

    /// `unnamed` is the path of addresses that are in no field.
    pub fn report(&self, sink: &mut Sink<'_, '_>, unnamed: &str) {
        if self.taken.iter().any(|field| field.name != unnamed) {
            sink.note_column(refusal::some_of(self.taken.iter().map(|field| refusal::shorten(&field.name))));
        }
        if let [only] = &self.taken[..]
            && !only.name.is_empty()
        {
            sink.note_choice(refusal::shorten(&only.name));
        }
        if !self.passed_over.is_empty() {
            sink.warn(format!("Fields that were not read: {}", refusal::describe(&self.passed_over)));
        }
    }
}
