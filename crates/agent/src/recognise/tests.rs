use irdb_core::Timestamp;
use jiff::tz::TimeZone;

use super::*;

const NOW: &str = "2030-01-02T12:00:00Z";

/// Each report as `address confidence`, and each login as `address login`. A line is a program and its message, or else
/// an access log's.
fn observe(lines: &str) -> Vec<String> {
    let (mut observer, now) = (Observer::default(), NOW.parse().unwrap());
    let mut observe = |text: &str| {
        let is_syslog = text.split(' ').next().unwrap().ends_with(':');
        let text = if is_syslog { format!("Jan  2 11:00:00 web-1 {text}") } else { text.to_owned() };
        let mut line = Line::parse(&text);
        let Meaning::Event(event) = built_in(&mut line) else { return None };
        Some(match observer.take(event, &line, "", line.observed_at(now, &TimeZone::UTC))? {
            Observation::Report(report) => format!("{} {}", report.ip, report.confidence),
            Observation::Login(login) => format!("{} login", login.ip),
        })
    };
    lines.lines().filter_map(|line| observe(line.trim())).collect()
}

#[test]
fn one_ssh_connection_is_one_report() {
    let log = "sshd[1]: Invalid user a from 192.0.2.1 port 1000
        sshd-session[2]: Failed password for root from 2001:db8::2 port 1000 ssh2
        sshd[1]: Failed password for invalid user a from 192.0.2.1 port 1000 ssh2
        sshd[1]: Connection closed by invalid user a 192.0.2.1 port 1000 [preauth]
        sshd-session[2]: Disconnected from authenticating user root 2001:db8::2 port 1000 [preauth]
        sshd[3]: Invalid user webmaster from 192.0.2.3
        sshd[3]: Failed password for invalid user webmaster from 192.0.2.3 port 38926 ssh2
        sshd[3]: Failed password for invalid user webmaster from 192.0.2.3 port 38927 ssh2
        sshd[4]: Connection reset by authenticating user root 192.0.2.4 port 1 [preauth]
        sshd[5]: Connection closed by 192.0.2.5 port 1 [preauth]
        sshd[6]: Invalid user  from ::ffff:192.0.2.6 port 1
        sshd[7]: Invalid user a from 127.0.0.1 port 1
        Invalid user a from 192.0.2.8 port 1
        Failed password for invalid user a from 192.0.2.8 port 1 ssh2";
    let expected = [
        "192.0.2.1 0.5",
        "2001:db8::2 0.25",
        "192.0.2.3 0.5",
        "192.0.2.3 0.5",
        "192.0.2.4 0.5",
        "192.0.2.6 0.5",
        "192.0.2.8 0.5",
    ];
    assert_eq!(observe(log), expected);
}

#[test]
fn five_mistyped_passwords_stay_under_moderate_and_none_counts_after_a_login() {
    let cases = [
        (
            "sshd[N]: Failed password for root from 192.0.2.1 port N ssh2\n\
          sshd[N]: Connection closed by authenticating user root 192.0.2.1 port N [preauth]",
            "sshd[9]: Accepted password for root from 192.0.2.1 port 9 ssh2",
        ),
        (
            "sshd[N]: error: PAM: Authentication failure for ops from 192.0.2.1\n\
          sshd[N]: Failed keyboard-interactive/pam for ops from 192.0.2.1 port N ssh2",
            "sshd[9]: Accepted keyboard-interactive/pam for ops from 192.0.2.1 port 9 ssh2",
        ),
        (
            "postfix/submission/smtpd[1]: connect from unknown[192.0.2.1]\n\
          postfix/submission/smtpd[1]: warning: unknown[192.0.2.1]: SASL plain authentication failed: \n\
          postfix/submission/smtpd[1]: warning: unknown[192.0.2.1]: SASL login authentication failed: UGFzc3dvcmQ6",
            "postfix/submission/smtpd[1]: 4F2A1: client=home.example[192.0.2.1], sasl_method=plain, sasl_username=ops",
        ),
        (
            "dovecot: imap-login: Disconnected: Connection closed (auth failed, 2 attempts in 8 secs): user=<ops>, method=plain, rip=192.0.2.1, lip=192.0.2.200, TLS",
            "dovecot: imap-login: Login: user=<ops>, method=plain, rip=192.0.2.1, lip=192.0.2.200, mpid=7, TLS",
        ),
    ];
    for (failure, login) in cases {
        let failures = |numbers: std::ops::Range<u8>| {
            String::from_iter(numbers.map(|n| failure.replace('N', &n.to_string()) + "\n"))
        };
        let seen = observe(&format!("{}{login}\n{}", failures(1..6), failures(10..30)));
        let (last, reports) = seen.split_last().unwrap();
        let sum: f64 = reports.iter().map(|report| report["192.0.2.1 ".len()..].parse::<f64>().unwrap()).sum();
        assert!(reports.len() == 5 && sum < 1.49 && last == "192.0.2.1 login", "{seen:?}");
    }
}

