//! What the dialects of commands and rules share: lines, words and quotes, much as a shell has them.

use super::Parsed;
use crate::{
    meaning::Meaning,
    sink::{Found, Sink},
    token,
};

/// Enough for any rule, and it bounds the memory that the words of one take.
const MAX_STATEMENT_BYTES: usize = 1024 * 1024;

/// Calls `read` with each statement and its words. A line that ends in a backslash goes on in the next.
pub(super) fn each<'a>(
    text: &'a str,
    sink: &mut Sink<'a, '_>,
    mut read: impl FnMut(&'a str, &[&str], &mut Sink<'a, '_>) -> Parsed,
) -> Parsed {
    let (mut start, mut end) = (0, 0);
    for line in text.split_inclusive('\n') {
        end += line.len();
        let statement = text[start..end].trim();
        if statement.ends_with('\\') && !statement.starts_with('#') && end < text.len() {
            continue;
        }
        start = end;
        if statement.len() > MAX_STATEMENT_BYTES {
            sink.bad("is longer than 1 MiB", statement)?;
        } else if statement.contains('\n') {
            let joined: String = statement.lines().map(|line| line.trim().trim_end_matches('\\')).collect();
            read(statement, &words(&joined), sink)?;
        } else if !statement.is_empty() && !statement.starts_with('#') {
            read(statement, &words(statement), sink)?;
        }
    }
    Ok(())
}

/// Calls `read` with each command, of which a shell's `;`, `&&` and `||` put several in a statement.
pub(super) fn each_command<'a>(
    text: &'a str,
    sink: &mut Sink<'a, '_>,
    mut read: impl FnMut(&'a str, &[&str], &mut Sink<'a, '_>) -> Parsed,
) -> Parsed {
    each(text, sink, |statement, words, sink| commands(words).try_for_each(|words| read(statement, words, sink)))
}

pub(super) fn commands<'w, 'a>(words: &'w [&'a str]) -> impl Iterator<Item = &'w [&'a str]> {
    words.split_inclusive(|word| word.ends_with(';') || ["&&", "||"].contains(word))
}

/// The words before any comment. Blanks within quotes do not end one.
pub(super) fn words(statement: &str) -> Vec<&str> {
    let (mut open_quote, mut previous) = (None, ' ');
    let is_gap = move |c: char| {
        let is_escaped = previous == '\\';
        match open_quote {
            _ if is_escaped => {}
            Some(quote) if quote == c => open_quote = None,
            // Within a word, a single quote is an apostrophe.
            None if c == '"' || (c == '\'' && previous.is_whitespace()) => open_quote = Some(c),
            _ => {}
        }
        previous = if is_escaped && c == '\\' { '_' } else { c };
        c.is_whitespace() && open_quote.is_none()
    };
    statement.split(is_gap).filter(|word| !word.is_empty()).take_while(|word| !word.starts_with('#')).collect()
}

pub(super) fn unquote(word: &str) -> &str {
    word.trim_end_matches(';').trim_matches(['"', '\''])
}

/// The word that follows one of `keys`.
pub(super) fn after<'a>(words: &[&'a str], keys: &[&str]) -> Option<&'a str> {
    words.windows(2).find(|pair| keys.contains(&pair[0])).map(|pair| unquote(pair[1]))
}

/// The words after the program's name, if the statement runs one whose name starts with one of `programs`.
pub(super) fn arguments<'w, 'a>(words: &'w [&'a str], programs: &[&str]) -> Option<&'w [&'a str]> {
    let is_program = |word: &&str| {
        let name = unquote(word).rsplit('/').next().unwrap_or_default().trim_start_matches(['$', '{']).to_lowercase();
        programs.iter().any(|program| name.starts_with(program))
    };
    let start = usize::from(words.first() == Some(&"sudo"));
    words.get(start).is_some_and(is_program).then(|| &words[start + 1..])
}

pub(super) fn starts_with_address(line: &str) -> bool {
    token::words(line).next().is_some_and(|word| token::resembles_address(token::bare(word)))
}

/// Whether there are rules among the lines, and more of them than of lines that start with an address.
pub(super) fn has_rules(head: &[&str], is_rule: impl Fn(&[&str]) -> bool) -> bool {
    let (listed, others): (Vec<&str>, Vec<&str>) = head.iter().partition(|line| starts_with_address(line));
    others.iter().filter(|line| is_rule(&words(line))).nth(listed.len()).is_some()
}

/// A statement that is no rule of the dialect. An address in it is not taken, but neither is it lost in silence.
pub(super) fn stray<'a>(statement: &'a str, words: &[&str], sink: &mut Sink<'a, '_>) -> Parsed {
    if starts_with_address(statement) {
        return sink.bad("is no rule, as the other lines are", statement);
    }
    let parts = words.iter().flat_map(|word| word.split(['=', ',', ';', '"', '\'', ' ', '(', ')']));
    let mut mentioned = parts
        .filter(|part| token::resembles_address(part))
        .filter_map(|part| Found::parse(part, Meaning::Mentioned).ok());
    mentioned.try_for_each(|found| sink.take(Ok(found), statement))
}

/// What a rule's verdict means for one of its ends. `column=destination` turns the two round.
pub(super) fn for_end(verdict: Meaning, is_destination: bool, sink: &Sink<'_, '_>) -> Meaning {
    match (is_destination, sink.wants_destinations()) {
        (true, false) if sink.purpose.side.takes(verdict) => Meaning::Destination,
        (true, false) | (false, true) => Meaning::Mentioned.max(verdict),
        _ => verdict,
    }
}
