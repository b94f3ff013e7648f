//! Decides which of the addresses that a parser found belong on the list, and keeps count of the others.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::{
    Accept, Entry, MAX_ENTRIES, Options, Purpose, Refusal, Side, Summary,
    exceptions::{Exception, Exceptions, Position},
    lists::Lists,
    meaning::Meaning,
    rows::{Rows, Separator},
    token,
    weak_signs::{self, WeakSign},
};
use irdb_core::{Network, Timestamp, wire::Problem};

const MAX_PROBLEMS: usize = 100;
/// A file with fewer unread lines than this is never refused for them, since its summary shows them all.
const MANY_UNREAD: usize = 10;
const MAX_PROBLEM_CHARS: usize = 200;
const UNCLEAR_MARK: &str = "has a mark, such as enabled or whitelisted, that is neither yes nor no";
const UNKNOWN_SYNTAX: &str = "has an address that IRDB cannot take as an entry; save the addresses as a plain list";
const UNKNOWN_ACTION: &str = "has an action that neither blocks nor allows, as those of other lines do";

/// One entry of a file, with all that the file says of it.
#[derive(Clone)]
pub(super) struct Found<'a> {
    pub networks: Vec<Network>,
    pub meaning: Meaning,
    /// The named list that it is in.
    pub list: Option<&'a str>,
    /// The chain in which the first match decides, if the rule has no other condition than its address.
    pub chain: Option<&'a str>,
    pub reason: Option<&'a str>,
    pub expires_at: Option<Timestamp>,
    pub had_port: bool,
    pub weak_sign: Option<WeakSign>,
}

impl Found<'_> {
    pub fn new(networks: Vec<Network>, meaning: Meaning) -> Self {
        Self {
            networks,
            meaning,
            list: None,
            chain: None,
            reason: None,
            expires_at: None,
            had_port: false,
            weak_sign: None,
        }
    }

    pub fn parse(word: &str, meaning: Meaning) -> Result<Self, String> {
        Ok(Self { had_port: token::has_port(word), ..Self::new(token::parse(word)?, meaning) })
    }
}

impl Side {
    pub(super) fn takes(self, meaning: Meaning) -> bool {
        let own = if self == Self::Block { Meaning::Blocked } else { Meaning::Allowed };
        [Meaning::Listed, Meaning::Unknown, own].contains(&meaning)
    }
}

/// Why an entry was left out, or changed.
#[derive(Clone, Copy, PartialEq)]
enum Remark {
    OtherSide,
    Destination,
    Mentioned,
    OtherList,
    Off,
    Expired,
    Excepted,
    Port,
    UnknownAction,
    LeftOutFor(WeakSign),
    TakenDespite(WeakSign),
}

impl Remark {
    fn wording(self, side: Side) -> &'static str {
        match self {
            Self::OtherSide if side == Side::Block => "Left out as allowed",
            Self::OtherSide => "Left out as blocked",
            Self::Destination => "Left out as a rule's destination",
            Self::Mentioned => "Left out as neither blocked nor allowed",
            Self::OtherList => "Left out as part of another list",
            Self::Off => "Left out as switched off",
            Self::Expired => "Left out as expired",
            Self::Excepted => "Left out as an exception",
            Self::Port => "Ports were dropped, so the whole address counts",
            Self::UnknownAction => "Taken with an action that IRDB does not know",
            Self::LeftOutFor(WeakSign::EndOfZero) => "Left out as its end is 0, which may mean not blocked or for ever",
            Self::LeftOutFor(WeakSign::Victim) => "Left out as described as a victim or the owner's own machine",
            Self::TakenDespite(WeakSign::EndOfZero) => "Taken for ever, though an end of 0 may mean not blocked",
            Self::TakenDespite(WeakSign::Victim) => "Taken, though described as a victim or the owner's own machine",
        }
    }
}

struct Tally<'a> {
    remark: Remark,
    count: u64,
    first_network: Network,
    first_text: &'a str,
}

/// Every `text` given to it is a slice of the file, which is how a line's number is found only when it is needed.
pub(super) struct Sink<'a, 'accept> {
    pub options: Options<'a>,
    pub purpose: Purpose,
    file: &'a str,
    accept: &'a mut Accept<'accept>,
    /// The exceptions so far, during the first of two passes.
    survey: Option<Vec<Exception>>,
    exceptions: Exceptions,
    lists: Lists,
    /// The `column` option that names what is read, if one does.
    choice: Option<String>,
    has_verdicts: bool,
    turn: usize,
    entries: usize,
    /// How many lines gave entries or were left out on purpose.
    read: usize,
    /// How many bad lines have an address, and the first of them.
    unread: (usize, Option<Problem>),
    tallies: Vec<Tally<'a>>,
    summary: Summary,
}

