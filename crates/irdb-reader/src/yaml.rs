//! Writes YAML again as JSON, line for line, so that its records are read as those of JSON are.

use saphyr_parser::{Event, Parser, ScalarStyle};

use super::{Refusal, dialects, meaning::Mark, names, token};

/// The parser may hold every token of a file at once, at about a hundred bytes each.
const MAX_YAML_BYTES: usize = 2 * 1024 * 1024;
const HEAD_LINES: usize = 2_000;
const MAX_KEY_BYTES: usize = 64;

/// Whether a line is about another, which reading line by line would miss. Plainer YAML is a list like any other.
fn has_records(text: &str) -> bool {
    let is_about_another = |line: &str| {
        let line = line.trim().trim_start_matches("- ");
        let key = line.split_once(": ").map(|(key, _)| key).or_else(|| line.strip_suffix(':'));
        key.filter(|key| key.len() <= MAX_KEY_BYTES && !key.contains(['#', ' '])).is_some_and(|key| {
            let is_address = token::holds_entry(key) && line.ends_with(':');
            // A count is most often no size, so a file that is too large to parse is not refused for one.
            let may_be_count = text.len() <= MAX_YAML_BYTES && names::has_word(key, "size count len length");
            let is_size = (names::prefix(key) || may_be_count) && line[key.len() + 1..].trim().parse::<u32>().is_ok();
            is_address
                || is_size
                || key == "except"
                || names::expiry(key)
                || (Mark::named(key).is_some() && !line.ends_with(':'))
        })
    };
    let head = || text.lines().take(HEAD_LINES);
    head().any(|line| line.starts_with("  ") || line.starts_with("- ")) && head().any(is_about_another)
}

/// Python prints its dictionaries as YAML's flow style has them. fail2ban's jails are a dialect of their own.
fn is_python(text: &str) -> bool {
    let text = text.trim_start();
    text.starts_with("{'") || (text.starts_with("[{'") && !dialects::is_list_of_jails(text))
}

/// `None` if the text is not YAML with records.
pub(super) fn as_json(text: &str) -> Result<Option<String>, Refusal> {
    if !has_records(text) && !is_python(text) {
        return Ok(None);
    }
    if text.len() > MAX_YAML_BYTES {
        return Err(Refusal::TooMuchYaml);
    }
    let mut json = Json::default();
    for event in Parser::new_from_str(text) {
        let Ok((event, span)) = event else { return Ok(None) };
        json.write(event, span.start.line());
    }
    Ok(json.text.trim_start().starts_with(['{', '[']).then_some(json.text))
}

/// A mapping or a sequence that has not ended yet.
struct Open {
    is_mapping: bool,
    /// Keys count as values do.
    values: usize,
}

#[derive(Default)]
struct Json {
    text: String,
    line_ends: usize,
    open: Vec<Open>,
}

impl Json {
    fn write(&mut self, event: Event<'_>, line: usize) {
        match event {
            Event::Scalar(value, style, ..) => {
                let is_key = self.open.last().is_some_and(|open| open.is_mapping && open.values % 2 == 0);
                self.start_value(line);
                match &*value {
                    "true" | "false" | "null" if style == ScalarStyle::Plain && !is_key => self.text += &value,
                    _ => self.text += &serde_json::Value::from(value).to_string(),
                }
            }
            // What an alias stands for was read where it was defined.
            Event::Alias(_) => {
                self.start_value(line);
                self.text += "\"\"";
            }
            Event::MappingStart(..) | Event::SequenceStart(..) => {
                let is_mapping = matches!(event, Event::MappingStart(..));
                self.start_value(line);
                self.text.push(if is_mapping { '{' } else { '[' });
                self.open.push(Open { is_mapping, values: 0 });
            }
            Event::MappingEnd | Event::SequenceEnd => {
                self.text.extend(self.open.pop().map(|open| if open.is_mapping { '}' } else { ']' }));
            }
            _ => {}
        }
    }

    fn start_value(&mut self, line: usize) {
        if let Some(open) = self.open.last_mut() {
            match open.values {
                0 => {}
                count if open.is_mapping && count % 2 == 1 => self.text.push(':'),
                _ => self.text.push(','),
            }
            open.values += 1;
        }
        while self.line_ends + 1 < line {
            self.text.push('\n');
            self.line_ends += 1;
        }
    }
}
