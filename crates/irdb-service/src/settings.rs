//! Reads configuration from the environment and then `.env`, and gathers every problem before it gives up.

use std::{
    collections::{BTreeMap, HashMap},
    fmt::Display,
    io::ErrorKind,
    net::SocketAddr,
    ops::RangeInclusive,
    str::FromStr,
};

use anyhow::{Context, bail};
use encoding_rs::UTF_8;
use irdb_core::{IpSet, Network};
use url::Url;

use crate::secret::Secret;

const MIN_SECRET_CHARS: usize = 32;

/// The variables on offer. A getter that meets a bad value notes the problem and returns a stand-in, so nothing
/// read from here may be used before [`Settings::finish`] has passed.
pub struct Settings {
    values: HashMap<String, String>,
    effective: BTreeMap<String, Option<String>>,
    problems: Vec<String>,
}

impl Settings {
    /// Reads the environment and `.env` in the working directory. The environment wins where both set a variable.
    pub fn load() -> anyhow::Result<Self> {
        let file = match std::fs::read(".env") {
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            result => result.context("cannot read .env")?,
        };
        let (mut values, problems) = parse_env_file(&UTF_8.decode(&file).0);
        let environment =
            std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
        values.extend(environment.filter(|(_, value)| !value.trim().is_empty()));
        Ok(Self { problems, ..Self::from_pairs(values) })
    }

    /// Makes settings from names and values. Of two pairs for one name the last wins, and an empty value counts as
    /// unset.
    pub fn from_pairs(pairs: impl IntoIterator<Item = (String, String)>) -> Self {
        let mut values: HashMap<String, String> = pairs.into_iter().collect();
        values.retain(|_, value| !value.trim().is_empty());
        Self { values, effective: BTreeMap::new(), problems: Vec::new() }
    }

    /// Notes a problem with a variable for `finish` to report. The message is the name followed by `problem`.
    pub fn problem(&mut self, name: &str, problem: impl Display) {
        self.problems.push(format!("{name} {problem}"));
    }

    /// Notes a problem unless `name` or its `_FILE` form is set. `when` completes "must be set …".
    pub fn require(&mut self, name: &str, when: &str) {
        if !self.values.contains_key(name) && !self.values.contains_key(&format!("{name}_FILE")) {
            self.problem(name, format_args!("must be set {when}"));
        }
    }

    /// Reads a variable with `parse`, and returns `None` if it is unset or invalid. The error from `parse` is noted as
    /// a problem, so it should be worded to follow the variable's name.
    pub fn optional<T, E: Display>(&mut self, name: &str, parse: impl FnOnce(&str) -> Result<T, E>) -> Option<T> {
        let text = self.values.get(name).map(|text| text.trim().to_owned());
        self.effective.insert(name.to_owned(), text.clone());
        parse(&text?).map_err(|problem| self.problem(name, problem)).ok()
    }

    fn or_default<T: Display>(&mut self, name: &str, value: Option<T>, default: T) -> T {
        let value = value.unwrap_or(default);
        self.effective.insert(name.to_owned(), Some(value.to_string()));
        value
    }

    /// Reads a variable as trimmed text, or returns `None` if it is unset.
    pub fn optional_text(&mut self, name: &str) -> Option<String> {
        self.optional(name, String::from_str)
    }

    /// Reads a variable as trimmed text, or returns `default` if it is unset.
    pub fn text(&mut self, name: &str, default: &str) -> String {
        let value = self.optional_text(name);
        self.or_default(name, value, default.to_owned())
    }

    /// Reads one of the words of a `word_enum!` type, in any letter case.
    pub fn word<T: FromStr<Err = String> + Display>(&mut self, name: &str, default: T) -> T {
        let value = self.optional(name, |text| text.to_lowercase().parse());
        self.or_default(name, value, default)
    }

    /// Reads a boolean, written as `true`, `1`, `yes` or `on`, or as `false`, `0`, `no` or `off`, in any letter case.
    pub fn flag(&mut self, name: &str, default: bool) -> bool {
        let value = self.optional(name, |text| match text.to_lowercase().as_str() {
            "true" | "1" | "yes" | "on" => Ok(true),
            "false" | "0" | "no" | "off" => Ok(false),
            _ => Err("must be true or false"),
        });
        self.or_default(name, value, default)
    }

