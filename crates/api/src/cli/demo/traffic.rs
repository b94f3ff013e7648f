//! The made-up addresses and their reports.

use std::net::{IpAddr, Ipv6Addr};

use fastrand::Rng;
use irdb_core::{DAY, HOUR, Ip, MINUTE, Timestamp};
use serde_json::{Value, json};

use crate::reputation::{origins::Origin, reports::NewReport};

/// Name, description, trust weight and the categories that it reports.
pub const REPORTERS: [(&str, &str, f64, [&str; 2]); 4] = [
    ("ssh-gateway", "fail2ban on the jump hosts", 1.0, ["brute_force", "brute_force"]),
    ("web-frontends", "The web application firewall", 1.0, ["web_attack", "scanner"]),
    ("mail-relay", "Rejected mail and failed SMTP logins", 0.8, ["spam", "spam"]),
    ("perimeter-ids", "Intrusion detection at the edge", 1.5, ["scanner", "malware_c2"]),
];
const NETWORKS: [(&str, &str); 8] = [
    ("US", "Example Cloud"),
    ("NL", "Sample Hosting"),
    ("DE", "Placeholder Broadband"),
    ("SG", "Fictional Transit"),
    ("BR", "Imaginary Telecom"),
    ("FR", "Specimen Data Centres"),
    ("JP", "Mock Mobile"),
    ("CA", "Dummy Networks"),
];
const FIRST_DOCUMENTATION_ASN: u32 = 64_496;

pub fn addresses(random: &mut Rng) -> Vec<Ip> {
    let blocks = [[192, 0, 2], [198, 51, 100], [203, 0, 113]];
    let v4 = blocks.into_iter().flat_map(|[a, b, c]| (2..=254).map(move |d| IpAddr::from([a, b, c, d])));
    let v6 = (0..60).map(|_| IpAddr::V6(Ipv6Addr::from_bits(0x2001_0db8 << 96 | random.u128(..) >> 32)));
    v4.chain(v6).map(Ip::from).collect()
}

pub fn origin(random: &mut Rng, ip: Ip) -> Origin {
    let index = random.usize(..NETWORKS.len()).min(random.usize(..NETWORKS.len()));
    let (country, name) = NETWORKS[index];
    let asn = Some(FIRST_DOCUMENTATION_ASN + index as u32);
    Origin { ip, country_code: Some(country.to_owned()), asn, as_org: Some(name.to_owned()) }
}

/// Most addresses are seen once or twice, and a few for weeks.
pub fn spree(random: &mut Rng, ip: Ip, reporter_ids: &[i64], now: Timestamp) -> Vec<NewReport> {
    let count = (1.0 / (random.f64() + 0.01).powf(0.9)) as i64 + 1;
    let end = now - (random.f64().powi(3) * 28.0 * DAY as f64) as i64;
    let length = (count * 5 * HOUR).min(30 * DAY - (now - end));
    let usual = random.usize(..REPORTERS.len());
    let report = |_| {
        let reporter = if random.u8(..8) == 0 { random.usize(..REPORTERS.len()) } else { usual };
        let (category, at) = (REPORTERS[reporter].3[usize::from(random.u8(..4) == 0)], end - random.i64(0..length));
        NewReport {
            ip,
            category: category.to_owned(),
            reporter_id: reporter_ids[reporter],
            received_at: at,
            observed_at: at,
            event_id: None,
            // fail2ban bans for a while, and a port that was probed once is weak evidence.
            confidence: (category == "scanner" && at.unix() % 3 == 0).then_some(0.5),
            ban_seconds: (category == "brute_force").then_some(4 * HOUR),
            may_be_repeat: false,
            metadata: Some(evidence(random, category).to_string()),
        }
    };
    (0..count).map(report).collect()
}

fn evidence(random: &mut Rng, category: &str) -> Value {
    match category {
        "brute_force" => {
            json!({ "jail": "sshd", "user": random.choice(["root", "admin", "git"]), "failures": random.u8(3..20) })
        }
        "web_attack" => json!({ "path": random.choice(["/.env", "/wp-login.php", "/?id=1 OR 1=1"]), "status": 403 }),
        "spam" => json!({ "helo": "mail.example", "recipients": random.u8(1..90) }),
        "scanner" => json!({ "port": random.choice([23, 445, 3389, 5900]) }),
        _ => json!({ "signature": "Beacon to a known controller" }),
    }
}

/// Reports of neighbouring addresses in the subnet `2001:db8:<group>::/48`, within five minutes from `start`.
pub fn flood(reporter_id: i64, group: u16, count: u16, start: Timestamp) -> impl Iterator<Item = NewReport> {
    (1..=count).map(move |host| {
        let at = start + i64::from(host) * 5 * MINUTE / i64::from(count);
        NewReport {
            ip: IpAddr::from([0x2001, 0xdb8, group, host, 0, 0, 0, 1]).into(),
            category: "web_attack".to_owned(),
            reporter_id,
            received_at: at,
            observed_at: at,
            event_id: None,
            confidence: None,
            ban_seconds: None,
            may_be_repeat: false,
            metadata: Some(json!({ "path": "/", "status": 200 }).to_string()),
        }
    })
}