impl<'a, 'accept> Sink<'a, 'accept> {
    pub fn new(file: &'a str, purpose: Purpose, options: Options<'a>, accept: &'a mut Accept<'accept>) -> Self {
        Self {
            options,
            purpose,
            file,
            accept,
            survey: None,
            exceptions: Exceptions::default(),
            lists: Lists::default(),
            choice: None,
            has_verdicts: false,
            turn: 0,
            entries: 0,
            read: 0,
            unread: (0, None),
            tallies: Vec::new(),
            summary: Summary::default(),
        }
    }

    /// Runs a parser twice, as an exception or a second list may come after the entries that it bears on.
    pub fn survey_and_read(&mut self, parse: impl Fn(&mut Self) -> Result<(), Refusal>) -> Result<(), Refusal> {
        self.survey = Some(Vec::new());
        parse(self)?;
        let mut exceptions = self.survey.take().unwrap_or_default();
        if !self.lists.is_empty() {
            // A number counts words, which the parser of a dialect has already told apart.
            let is_number = |choice: &str| choice.parse::<usize>().is_ok() && self.lists.index(choice).is_none();
            let choice = self.options.column.filter(|choice| !is_number(choice) && !self.wants_destinations());
            self.summary.column = Some(self.lists.choose(choice, self.purpose.side)?);
            exceptions = self.survey_again(&parse)?;
        }
        (self.exceptions, self.turn) = (Exceptions::new(exceptions), 0);
        parse(self)
    }

    /// Which entries are exceptions depends on what their lists turned out to be for.
    fn survey_again(&mut self, parse: &impl Fn(&mut Self) -> Result<(), Refusal>) -> Result<Vec<Exception>, Refusal> {
        (self.survey, self.turn) = (Some(Vec::new()), 0);
        parse(self)?;
        Ok(self.survey.take().unwrap_or_default())
    }

    pub fn wants_destinations(&self) -> bool {
        self.options.column.is_some_and(|choice| choice.eq_ignore_ascii_case("destination"))
    }

    pub fn has_lists(&self) -> bool {
        !self.lists.is_empty()
    }

    /// Notes a rule that matches its source against a named list.
    pub fn note_source_list(&mut self, list: &str, verdict: Meaning, is_negated: bool) {
        match verdict {
            Meaning::Blocked if is_negated => self.lists.note_use(list, Meaning::Allowed),
            Meaning::Allowed if is_negated => self.lists.note_use(list, Meaning::Blocked),
            _ => self.lists.note_use(list, verdict),
        }
    }

    /// Notes a rule that matches its destination against a named list.
    pub fn note_destination_list(&mut self, list: &str) {
        if !self.wants_destinations() {
            self.lists.note_destinations(list);
        }
    }

    /// Notes a rule that does something with a named list that is neither a plain block nor a plain allowance.
    pub fn note_unclear_list(&mut self, list: &str) {
        self.lists.note_unclear(list);
    }

    pub fn note_column(&mut self, column: String) {
        self.summary.column = Some(column);
    }

    pub fn note_choice(&mut self, choice: String) {
        self.choice = Some(choice);
    }

    /// Returns the `column` option that takes what is being read.
    pub fn choice(&self) -> &str {
        self.choice.as_deref().unwrap_or("*")
    }

    pub fn warn(&mut self, warning: String) {
        self.summary.warnings.push(warning);
    }

    pub fn bad(&mut self, reason: &str, text: &'a str) -> Result<(), Refusal> {
        self.take(Err(reason.to_owned()), text)
    }

    pub fn take(&mut self, found: Result<Found<'_>, String>, text: &'a str) -> Result<(), Refusal> {
        self.turn += 1;
        let outcome = match found {
            Ok(found) if found.networks.is_empty() => Ok(()),
            Ok(found) if self.survey.is_some() => return self.note(found),
            Ok(found) => {
                self.read += 1;
                self.judge(found, text)?
            }
            Err(reason) => {
                if self.survey.is_none() && token::has_entry_anywhere(text) {
                    let problem =
                        || Problem { line: line_at(self.file, text), text: excerpt(text), reason: reason.clone() };
                    self.unread = (self.unread.0 + 1, self.unread.1.take().or_else(|| Some(problem())));
                }
                Err(reason)
            }
        };
        if let (Err(reason), None) = (outcome, &self.survey) {
            self.summary.skipped += 1;
            if self.summary.problems.len() < MAX_PROBLEMS {
                self.summary.problems.push(Problem { line: line_at(self.file, text), text: excerpt(text), reason });
            }
        }
        if self.entries > MAX_ENTRIES { Err(Refusal::TooManyEntries) } else { Ok(()) }
    }