    /// Reads a whole number that must lie within `range`, or returns `None` if it is unset.
    pub fn optional_number(&mut self, name: &str, range: RangeInclusive<u32>) -> Option<u32> {
        self.optional(name, |text| {
            let number = text.parse().ok().filter(|number| range.contains(number));
            number.ok_or_else(|| format!("must be a whole number from {} to {}", range.start(), range.end()))
        })
    }

    /// Reads a whole number that must lie within `range`, or returns `default` if it is unset.
    pub fn number(&mut self, name: &str, default: u32, range: RangeInclusive<u32>) -> u32 {
        let value = self.optional_number(name, range);
        self.or_default(name, value, default)
    }

    /// Reads an address and port to listen on. If it is unset, this is 127.0.0.1 with `default_port`.
    pub fn listen_address(&mut self, name: &str, default_port: u16) -> SocketAddr {
        let value =
            self.optional(name, |text| text.parse().map_err(|_| "must be an address and port, as 127.0.0.1:80"));
        self.or_default(name, value, ([127, 0, 0, 1], default_port).into())
    }

    /// Reads an HTTP or HTTPS URL, if it is set. Its credentials are masked in the values that `finish` returns.
    pub fn optional_url(&mut self, name: &str) -> Option<Url> {
        let url = self.optional(name, |text| {
            let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
            url.ok_or("must be a URL that starts with http:// or https://")
        })?;
        self.effective.insert(name.to_owned(), Some(crate::secret::mask_url(&url)));
        Some(url)
    }

    /// Reads an HTTP or HTTPS URL, or returns `default`, which must be a valid URL, if it is unset.
    pub fn url(&mut self, name: &str, default: &'static str) -> Url {
        self.values.entry(name.to_owned()).or_insert_with(|| default.to_owned());
        self.optional_url(name).unwrap_or_else(|| Url::parse(default).expect("a default is a valid URL"))
    }

    /// Reads addresses and CIDRs, separated by commas or spaces. An unset variable gives the empty set.
    pub fn networks(&mut self, name: &str) -> IpSet {
        let parse = |item: &str| item.parse::<Network>().map_err(|error| format!("holds {item:?}, which {error}"));
        let set = self.optional(name, |text| text.split([',', ' ']).filter(|it| !it.is_empty()).map(parse).collect());
        set.unwrap_or_default()
    }

    /// From `name`, or from the file that `<name>_FILE` names.
    pub fn secret(&mut self, name: &str) -> Option<Secret> {
        let file_name = format!("{name}_FILE");
        let text = match (self.values.get(name).cloned(), self.values.get(&file_name).cloned()) {
            (Some(_), Some(_)) => {
                self.problem(name, format_args!("and {file_name} are both set; keep one"));
                None
            }
            (None, Some(path)) => match std::fs::read(&path).as_deref().map(|bytes| UTF_8.decode(bytes)) {
                Ok((_, _, true)) => {
                    self.problem(&file_name, format_args!("names {path}, which is not UTF-8"));
                    None
                }
                Ok((text, ..)) if !text.trim().is_empty() => Some(text.into()),
                Ok(_) => {
                    self.problem(&file_name, format_args!("names {path}, which is empty"));
                    None
                }
                Err(error) => {
                    self.problem(&file_name, format_args!("names {path}, which cannot be read: {error}"));
                    None
                }
            },
            (value, None) => value,
        };
        self.effective.insert(name.to_owned(), text.as_ref().map(|_| crate::secret::MASK.to_owned()));
        text.map(|text| Secret::new(text.trim()))
    }

    /// Reads one of the secrets that IRDB generates itself, which must be long enough not to be guessed.
    pub fn own_secret(&mut self, name: &str) -> Option<Secret> {
        let secret = self.secret(name)?;
        if secret.expose().chars().count() < MIN_SECRET_CHARS {
            self.problem(name, format_args!("must be at least {MIN_SECRET_CHARS} characters"));
        }
        Some(secret)
    }

