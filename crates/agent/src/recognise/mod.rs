//! From log lines to reports and logins. It has no I/O, and is told the time.
//!
//! An attacker writes parts of each line, such as a user name or a URL. So every pattern reaches its address from the
//! start or from the end of the message, across nothing but the program's own words.

mod line;
mod observer;
mod rule;
mod services;
#[cfg(test)]
mod tests;
mod web;

use std::borrow::Cow;

use irdb_core::Ip;
pub use line::Line;
pub use observer::{Observation, Observer, Report};
pub use rule::Rule;
pub use services::Service;

/// What one kind of line proves.
#[derive(Clone, Debug, PartialEq)]
pub struct Evidence {
    /// A few words for the report's metadata.
    pub summary: Cow<'static, str>,
    pub category: Cow<'static, str>,
    pub confidence: f64,
    /// Whether a real user causes it too. It is then not reported of an address that has lately logged in.
    pub may_be_mistake: bool,
    /// How many reports one connection makes at most.
    pub most_reports: u32,
}

/// What a line says of its address.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub ip: Ip,
    pub port: Option<u16>,
    pub evidence: Option<Evidence>,
    pub is_login: bool,
    /// Whether the next line of this process and address is of another connection.
    pub ends_connection: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Meaning {
    /// It is of a program that the agent does not watch.
    Unrelated,
    /// It should have been understood, and was not.
    Unknown,
    /// A request that is no attack.
    Harmless,
    /// A request that names a CDN in place of its visitor.
    Proxied,
    Event(Event),
}

impl Evidence {
    const fn of(summary: &'static str, category: &'static str, confidence: f64) -> Self {
        let (summary, category) = (Cow::Borrowed(summary), Cow::Borrowed(category));
        Self { summary, category, confidence, may_be_mistake: false, most_reports: 1 }
    }

    const fn or_mistake(mut self) -> Self {
        self.may_be_mistake = true;
        self
    }
}

/// The first rule that matches counts. If none does, what is built in counts, unless `is_built_in` is false.
pub fn meaning(line: &mut Line, is_built_in: bool, rules: &[Rule]) -> Meaning {
    match rules.iter().find_map(|rule| rule.event(line)) {
        Some(event) => Meaning::Event(event),
        None if is_built_in => built_in(line),
        None => Meaning::Unrelated,
    }
}

/// By what the agent knows of OpenSSH, Postfix, Dovecot and access logs.
fn built_in(line: &mut Line) -> Meaning {
    if line.program.is_empty() {
        // Each of these programs can write a file of its own, with no syslog header.
        let message = line.message;
        let of_service = || Service::ALL.into_iter().find_map(|service| service.event(message)).map(Meaning::Event);
        return web::request(line).or_else(of_service).unwrap_or(Meaning::Unknown);
    }
    match Service::of(line.program) {
        Some(service) => service.event(line.message).map_or(Meaning::Unknown, Meaning::Event),
        None => Meaning::Unrelated,
    }
}
