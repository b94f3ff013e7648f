//! Reads the rows of a list or a table.

use super::{
    Refusal,
    columns::{self, Place},
    expiry::{DateOrder, Expiries},
    layout::{self, Layout},
    meaning::{self, Meaning},
    ranges::{Hint, are_ranges},
    records, refusal,
    rows::{self, Row, Rows, Separator},
    sections,
    sink::{Found, Sink},
    token::{self, holds_entry},
    unexplained,
    weak_signs::{self, WeakSign},
};
use irdb_core::{Network, spreadsheet};

const TWO_ADDRESSES: &str = "has more than one address";
const PERHAPS_A_RANGE: &str = "has two addresses that may be a range; join them with a dash, or put each on a line";
const LOOKS_LIKE_A_COMMENT: &str = "starts as a comment does; if it is a row, put its first cell in quotes";
const DAY_NUMBERS: &str = "Expiries such as 47515 were read as a spreadsheet's numbers for days, and not as seconds";
/// In a longer row of words, one that is not next to the address belongs to a sentence.
const WORDS_IN_A_RULE: usize = 4;

/// Returns the name of the file's shape.
pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Result<&'static str, Refusal> {
    let (layout, sample) = Layout::detect(text);
    let place = match sink.options.column {
        Some(choice) => columns::chosen(&layout, choice, &sample)?,
        None if layout::is_hosts_file(text) => return Err(Refusal::HostsFile),
        None => columns::find(&layout, &sample)?,
    };
    if sink.options.column.is_none() {
        sections::check_comments(text, sink.purpose.side)?;
        let lone_column = match place {
            Place::Column(column) => Some(column),
            // The registries' records, whose fields are set off by bars, are read with their sizes.
            Place::Records => sample
                .first()
                .filter(|row| !row.text.contains('|'))
                .and_then(|row| row.cells.iter().position(|cell| holds_entry(cell))),
            _ => None,
        };
        lone_column.map_or(Ok(()), |column| unexplained::check_sizes(&layout, &sample, column))?;
    }
    if place == Place::Records {
        return records::read(text, sink).map(|()| "records");
    }
    let expiries = Expiries { now: sink.purpose.now, order: layout.date_order, is_kept: sink.options.notes };
    let table = Table { layout: &layout, place, is_chosen: sink.options.column.is_some(), expiries };
    unexplained::warn_if_chosen(unexplained::check_statuses(text, &layout, &table.choice()), sink)?;
    if !table.is_chosen && layout.separator != Separator::Blanks {
        unexplained::check_later_headers(text, &layout, &table.choice())?;
        unexplained::check_symbols(text, &table.choice())?;
    }
    if layout.marks.iter().any(Option::is_some) || has_words(text) {
        sink.survey_and_read(|sink| table.read(text, sink))?;
    } else {
        table.read(text, sink)?;
    }
    if layout.date_order == DateOrder::DayNumbers {
        sink.warn(DAY_NUMBERS.to_owned());
    }
    sink.note_choice(table.choice());
    let is_list =
        table.place == Place::EveryWord || (layout.separator == Separator::Blanks && table.place == Place::Column(0));
    if is_list {
        return Ok("list");
    }
    sink.note_column(table.columns());
    let has_header = |name: &str| layout.headers.iter().any(|header| header.eq_ignore_ascii_case(name));
    Ok(if has_header("alert_id") && has_header("simulated") || has_header("Scope:Value") {
        "crowdsec"
    } else {
        "table"
    })
}

/// Whether any line could hold a verdict or a negation. Addresses with only numbers or codes are spared the search.
fn has_words(text: &str) -> bool {
    let is_word = |word: &str| word.len() > 2 && word.bytes().all(|byte| byte.is_ascii_alphabetic());
    let is_hextet = |word: &str| word.bytes().all(|byte| byte.is_ascii_hexdigit());
    let could_mark = |line: &str| {
        let mut words = line.split(|c: char| !c.is_ascii_alphanumeric());
        line.contains('!') || words.any(|word| is_word(word) && !is_hextet(word))
    };
    text.lines()
        .filter(|line| line.bytes().any(|byte| byte == b'!' || byte > b'9'))
        .any(|line| could_mark(line.split('#').next().unwrap_or(line)))
}

struct Table<'a> {
    layout: &'a Layout,
    place: Place,
    /// Whether the `column` option named the place.
    is_chosen: bool,
    expiries: Expiries,
}

