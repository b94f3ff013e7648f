//! A rule from the settings file.

use std::path::PathBuf;

use irdb_core::value::{Confidence, Slug};
use regex::Regex;
use serde::Deserialize;

use super::{Event, Evidence, Line};

/// So that one address cannot use up the host's hourly limit.
const MOST_REPORTS_IN_A_ROW: u32 = 20;

/// It names its own log, since another log may hold the same words as an attacker's text.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    /// The regex is then matched against the whole line.
    pub file: Option<PathBuf>,
    /// The name under which a program logs to the journal or to syslog. The regex is then matched against the message.
    pub program: Option<String>,
    regex: AddressRegex,
    category: Slug,
    confidence: Confidence,
}

#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
struct AddressRegex(Regex);

impl TryFrom<String> for AddressRegex {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let regex = Regex::new(&text).map_err(|error| error.to_string())?;
        if !regex.capture_names().any(|name| name == Some("ip")) {
            return Err(r"the regex must mark the address, as in (?<ip>\S+)".to_owned());
        }
        if !text.starts_with('^') && !text.ends_with('$') {
            return Err(
                "the regex must begin with ^ or end with $, or a user name could get any address reported".to_owned()
            );
        }
        Ok(Self(regex))
    }
}

impl Rule {
    /// A rule with a `file` must be given only that file's lines.
    pub fn event(&self, line: &Line) -> Option<Event> {
        let text = match &self.program {
            Some(program) => (program == line.program).then_some(line.message)?,
            None => line.text,
        };
        let ip = self.regex.0.captures(text)?.name("ip")?.as_str().parse().ok()?;
        let evidence = Evidence {
            summary: "a rule of this host".into(),
            category: self.category.to_string().into(),
            confidence: self.confidence.0,
            may_be_mistake: false,
            most_reports: MOST_REPORTS_IN_A_ROW,
        };
        Some(Event { ip, port: None, evidence: Some(evidence), is_login: false, ends_connection: false })
    }
}
