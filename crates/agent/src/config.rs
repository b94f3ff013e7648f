//! The settings file.

use std::{
    fs,
    num::NonZeroU16,
    path::{Path, PathBuf},
    str::FromStr,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use irdb_core::Network;
use reqwest::Url;
use serde::{Deserialize, Deserializer, de};
use toml::Spanned;

use crate::recognise::Rule;

pub const USUAL_PATH: &str = "/etc/irdb/agent.toml";
pub const USUAL_STATE_DIR: &str = "/var/lib/irdb-agent";
const LONGEST_FILE: u64 = 1 << 20;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    pub url: ApiUrl,
    pub reporter_token: String,
    pub consumer_token: String,
    /// A certificate authority to trust beside the system's.
    pub ca_file: Option<PathBuf>,
    #[serde(default = "usual_state_dir")]
    pub state_dir: PathBuf,
    #[serde(default)]
    pub logs: Logs,
    #[serde(default)]
    pub firewall: FirewallSettings,
    #[serde(default, rename = "rule")]
    rules: Vec<Spanned<Rule>>,
}

fn usual_state_dir() -> PathBuf {
    USUAL_STATE_DIR.into()
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Logs {
    pub journal: bool,
    pub files: Vec<PathBuf>,
    /// Whether a report carries the line that caused it.
    pub send_lines: bool,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FirewallSettings {
    pub watch_only: bool,
    pub block_outgoing: bool,
    #[serde(deserialize_with = "networks")]
    pub never_block: Vec<Network>,
    pub never_block_ports: Vec<NonZeroU16>,
}

/// An error has only the line on which the array begins, so it also names the entry.
fn networks<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Network>, D::Error> {
    let parse = |text: &String| text.parse().map_err(|why| de::Error::custom(format_args!("`{text}` {why}")));
    Vec::deserialize(deserializer)?.iter().map(parse).collect()
}

/// Where IRDB's API is, without `/api/v1`.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct ApiUrl(pub Url);

impl FromStr for ApiUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let root = text.trim().trim_end_matches('/').trim_end_matches("/api/v1");
        let url = Url::parse(&format!("{root}/")).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        url.map(Self).ok_or("must be a URL such as https://irdb.example.com")
    }
}

impl TryFrom<String> for ApiUrl {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl Config {
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display();
        let Some(file) = crate::files::open(path)? else { bail!("there is no {name}; run `irdb-agent join` first") };
        ensure!(file.get_ref().metadata()?.len() <= LONGEST_FILE, "{name} is longer than 1 MiB");
        let text = fs::read_to_string(path).with_context(|| format!("cannot read {name}"))?;
        Self::parse(&text).map_err(|error| anyhow!("{name}, {error}"))
    }

    /// The parser's own message would quote the line, which may hold a token.
    fn parse(text: &str) -> Result<Self> {
        let line_of = |offset: usize| text.bytes().take(offset).filter(|byte| *byte == b'\n').count() + 1;
        let config: Self = toml::from_str(text).map_err(|error| {
            anyhow!("line {}: {}", line_of(error.span().unwrap_or_default().start), error.message())
        })?;
        for rule in &config.rules {
            let has_one_log = rule.get_ref().file.is_some() != rule.get_ref().program.is_some();
            ensure!(has_one_log, "line {}: a rule needs either `file` or `program`", line_of(rule.span().start));
        }
        Ok(config)
    }

    pub fn rules(&self) -> Vec<Rule> {
        self.rules.iter().map(|rule| rule.get_ref().clone()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: &str = "url = 'https://irdb.example.com/api/v1/'\nreporter_token = 'secret'\nconsumer_token = 'c'\n";

    #[test]
    fn a_bad_setting_names_its_line_and_its_cause() {
        let rule = "[[rule]]\ncategory = 'spam'\nconfidence = 1\n";
        for (rest, line, cause) in [
            ("[firewall]\nwatch_onyl = true", 5, "watch_onyl"),
            ("[firewall]\nnever_block = [\n'192.0.2.1',\n'office',\n]", 5, "`office` must be an IP address"),
            ("[firewall]\nnever_block_ports = [70000]", 5, "70000"),
            ("reporter_token = 'secret", 4, ""),
            (&format!("{rule}file = '/a'\nregex = '^from (.*)'"), 8, "(?<ip>"),
            (&format!("{rule}file = '/a'\nregex = 'from (?<ip>.*) failed'"), 8, "must begin with ^"),
            (&format!("{rule}regex = '^(?<ip>.*)'"), 4, "either `file` or `program`"),
        ] {
            let message = Config::parse(&format!("{START}{rest}")).err().expect(rest).to_string();
            assert!(message.starts_with(&format!("line {line}: ")) && message.contains(cause), "{message}");
            assert!(!message.contains("secret"), "{message}");
        }
    }

    #[test]
    fn a_file_saved_on_windows_reads_the_same() -> Result<()> {
        let config = Config::parse(&format!("\u{feff}{}", START.replace('\n', "\r\n")))?;
        assert_eq!((config.url.0.as_str(), &*config.consumer_token), ("https://irdb.example.com/", "c"));
        Ok(())
    }
}
