//! `irdb-agent scan` on real logs.

#![allow(clippy::unwrap_used)]

use std::{
    collections::{HashMap, HashSet},
    fs::File,
    io::read_to_string,
    path::PathBuf,
    process::Command,
};

use flate2::read::GzDecoder;
use irdb_core::{
    Ip, Timestamp,
    address::PUBLIC_SERVICES,
    score::{Curve, DecayFunction, meets},
};
use serde::Deserialize;

#[derive(Deserialize)]
struct Report {
    ip: Ip,
    confidence: f64,
    observed_at: Timestamp,
}

fn sample(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("IRDB_SAMPLE_DATA").unwrap()).join("logs").join(name)
}

/// The reports, and what it said beside them.
fn scan(name: &str) -> (Vec<Report>, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_irdb-agent")).arg("scan").arg(sample(name)).output().unwrap();
    assert!(output.status.success());
    let reports = serde_json::Deserializer::from_slice(&output.stdout).into_iter().map(Result::unwrap);
    (reports.collect(), String::from_utf8(output.stderr).unwrap())
}

/// The method of doc/agent.md.
#[test]
#[ignore = "needs IRDB_SAMPLE_DATA"]
fn on_a_real_ssh_log_moderate_stops_most_connections_and_never_the_real_user() {
    let (log, user) =
        (read_to_string(GzDecoder::new(File::open(sample("openssh.log.gz")).unwrap())).unwrap(), "198.51.100.77");
    let of_attackers = log.lines().filter(|line| line.contains(" port ") && !line.contains(user));
    let connections = HashSet::<&str>::from_iter(of_attackers.filter_map(|line| line.split(['[', ']']).nth(1))).len();
    let (reports, curve) = (scan("openssh.log.gz").0, Curve::new(DecayFunction::Exponential, 14.0, 365));

    // A connection from a listed address is dropped, and so never reported.
    let (mut sent, mut stopped) = (HashMap::<Ip, Vec<&Report>>::new(), 0);
    let score =
        |sent: &[&Report], at| sent.iter().map(|it| it.confidence * curve.factor(at - it.observed_at)).sum::<f64>();
    for report in &reports {
        let earlier = sent.entry(report.ip).or_default();
        if meets(score(earlier, report.observed_at), 1.5) { stopped += 1 } else { earlier.push(report) }
    }
    println!("{stopped} of {connections} connections were stopped, and {} would have been reported", reports.len());
    assert!(reports.len() <= connections && f64::from(stopped) >= 0.85 * connections as f64);
    assert_eq!(sent[&user.parse().unwrap()].iter().map(|it| it.confidence).sum::<f64>(), 0.1);
}

#[test]
#[ignore = "needs IRDB_SAMPLE_DATA"]
fn on_a_real_access_log_it_reports_no_address_of_the_cdn_and_says_how_to_log_the_visitor() {
    let (reports, said) = scan("apache_access.log.gz");
    assert!(!reports.is_empty() && reports.iter().all(|report| !PUBLIC_SERVICES.contains(report.ip)));
    assert!(said.contains("Cloudflare") && said.contains("mod_remoteip"), "{said}");
}
