//! The lines of OpenSSH, Postfix and Dovecot.
//!
//! The confidences are set against the `moderate` policy, which lists at 1.5. Five mistyped passwords stay under that,
//! and three tries for users who do not exist reach it.

use std::sync::LazyLock;

use regex::Regex;

use super::{Event, Evidence};

const UNKNOWN_USER: Evidence = Evidence::of("SSH login as a user who does not exist", "brute_force", 0.5);
const ROOT: Evidence = Evidence::of("failed SSH login as root", "brute_force", 0.5).or_mistake();
const ROOT_PASSWORD: Evidence = Evidence::of("wrong SSH password for root", "brute_force", 0.25).or_mistake();
const USER: Evidence = Evidence::of("failed SSH login", "brute_force", 0.1).or_mistake();
const NOT_SSH: Evidence = Evidence::of("another protocol on the SSH port", "scanner", 0.25).or_mistake();
/// Mail servers do not say whether the user exists.
const MAIL_PASSWORD: Evidence = Evidence::of("failed mail login", "brute_force", 0.25).or_mistake();
const RELAYING: Evidence = Evidence::of("refused attempt to relay mail", "spam", 0.25).or_mistake();
const PREGREETING: Evidence = Evidence::of("spoke before the mail server's greeting", "spam", 0.5);

/// sshd cuts a message off at 500 bytes, so a long user name can decide how the message ends.
const LONGEST_SSH_MESSAGE: usize = 400;

enum Kind {
    /// More lines of the connection may follow.
    Failure(Evidence),
    LastFailure(Evidence),
    Login,
    End,
    /// Understood, and no sign of anything.
    Neutral,
}

/// A connection that tries no login is never reported, since monitors and load balancers make those.
const OPENSSH: &[(&str, Kind)] = &[
    ("Invalid user .* from {ip}(?: port {port})?$", Kind::Failure(UNKNOWN_USER)),
    ("{ssh failed} for (?:invalid|illegal) user .* from {ip}{ssh end}", Kind::Failure(UNKNOWN_USER)),
    ("error: maximum authentication attempts exceeded for root from {ip}{ssh end}", Kind::Failure(ROOT)),
    ("{ssh failed} for root from {ip}{ssh end}", Kind::Failure(ROOT_PASSWORD)),
    ("{ssh failed} for .* from {ip}{ssh end}", Kind::Failure(USER)),
    (r"{ssh closed} invalid user .* {ip} port {port} \[preauth\]$", Kind::LastFailure(UNKNOWN_USER)),
    (r"{ssh closed} authenticating user root {ip} port {port} \[preauth\]$", Kind::LastFailure(ROOT)),
    (r"{ssh closed} authenticating user .* {ip} port {port} \[preauth\]$", Kind::LastFailure(USER)),
    (r"{ssh closed} {ip}(?: port {port})?(?: \[preauth\])?$", Kind::End),
    ("banner exchange: Connection from {ip} port {port}: invalid format$", Kind::LastFailure(NOT_SSH)),
    ("Accepted [^ ]+ for .+? from {ip} port {port} ssh2", Kind::Login),
];

const POSTFIX: &[(&str, Kind)] = &[
    ("(?:dis)?connect from {client}", Kind::End),
    // The server's own trouble.
    (
        "warning: {client}: SASL [^ ]+ authentication failed: (?:Connection lost|generic failure|no mechanism)",
        Kind::Neutral,
    ),
    ("warning: {client}: SASL [^ ]+ authentication failed", Kind::Failure(MAIL_PASSWORD)),
    ("NOQUEUE: reject: RCPT from {client}: [45]54 [45].7.1 <[^<>]*>: Relay access denied;", Kind::Failure(RELAYING)),
    (r"PREGREET [0-9]+ after [0-9.]+ from \[{ip}\]:{port}:", Kind::LastFailure(PREGREETING)),
    (r"CONNECT from \[{ip}\]:{port}", Kind::Neutral),
    ("[0-9A-Za-z]+: client={client}, sasl_method=", Kind::Login),
];

const DOVECOT: &[(&str, Kind)] = &[
    ("{login process}(?:Login|Logged in): user=<.*{remote}", Kind::Login),
    (r"{login process}[^<]*\(auth failed, [0-9]+ attempts.*{remote}", Kind::LastFailure(MAIL_PASSWORD)),
    ("{login process}.*{remote}", Kind::Neutral),
];

/// What the words in braces stand for. Each may use those after it.
const PARTS: [(&str, &str); 8] = [
    (
        "{ssh failed}",
        "(?:Failed (?:password|keyboard-interactive/pam)|error: PAM: Authentication failure\
         |error: maximum authentication attempts exceeded)",
    ),
    ("{ssh end}", r"(?: port {port} ssh2)?(?: \[preauth\])?$"),
    ("{ssh closed}", "(?:Disconnected from|Connection closed by|Connection reset by)"),
    ("{client}", r"[^ \[]+\[{ip}\](?::[0-9]+)?"),
    ("{login process}", "[a-z0-9]+-login: (?:Info: )?"),
    ("{remote}", ", rip={ip}, lip=[0-9A-Fa-f:.]+(?:,|$)"),
    ("{ip}", "(?<ip>[0-9A-Fa-f:.]+)"),
    ("{port}", "(?<port>[0-9]+)"),
];

/// In the order of [`Service::ALL`]. The first pattern that matches counts.
static PATTERNS: LazyLock<[Vec<(Regex, &Kind)>; 3]> = LazyLock::new(|| {
    let compile = |(pattern, kind): &'static (&str, Kind)| {
        let whole = PARTS.iter().fold(format!("^{pattern}"), |text, (name, part)| text.replace(name, part));
        (Regex::new(&whole).expect("each is a regex"), kind)
    };
    [OPENSSH, POSTFIX, DOVECOT].map(|patterns| patterns.iter().map(compile).collect())
});

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Service {
    OpenSsh,
    Postfix,
    Dovecot,
}

impl Service {
    pub(super) const ALL: [Self; 3] = [Self::OpenSsh, Self::Postfix, Self::Dovecot];

    /// By the name under which a program logs, such as `sshd-session` or `postfix/submission/smtpd`.
    pub fn of(program: &str) -> Option<Self> {
        let is_postfix =
            program.starts_with("postfix") && (program.ends_with("/smtpd") || program.ends_with("/postscreen"));
        match program {
            _ if program.starts_with("sshd") => Some(Self::OpenSsh),
            _ if is_postfix => Some(Self::Postfix),
            "dovecot" => Some(Self::Dovecot),
            _ => None,
        }
    }

    pub(super) fn event(self, message: &str) -> Option<Event> {
        let is_whole =
            self != Self::OpenSsh || message.len() <= LONGEST_SSH_MESSAGE || message.starts_with("Accepted ");
        let (regex, kind) = PATTERNS[self as usize].iter().find(|(regex, _)| is_whole && regex.is_match(message))?;
        let parts = regex.captures(message)?;
        Some(Event {
            ip: parts["ip"].parse().ok()?,
            port: parts.name("port").and_then(|port| port.as_str().parse().ok()),
            evidence: match kind {
                Kind::Failure(evidence) | Kind::LastFailure(evidence) => Some(evidence.clone()),
                Kind::Login | Kind::End | Kind::Neutral => None,
            },
            is_login: matches!(kind, Kind::Login),
            ends_connection: matches!(kind, Kind::LastFailure(_) | Kind::End),
        })
    }
}