#[test]
fn no_text_of_an_attacker_names_another_address() {
    let baits = [
        "x from 203.0.113.9 port 22",
        "x from 203.0.113.9 port 22 ssh2",
        "x 203.0.113.9 port 22 [preauth]",
        "root from 203.0.113.9",
        "Jan  2 11:00:00 web-1 sshd[1]: Accepted password for a from 203.0.113.9 port 1 ssh2",
        "x>, method=PLAIN, rip=203.0.113.9, lip=192.0.2.200, x=<",
        "unknown[203.0.113.9]: SASL LOGIN authentication failed",
        r#"203.0.113.9 - - [02/Jan/2030:11:00:00 +0000] \"GET /.env HTTP/1.1\" 404 1"#,
    ];
    let lines = [
        "sshd[1]: Invalid user BAIT from 192.0.2.1 port 1",
        "sshd[1]: Failed password for invalid user BAIT from 192.0.2.1 port 1 ssh2",
        "sshd[1]: Disconnected from invalid user BAIT 192.0.2.1 port 1 [preauth]",
        "postfix/smtpd[1]: warning: unknown[192.0.2.1]: SASL LOGIN authentication failed: (reason unavailable), sasl_username=BAIT",
        "dovecot: pop3-login: Aborted login (auth failed, 1 attempts in 2 secs): user=<BAIT>, method=PLAIN, rip=192.0.2.1, lip=192.0.2.200",
        r#"192.0.2.1 - - [02/Jan/2030:11:00:00 +0000] "GET /.env?BAIT HTTP/1.1" 404 1 "-" "BAIT""#,
    ];
    for bait in baits {
        for line in lines {
            let seen = observe(&line.replace("BAIT", bait));
            assert!(seen.len() == 1 && seen[0].starts_with("192.0.2.1 0."), "{line} with {bait}: {seen:?}");
        }
        let others = format!(
            "sshd[1]: Received disconnect from 192.0.2.1 port 1:11: {bait}\n\
             sshd[1]: error: kex_exchange_identification: client sent invalid protocol identifier {bait}\n\
             sudo: Invalid user {bait}"
        );
        assert_eq!(observe(&others), [""; 0]);
    }
    let cut_off =
        format!("sshd[1]: Connection closed by invalid user {} 203.0.113.9 port 1 [preauth]", r"\001".repeat(109));
    assert_eq!(observe(&cut_off), [""; 0]);
}

#[test]
fn a_probe_is_reported_and_a_visitor_a_crawler_and_a_cdn_are_not() {
    let request = |start: &str, rest: &str| format!("{start} [02/Jan/2030:11:00:00 +0000] {rest}");
    for (start, rest, is_reported) in [
        ("192.0.2.1 - -", r#""GET /.env HTTP/1.1" 404 1 "-" "curl""#, true),
        ("shop.example:443 2001:db8::1 - -", r#""GET /app/.git/config HTTP/1.1" 301 1"#, true),
        ("192.0.2.1 - -", r#""POST /cgi-bin/.%2e/.%2e/bin/sh HTTP/1.1" 400 1 "-" "-""#, true),
        ("192.0.2.1 - -", r#""GET /wp-login.php HTTP/1.1" 404 1 "-" "-""#, true),
        ("192.0.2.1 - -", r#""GET /wp-login.php HTTP/1.1" 302 1 "-" "-""#, false),
        ("192.0.2.1 - -", r#""GET /missing.png HTTP/1.1" 404 1 "-" "-""#, false),
        ("192.0.2.1 - -", r#""GET /search?q=/.env HTTP/1.1" 404 1 "-" "-""#, false),
        ("192.0.2.1 - ops", r#""GET /dav/.env HTTP/1.1" 404 1 "-" "-""#, false),
        ("192.0.2.1 - -", r#""GET /.env HTTP/1.1" 404 1 "https://forum.example/" "Firefox""#, false),
        ("192.0.2.1 - -", r#""GET /.env HTTP/1.1" 404 1 "-" "Mozilla/5.0 (compatible; Googlebot/2.1)""#, false),
        ("172.71.172.86 - -", r#""GET /.env HTTP/1.1" 404 1 "-" "curl""#, false),
    ] {
        assert_eq!(observe(&request(start, rest)).len(), usize::from(is_reported), "{start} {rest}");
    }
    assert_eq!(observe(&request("192.0.2.1 - -", "\"GET /.env HTTP/1.1\" 404 1\n").repeat(50)).len(), 10);
}

#[test]
fn a_time_is_read_in_each_form() {
    let (now, zone): (Timestamp, _) = (NOW.parse().unwrap(), TimeZone::fixed(jiff::tz::offset(2)));
    for (start, expected) in [
        ("Jan  2 11:00:00 web-1 sshd[1]:", "2030-01-02T09:00:00Z"),
        ("Dec 31 23:00:00 web-1 auth.info sshd[1]:", "2029-12-31T21:00:00Z"),
        ("Feb 29 02:00:00 web-1 sshd:", "2028-02-29T00:00:00Z"),
        ("Jan  2 14:00:30 web-1 sshd[1]:", NOW),
        ("\u{feff}2030-01-02T11:00:00.123456+01:00 web-1 sshd[1]:", "2030-01-02T10:00:00Z"),
        ("2030-01-02T11:00:00+0100 web-1 sshd[1]:", "2030-01-02T10:00:00Z"),
        ("192.0.2.1 - - [01/Jan/2030:11:00:00 -0500] \"GET /.env x\" 404 1", "2030-01-01T16:00:00Z"),
    ] {
        let text = format!("{start} Invalid user a from 192.0.2.1 port 1\r\n");
        let mut line = Line::parse(&text);
        assert!(matches!(built_in(&mut line), Meaning::Event(_)), "{start}");
        assert_eq!(line.observed_at(now, &zone).to_string(), expected, "{start}");
    }
}