    fn position(&self, found: &Found<'_>) -> Position {
        let number = |chain: &str| {
            let mut hasher = DefaultHasher::new();
            chain.hash(&mut hasher);
            hasher.finish() as usize
        };
        let list = found.list.and_then(|name| self.lists.index(name));
        Position { turn: self.turn, chain: found.chain.map(number), list }
    }

    /// What an entry means within its list. `None` if that list is not read.
    fn meaning(&self, found: &Found<'_>, position: Position) -> Option<Meaning> {
        let of_list = position.list.map_or(Some(Meaning::Listed), |list| self.lists.meaning(list))?;
        Some(found.meaning.max(of_list))
    }

    fn has_expired(&self, found: &Found<'_>) -> bool {
        found.expires_at.is_some_and(|end| end <= self.purpose.now)
    }

    fn note(&mut self, found: Found<'_>) -> Result<(), Refusal> {
        if let Some(list) = found.list {
            self.lists.note(list, found.networks[0])?;
        }
        let position = self.position(&found);
        let Some(meaning) = self.meaning(&found, position).filter(|_| !self.has_expired(&found)) else { return Ok(()) };
        let is_verdict = matches!(meaning, Meaning::Blocked | Meaning::Allowed);
        self.has_verdicts |= is_verdict;
        let is_deletion = meaning == Meaning::Deleted;
        let is_exception =
            is_deletion || meaning == Meaning::Excepted || (is_verdict && !self.purpose.side.takes(meaning));
        let Some(exceptions) = self.survey.as_mut().filter(|_| is_exception) else { return Ok(()) };
        let (wins_a_tie, is_local) = (meaning != Meaning::Blocked, !is_verdict && position.list.is_some());
        let exception = |&network| Exception { network, position, wins_a_tie, is_local, is_deletion };
        exceptions.extend(found.networks.iter().map(exception));
        if exceptions.len() > MAX_ENTRIES { Err(Refusal::TooManyEntries) } else { Ok(()) }
    }

    /// The inner error makes the line a bad one.
    fn judge(&mut self, found: Found<'_>, text: &'a str) -> Result<Result<(), String>, Refusal> {
        let (position, first) = (self.position(&found), found.networks[0]);
        // A victim is just what an allowlist may hold.
        let is_block = self.purpose.side == Side::Block;
        let weak_sign = found.weak_sign.filter(|_| is_block);
        let left_out = match self.meaning(&found, position) {
            None => Some(Remark::OtherList),
            Some(Meaning::Off | Meaning::Deleted) => Some(Remark::Off),
            Some(Meaning::Unclear) => return Ok(Err(UNCLEAR_MARK.to_owned())),
            Some(Meaning::Mentioned) => Some(Remark::Mentioned),
            Some(Meaning::Destination) => Some(Remark::Destination),
            Some(Meaning::Excepted) => Some(Remark::Excepted),
            Some(Meaning::Unknown) if self.has_verdicts => return Ok(Err(UNKNOWN_ACTION.to_owned())),
            Some(meaning) if !self.purpose.side.takes(meaning) => Some(Remark::OtherSide),
            Some(_) if self.has_expired(&found) => Some(Remark::Expired),
            Some(_) => weak_sign.filter(|_| self.options.column.is_none()).map(Remark::LeftOutFor),
        };
        let Found { networks, reason, expires_at, had_port, .. } = found;
        let networks = if left_out.is_none() { self.exceptions.cut(networks, position)? } else { Vec::new() };
        if networks.is_empty() {
            self.summary.left_out += 1;
            self.summary.ended += u64::from(matches!(left_out, Some(Remark::Expired | Remark::Off)));
            self.remark(left_out.unwrap_or(Remark::Excepted), first, text);
            return Ok(Ok(()));
        }
        if had_port {
            self.remark(Remark::Port, first, text);
        }
        if found.meaning == Meaning::Unknown {
            self.remark(Remark::UnknownAction, first, text);
        }
        // A reason never leaves an entry out, so that an export imports back whatever its reasons say.
        let by_reason = || (is_block && reason.is_some_and(weak_signs::names_a_victim)).then_some(WeakSign::Victim);
        if let Some(weak_sign) = weak_sign.or_else(by_reason) {
            self.remark(Remark::TakenDespite(weak_sign), first, text);
        }
        self.entries += networks.len();
        let reason = reason.filter(|_| self.options.notes);
        let entry = |network| Entry { network, reason, expires_at };
        Ok(match networks[..] {
            [only] => (self.accept)(&[entry(only)]),
            _ => (self.accept)(&networks.into_iter().map(entry).collect::<Vec<_>>()),
        })
    }