impl Table<'_> {
    fn read<'a>(&self, text: &'a str, sink: &mut Sink<'a, '_>) -> Result<(), Refusal> {
        let layout = self.layout;
        let mut section = self.meaning_of_header();
        let mut is_on_top = true;
        for row in Rows::new(text, layout.separator) {
            if row.is_comment() && !self.only_looks_like_comment(&row) {
                if self.may_be_data(&row) {
                    sink.bad(LOOKS_LIKE_A_COMMENT, row.text)?;
                }
                continue;
            }
            if let Some(meaning) = records::heading(&row) {
                section = meaning;
                continue;
            }
            if (is_on_top || row.line <= layout.header_line) && self.is_title(&row) {
                continue;
            }
            is_on_top = false;
            match &self.place {
                Place::EveryWord if row.cells.len() > 1 => self.read_words(&row, section, sink)?,
                Place::Columns(columns) => {
                    for &column in columns.iter().filter(|column| !row.cell(**column).is_empty()) {
                        sink.take(self.found(&row, &Place::Column(column), section), row.text)?;
                    }
                }
                place => sink.take(self.found(&row, place, section), row.text)?,
            }
        }
        Ok(())
    }

    /// A column called `allowed` says that of every row.
    fn meaning_of_header(&self) -> Meaning {
        let Place::Column(column) = self.place else { return Meaning::Listed };
        let is_told = !self.is_chosen && self.layout.header_line > 0 && self.layout.is_aligned;
        let is_allowed = meaning::of_name(self.layout.header(column)) == Some(Meaning::Allowed);
        if is_told && is_allowed { Meaning::Allowed } else { Meaning::Listed }
    }

    /// A line of a list that may have several entries.
    fn read_words<'a>(&self, row: &Row<'a>, section: Meaning, sink: &mut Sink<'a, '_>) -> Result<(), Refusal> {
        let is_pair = row.cells.len() == 2;
        let has_mask = token::mask_length(row.cell(1)).is_some_and(|length| length >= 8);
        let is_one_entry = has_mask
            || rows::pieces(row.text).filter(|word| token::resembles_address(token::bare(word))).nth(1).is_none();
        // An address in a note is no entry.
        let has_note =
            holds_entry(row.cell(0)) && !columns::is_only_entries(row) && !token::resembles_address(row.cell(1));
        if is_one_entry || (has_note && row.cell(1) != "and") {
            return sink.take(self.found(row, &Place::Column(0), section), row.text);
        }
        if is_pair && are_ranges([(row.cell(0), row.cell(1))].into_iter(), Hint::Nothing) {
            return sink.bad(PERHAPS_A_RANGE, row.text);
        }
        // Words among the addresses may say anything of them.
        let label = Some(row.cell(0)).filter(|cell| cell.ends_with(':') && is_word(cell));
        let words = row.cells.iter().skip(usize::from(label.is_some())).filter(|cell| is_word(cell)).count();
        if words > 1 || (words == 1 && (row.cells.len() <= WORDS_IN_A_RULE || is_word(row.cell(0)))) {
            return sink.bad(TWO_ADDRESSES, row.text);
        }
        let of_label = label.and_then(meaning::of_name).filter(|meaning| *meaning != Meaning::Blocked);
        let of_words = (0..row.cells.len()).filter_map(|place| records::verdict(row, place)).chain(of_label);
        let meaning = of_words.fold(section, Meaning::max);
        let mut entries = rows::pieces(row.text).skip(usize::from(label.is_some()));
        entries.try_for_each(|word| sink.take(negatable(word, meaning), word))
    }

    /// A title or a header is no bad line, but a mistyped address or a host name is.
    fn is_title(&self, row: &Row<'_>) -> bool {
        let mentions_address =
            row.cells.iter().any(|cell| token::resembles_address(token::bare(cell).trim_start_matches('!')));
        let first = token::bare(row.cell(0));
        let is_words = first.starts_with(char::is_alphabetic) && !first.trim_end_matches('.').contains('.');
        let is_list =
            self.layout.header_line == 0 && row.cells.len() == 1 || self.layout.separator == Separator::Blanks;
        !mentions_address && !row.is_too_long() && (row.line <= self.layout.header_line || (is_words && is_list))
    }

    fn only_looks_like_comment(&self, row: &Row<'_>) -> bool {
        let layout = self.layout;
        // In a semicolon table, so does a full row whose first cell is empty.
        let is_full_row = layout.separator == Separator::Char(';') && row.cells.len() == layout.headers.len();
        // So does any row whose first cell is quoted text that starts with a `#`.
        let has_cells =
            (is_full_row && row.text.starts_with(';')) || (row.text.starts_with('"') && row.cells.len() > 1);
        has_cells
            && !matches!(
                self.place,
                Place::Column(0) | Place::Range(0, _) | Place::Subnet(0, _) | Place::Sized(0, ..) | Place::EveryWord
            )
            && row.cells.iter().any(|cell| token::resembles_address(token::bare(cell)))
    }

    /// A spreadsheet does not quote a first cell such as `#1 offender`, so the row looks as if it were commented out.
    fn may_be_data(&self, row: &Row<'_>) -> bool {
        let layout = self.layout;
        let is_in_a_table =
            layout.header_line > 0 && row.line > layout.header_line && layout.separator != Separator::Blanks;
        is_in_a_table && matches!(self.place, Place::Column(column @ 1..) if token::parse(row.cell(column)).is_ok())
    }

    fn found<'a>(&self, row: &'a Row<'_>, place: &Place, section: Meaning) -> Result<Found<'a>, String> {
        let column = match *place {
            Place::Column(column) | Place::Range(column, _) | Place::Subnet(column, _) | Place::Sized(column, ..) => {
                column
            }
            _ => 0,
        };
        let cell = row.cell(column);
        if let Some(negated) = cell.strip_prefix('!') {
            return Found::parse(if negated.is_empty() { row.cell(column + 1) } else { negated }, Meaning::Excepted);
        }
        let networks = self.networks(row, place, column)?;
        let note = |column: Option<usize>| column.map(|it| row.cell(it)).filter(|it| !it.is_empty());
        let meaning = self.meaning(row, column);
        Ok(Found {
            // A row that says that it blocks leaves no doubt.
            weak_sign: if row.cells.len() == 1 || meaning == Meaning::Blocked {
                None
            } else {
                self.weak_sign(row, column)
            },
            reason: note(self.layout.reason).map(spreadsheet::unescape),
            expires_at: note(self.layout.expires_at).map_or(Ok(None), |cell| self.expiries.read(cell))?,
            had_port: token::has_port(cell),
            ..Found::new(networks, section.max(meaning))
        })
    }

    fn weak_sign(&self, row: &Row<'_>, address: usize) -> Option<WeakSign> {
        let layout = self.layout;
        if layout.is_zero_ambiguous && layout.expires_at.is_some_and(|column| weak_signs::is_zero(row.cell(column))) {
            return Some(WeakSign::EndOfZero);
        }
        let is_victim = if layout.separator == Separator::Blanks && layout.header_line == 0 {
            // Blanks have split the description into its words.
            let note = row.text.split(['#', ';']).next().and_then(|text| text.split_once(row.cell(address)));
            note.is_some_and(|(_, note)| weak_signs::names_a_victim(note))
        } else {
            layout.descriptions.iter().any(|&column| column != address && weak_signs::names_a_victim(row.cell(column)))
        };
        is_victim.then_some(WeakSign::Victim)
    }

    /// What the other cells of a row say of its address.
    fn meaning(&self, row: &Row<'_>, address: usize) -> Meaning {
        let layout = self.layout;
        let is_sentence =
            layout.separator == Separator::Blanks && layout.marks.is_empty() && row.cells.len() > WORDS_IN_A_RULE;
        let of_cell = |column: usize| match layout.marks.get(column) {
            _ if column == address || Some(column) == layout.reason => None,
            _ if is_sentence && column != address + 1 => None,
            Some(Some(mark)) => Some(mark.read(token::bare(row.cell(column)))),
            Some(None) if layout.foreign_text.contains(&column) => None,
            // Outside a column of verdicts, this is more often a password.
            _ if row.cell(column) == "pass" && layout.separator != Separator::Blanks => None,
            _ => records::verdict(row, column),
        };
        // In `192.0.2.1 allow,x` the word shares the address's cell.
        let beside = || meaning::of_word(row.cell(address).split_once(' ')?.1.split_whitespace().next()?);
        (0..row.cells.len()).filter_map(of_cell).chain(beside()).max().unwrap_or(Meaning::Listed)
    }

    fn networks(&self, row: &Row<'_>, place: &Place, column: usize) -> Result<Vec<Network>, String> {
        let is_plain_list =
            self.layout.separator == Separator::Blanks && self.place == Place::Column(0) && !self.is_chosen;
        match *place {
            _ if row.is_too_long() => Err("is longer than 64 KiB".to_owned()),
            _ if row.cell(column).is_empty() => Err(format!("has no address in column {}", column + 1)),
            Place::Range(first, last) if !row.cell(last).is_empty() => token::range(row.cell(first), row.cell(last)),
            Place::Subnet(address, prefix) if !row.cell(prefix).is_empty() => {
                token::subnet(row.cell(address), token::whole_number(row.cell(prefix)))
            }
            Place::Sized(address, size, is_prefix) if !row.cell(size).is_empty() => {
                token::sized(row.cell(address), row.cell(size), is_prefix)
            }
            _ if is_plain_list && row.cells.len() > 1 && has_second_entry(row) => Err(TWO_ADDRESSES.to_owned()),
            _ => {
                self.layout.short_range(row).filter(|_| column == 0).map_or_else(|| self.leading_entry(row, column), Ok)
            }
        }
    }

    /// The cell's entry. A comment or a note may follow it, but not what could be more of the entry.
    fn leading_entry(&self, row: &Row<'_>, column: usize) -> Result<Vec<Network>, String> {
        let cell = row.cell(column);
        let first = token::parse(cell).or_else(|error| match token::words(cell).take(3).collect::<Vec<_>>()[..] {
            [first, second, ..] if token::mask_length(second).is_some() => token::subnet(first, second),
            [first, second] if are_ranges([(first, second)].into_iter(), Hint::Nothing) => {
                Err(PERHAPS_A_RANGE.to_owned())
            }
            [_, second, ..] if token::resembles_address(second) => {
                let entries = rows::pieces(cell).map(token::parse).collect::<Result<Vec<_>, _>>();
                entries.map(|entries| entries.concat()).map_err(|_| TWO_ADDRESSES.to_owned())
            }
            [first, ..] if token::resembles_address(token::bare(first)) => token::parse(first),
            _ => token::named_range(row.text).map_or(Err(error), token::parse),
        })?;
        match row.cell(column + 1) {
            next if next.is_empty() || self.layout.reason == Some(column + 1) => Ok(first),
            mask if token::mask_length(mask).is_some_and(|length| length >= 8) => token::subnet(cell, mask),
            prefix if prefix.strip_prefix('/').is_some_and(|it| it.parse::<u8>().is_ok()) => {
                Ok(token::subnet_from(cell, prefix).unwrap_or(first))
            }
            _ => Ok(first),
        }
    }

    /// The `column` option that reads the same.
    fn choice(&self) -> String {
        match &self.place {
            Place::Column(column) | Place::Subnet(column, _) => (column + 1).to_string(),
            Place::Range(first, last) => format!("{}-{}", first + 1, last + 1),
            Place::Sized(address, size, _) => format!("{}/{}", address + 1, size + 1),
            Place::Columns(_) | Place::EveryWord | Place::Records => "*".to_owned(),
        }
    }

    /// The headers or numbers of the columns that are read.
    fn columns(&self) -> String {
        let columns = match &self.place {
            Place::Column(column) => vec![*column],
            Place::Range(first, second) | Place::Subnet(first, second) | Place::Sized(first, second, _) => {
                vec![*first, *second]
            }
            Place::Columns(columns) => columns.clone(),
            Place::EveryWord | Place::Records => Vec::new(),
        };
        refusal::some_of(columns.into_iter().map(|column| match self.layout.header(column) {
            "" => (column + 1).to_string(),
            header => refusal::shorten(header),
        }))
    }
}

fn is_word(cell: &str) -> bool {
    let cell = token::bare(cell).trim_start_matches(['(', '-']);
    cell.starts_with(char::is_alphabetic) && !holds_entry(cell)
}

fn negatable(word: &str, meaning: Meaning) -> Result<Found<'static>, String> {
    word.strip_prefix('!').map_or_else(|| Found::parse(word, meaning), |word| Found::parse(word, Meaning::Excepted))
}

fn has_second_entry(row: &Row<'_>) -> bool {
    let (first, second) = (row.cell(0), row.cell(if row.cell(1) == "and" { 2 } else { 1 }));
    !second.is_empty()
        && second != first
        && [first, second].iter().all(|it| token::parse(it).is_ok())
        && token::mask_length(second).is_none()
}
