//! Chooses among the sections of a text, or refuses to guess.
//!
//! Where one section's name says that it blocks or allows, a section whose name says nothing may be for anything. In a
//! proxy's settings, for one, it only routes. Sections in braces are named lists, which rules elsewhere may block or
//! allow, so each of those must say what it is for.

use itertools::Itertools;

use super::{
    Refusal, Side,
    lists::{self, MAX_LISTS},
    meaning::{self, Meaning},
    names,
    records::{MAX_WORDS_IN_A_HEADING, heading_text},
    refusal::{self, Candidate},
    token::{self, holds_entry},
};

fn is_name(name: &&str) -> bool {
    // A line such as `[ipv4]` only divides the section that it is in.
    let is_family = || names::words(name).iter().all(|word| names::address(word));
    name.starts_with(char::is_alphabetic) && !is_family() && !token::resembles_address(name)
}

/// The name in a line such as `[office]`.
fn bracketed(line: &str) -> Option<&str> {
    heading_text(line).strip_prefix('[')?.strip_suffix(']').filter(is_name)
}

/// The name in a line such as `Office:` or `office = {`.
fn title(line: &str) -> Option<&str> {
    let name = heading_text(line).strip_suffix([':', '[', '{'])?.trim_end_matches([' ', '=', ':']);
    Some(name).filter(|it| it.split(' ').count() <= MAX_WORDS_IN_A_HEADING && !it.contains([',', '.']) && is_name(it))
}

/// Each line, with the name of the section that it is in. Titles count only where no name is in brackets.
fn by_section(text: &str) -> impl Iterator<Item = (Option<&str>, &str)> {
    let name_in = if text.lines().any(|line| bracketed(line).is_some()) { bracketed } else { title };
    text.lines().scan(None, move |section, line| {
        *section = name_in(line).or(*section);
        Some((*section, line))
    })
}

/// `None` if the sections leave no doubt. Otherwise the text with the lines of those that were not chosen left blank.
pub(super) fn chosen(text: &str, choice: Option<&str>) -> Result<Option<String>, Refusal> {
    let entries =
        by_section(text).filter_map(|(name, line)| Some((name?, token::words(line).find(|word| holds_entry(word))?)));
    let sections = entries.unique_by(|(name, _)| *name).take(MAX_LISTS);
    let sections = Vec::from_iter(sections.map(|(name, entry)| Candidate { name: name.into(), sample: entry.into() }));
    let has_braces = || text.lines().any(|line| heading_text(line).ends_with('{') && title(line).is_some());
    match sections.iter().map(|section| meaning::of_name(&section.name).is_some()).all_equal_value() {
        Ok(false) if !sections.iter().map(|section| lists::stem(&section.name)).all_equal() && has_braces() => {}
        Ok(_) | Err(None) => return Ok(None),
        Err(Some(_)) => {}
    }
    let choice = choice.ok_or_else(|| Refusal::ambiguous("sections", &sections))?;
    if !names::choices(choice).all(|one| sections.iter().any(|section| names::is_chosen(&section.name, one))) {
        return Err(Refusal::no_such_choice(choice, &sections));
    }
    let is_chosen = |name: Option<&str>| name.map_or(choice == "*", |name| names::is_chosen(name, choice));
    Ok(Some(by_section(text).map(|(name, line)| if is_chosen(name) { line } else { "" }).join("\n")))
}

/// Refuses a text in which a comment such as `## False positives` stands over some of the entries, and not over all.
pub(super) fn check_comments(text: &str, side: Side) -> Result<(), Refusal> {
    // An exception is just what an allowlist holds.
    let is_other = |meaning: Meaning| !side.takes(meaning) && (side, meaning) != (Side::Allow, Meaning::Excepted);
    let (mut heading, mut other, mut has_own) = (None, None, false);
    for (number, line) in (1..).zip(text.lines()) {
        if line.trim_start().starts_with(['#', ';', '/']) {
            let says_other = || {
                line.split(['(', ':'])
                    .flat_map(|it| [it, it.trim_end().trim_end_matches('s')])
                    .filter_map(meaning::of_title)
                    .any(is_other)
            };
            // A line of `#` or of dashes only underlines a heading.
            if line.contains(char::is_alphanumeric) {
                heading = (!token::has_entry_anywhere(line) && says_other()).then_some((number, line));
            }
        } else if (heading.is_some() || !has_own) && token::has_entry_anywhere(line) {
            (other, has_own) = (other.or(heading), has_own || heading.is_none());
        }
    }
    let Some((line, text)) = other.filter(|_| has_own) else { return Ok(()) };
    Err(Refusal::OtherHeading { line, text: refusal::shorten(text) })
}