    fn remark(&mut self, remark: Remark, network: Network, text: &'a str) {
        match self.tallies.iter_mut().find(|tally| tally.remark == remark) {
            Some(tally) => tally.count += 1,
            None => self.tallies.push(Tally { remark, count: 1, first_network: network, first_text: text }),
        }
    }

    pub fn finish(mut self) -> Result<Summary, Refusal> {
        if let Some(refusal) = self.why_nothing_was_taken() {
            return Err(refusal);
        }
        let is_mostly_unread = self.unread.0 >= MANY_UNREAD.max(self.read + 1) && self.options.column.is_none();
        if let Some(Problem { line, text, reason }) = self.unread.1.take().filter(|_| is_mostly_unread) {
            return Err(Refusal::MostlyUnread { line, text, reason, choice: self.choice().to_owned() });
        }
        for Tally { remark, count, first_network, first_text } in &self.tallies {
            let (wording, line) = (remark.wording(self.purpose.side), line_at(self.file, first_text));
            let more = if *count > 1 { format!(" and {} more", count - 1) } else { String::new() };
            let advice = self.advice(*remark);
            self.summary.warnings.push(format!("{wording}: {first_network} (line {line}){more}{advice}"));
        }
        Ok(self.summary)
    }

    fn advice(&self, remark: Remark) -> String {
        match remark {
            Remark::LeftOutFor(_) => format!("; to take such entries, pass column={}", self.choice()),
            _ => String::new(),
        }
    }

    fn why_nothing_was_taken(&self) -> Option<Refusal> {
        let first = |remark: Remark| {
            let tally = self.tallies.iter().find(|tally| tally.remark == remark)?;
            Some((line_at(self.file, tally.first_text), excerpt(tally.first_text)))
        };
        if self.entries > 0 || first(Remark::Expired).is_some() {
            return None;
        }
        let only_bad = |Problem { line, text, reason }| Refusal::OnlyBadLines { line, text, reason };
        let bad_lines = || self.summary.problems.iter().cloned();
        // The action that is not known may well be the one that blocks.
        if let Some(unknown) = bad_lines().find(|problem| problem.reason == UNKNOWN_ACTION) {
            return Some(only_bad(unknown));
        }
        if let Some((line, text)) = first(Remark::Destination) {
            return Some(Refusal::OnlyDestinations { line, text });
        }
        if let Some((line, text)) = first(Remark::OtherSide) {
            return Some(match self.purpose.side {
                Side::Block => Refusal::OnlyAllows { line, text },
                Side::Allow => Refusal::OnlyBlocks { line, text },
            });
        }
        if let Some((line, text)) = first(Remark::Off).filter(|_| self.summary.skipped == 0) {
            return Some(Refusal::OnlyWithdrawn { count: self.summary.ended, line, text });
        }
        let left_out = || {
            let remark = self.tallies.first()?.remark;
            let (line, text) = first(remark)?;
            let wording = remark.wording(self.purpose.side).to_lowercase();
            Some(Problem { line, text, reason: format!("is {wording}{}", self.advice(remark)) })
        };
        let not_understood = || {
            let mut rows = Rows::new(self.file, Separator::Blanks);
            let row = rows.find(|row| !row.is_comment() && token::has_entry_anywhere(row.text))?;
            Some(Problem { line: row.line, text: excerpt(row.text), reason: UNKNOWN_SYNTAX.to_owned() })
        };
        Some(bad_lines().next().or_else(left_out).or_else(not_understood).map_or(Refusal::Empty, only_bad))
    }
}

fn excerpt(text: &str) -> String {
    text.trim().chars().take(MAX_PROBLEM_CHARS).collect()
}

/// The line of `file` on which its slice `part` starts.
pub(super) fn line_at(file: &str, part: &str) -> u32 {
    let offset = (part.as_ptr() as usize).wrapping_sub(file.as_ptr() as usize);
    file.get(..offset).map_or(1, |before| before.matches('\n').count() as u32 + 1)
}