    /// Returns every variable that was read with its value in force, secrets masked. If any problem was noted, it fails
    /// with all of them in one error.
    pub fn finish(self) -> anyhow::Result<BTreeMap<String, Option<String>>> {
        if !self.problems.is_empty() {
            bail!("bad configuration:\n  - {}", self.problems.join("\n  - "));
        }
        Ok(self.effective)
    }
}

/// Nothing is expanded, so the `$` signs of a password hash arrive whole; dotenv libraries substitute them.
fn parse_env_file(text: &str) -> (Vec<(String, String)>, Vec<String>) {
    let (mut pairs, mut problems) = (Vec::new(), Vec::new());
    for (index, line) in text.lines().map(str::trim).enumerate() {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        match parse_env_line(line.strip_prefix("export ").unwrap_or(line)) {
            Some((name, value)) if value.contains(['\0', char::REPLACEMENT_CHARACTER]) => {
                problems.push(format!("line {} of .env ({name:?}) is not UTF-8", index + 1));
            }
            Some((name, value)) => pairs.push((name.to_owned(), value.to_owned())),
            None => problems.push(format!("line {} of .env must be NAME=value, with any quote closed", index + 1)),
        }
    }
    (pairs, problems)
}

fn parse_env_line(line: &str) -> Option<(&str, &str)> {
    let (name, rest) = line.split_once('=')?;
    let value = match rest.trim_start().chars().next() {
        Some(quote @ ('"' | '\'')) => rest.trim_start()[1..].split_once(quote)?.0,
        _ => rest.split(" #").next()?.trim(),
    };
    Some((name.trim(), value))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(file: &str) -> Settings {
        let (pairs, problems) = parse_env_file(file);
        Settings { problems, ..Settings::from_pairs(pairs) }
    }

    #[test]
    fn the_last_line_wins_and_an_empty_value_is_unset() {
        let mut settings = settings("A=1\r\nexport A = 2 # two\r\nB=1\nB=\nHASH='$argon2id$v=19 #x'\nBARE=$a$b#c\n");
        assert_eq!(settings.number("A", 0, 0..=9), 2);
        assert_eq!(settings.number("B", 7, 0..=9), 7);
        assert_eq!(settings.text("HASH", ""), "$argon2id$v=19 #x");
        assert_eq!(settings.text("BARE", ""), "$a$b#c");
        assert_eq!(settings.finish().unwrap()["B"].as_deref(), Some("7"));
    }

    #[test]
    fn a_value_that_is_not_utf8_is_refused_and_not_guessed() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, b"p\xe4ssword").unwrap();
        let mut settings = settings(&format!("# caf\u{fffd}\nA=p\u{fffd}ss\nB_FILE={}\n", file.path().display()));
        assert!(settings.secret("B").is_none());
        let message = settings.finish().unwrap_err().to_string();
        assert_eq!(message.matches("is not UTF-8").count(), 2, "{message}");
    }

    #[test]
    fn every_problem_is_named_and_no_secret_is() {
        let mut settings = settings("N=ten\nKEY=hunter2\nPROXIES=10.0.0.0/8, nope\nOTHER_FILE=/nonexistent\nstray\n");
        settings.number("N", 1, 1..=9);
        settings.own_secret("KEY");
        settings.secret("OTHER");
        settings.networks("PROXIES");
        settings.require("MISSING", "here");
        let message = settings.finish().unwrap_err().to_string();
        for part in ["line 5", "N must", "KEY must", "OTHER_FILE names", "\"nope\"", "MISSING must be set here"] {
            assert!(message.contains(part), "{part} is not in {message}");
        }
        assert!(!message.contains("hunter2"));
    }

    #[test]
    fn a_secret_is_read_from_its_file_and_shown_masked() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "\u{feff}s3cret\r\n").unwrap();
        let mut settings = settings(&format!("KEY_FILE={}", file.path().display()));
        assert_eq!(settings.secret("KEY").unwrap().expose(), "s3cret");
        assert_eq!(settings.finish().unwrap()["KEY"].as_deref(), Some("********"));
    }
}
