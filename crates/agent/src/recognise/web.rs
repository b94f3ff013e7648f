//! Probes in the access logs of nginx and Apache, in the common or the combined format.

use std::sync::LazyLock;

use irdb_core::{Ip, address::PUBLIC_SERVICES};
use regex::{Regex, RegexBuilder};

use super::{Event, Evidence, Line, Meaning, line::Time};

/// An access log does not tell connections apart. So each probe is a report, up to this many in a row.
const MOST_REPORTS: u32 = 10;

/// Apache may put the site's name first. Both servers escape any quote that a visitor has sent.
static REQUEST: LazyLock<Regex> = LazyLock::new(|| {
    let quoted = r#""((?:[^"\\]|\\.)*)""#;
    let start = r"^(?:[0-9A-Za-z_.-]+:[0-9]+ )?([0-9A-Fa-f:.]+) [^ ]+ (.*?) \[([^\[\]]+)\]";
    Regex::new(&format!("{start} {quoted} ([0-9]{{3}}) [^ ]+(?: {quoted} {quoted})?")).expect("it is a regex")
});

/// Files with secrets, and the ways into some widely attacked programs. No page links to them.
static SECRETS: LazyLock<Regex> = LazyLock::new(|| {
    let names = r"\.env\b|\.(?:git|svn|hg|aws|ssh)/|\.htpasswd|wp-config\.php|vendor/phpunit/|HNAP1|boaform/";
    ignoring_case(&format!(
        r"^(?:/+[^/?]+){{0,2}}/+(?:{names})|^[^?]*(?:(?:\.|%2e){{2}}(?:/|%2f)){{2}}|(?:\$|%24)(?:\{{|%7b)jndi:"
    ))
});

/// The pages of programs that the site does not have, if the answer is a 404.
static LOGIN_PAGES: LazyLock<Regex> =
    LazyLock::new(|| ignoring_case(r"^[^?]*/(?:wp-login\.php|xmlrpc\.php|wlwmanifest\.xml|phpmyadmin|phpinfo\.php)"));

static SEARCH_ENGINES: LazyLock<Regex> =
    LazyLock::new(|| ignoring_case("googlebot|bingbot|applebot|duckduckbot|yandexbot|baiduspider"));

fn ignoring_case(pattern: &str) -> Regex {
    RegexBuilder::new(pattern).case_insensitive(true).build().expect("it is a regex")
}

/// `None` if the line is no request. Otherwise the line is given the request's time.
pub(super) fn request(line: &mut Line) -> Option<Meaning> {
    let parts = REQUEST.captures(line.message)?;
    let [ip, user, time, request, status, referrer, agent] =
        [1, 2, 3, 4, 5, 6, 7].map(|index| parts.get(index).map_or("-", |part| part.as_str()));
    let ip: Ip = ip.parse().ok()?;
    line.time = Time::Web(time);
    if PUBLIC_SERVICES.contains(ip) {
        return Some(Meaning::Proxied);
    }
    let mut words = request.split(' ');
    let (method, target) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
    let summary = match status {
        // A user's own files may have such names, and so may those that the site really serves.
        _ if user != "-"
            || status.starts_with('2')
            || status == "304"
            || !matches!(method, "GET" | "POST" | "HEAD") =>
        {
            None
        }
        _ if SECRETS.is_match(target) => Some("web probe for secrets or a known weakness"),
        "404" if LOGIN_PAGES.is_match(target) => Some("web probe for a program that is not there"),
        _ => None,
    };
    // Anybody can plant a link for browsers and search engines to follow.
    let summary = summary.filter(|_| matches!(referrer, "-" | "") && !SEARCH_ENGINES.is_match(agent));
    Some(summary.map_or(Meaning::Harmless, |summary| {
        let evidence = Some(Evidence { most_reports: MOST_REPORTS, ..Evidence::of(summary, "web_attack", 0.5) });
        Meaning::Event(Event { ip, port: None, evidence, is_login: false, ends_connection: false })
    }))
}
