//! The addresses that any text mentions.

use irdb_core::Network;
use irdb_reader::mentioned;

use crate::support::*;

#[track_caller]
fn assert_mention(cases: &[(&str, &str)]) {
    assert_no_faults(cases.iter().filter_map(|(case, expected)| {
        let found: Vec<String> = mentioned(&spelled_out(case)).iter().map(Network::to_string).collect();
        (found.join(" ") != spelled_out(expected)).then(|| format!("{case}\n  gave {found:?}"))
    }));
}

#[test]
fn addresses_come_once_in_the_order_of_their_first_mention() {
    assert_mention(&[
        ("BAD1 OURS BAD2\nOURS ::ffff:BAD1 BAD2/32", "BAD1 OURS BAD2"),
        ("Jan  1 12:34:56 web sshd[811]: pam_unix(sshd:auth): failure; rhost=BAD1  user=root", "BAD1"),
        ("IN=eth0 MAC=52:54:00:12:34:56:52:55:0a:00:02:02:08:00 SRC=BAD1 DST=OURS", "BAD1 OURS"),
        (r#"{"src":"BAD1","log":"from\nBAD2","net":"192.0.2.0\/24"}"#, "BAD1 BAD2 192.0.2.0/24"),
        ("https://BAD1:8443/a?ip=BAD2&next=http%3A%2F%2FOURS%2F", "BAD1 BAD2 OURS"),
        ("for=BAD1%2CBAD2%20OURS", "BAD1 BAD2 OURS"),
        ("It was BAD1. Or...BAD2...or (OURS)?", "BAD1 BAD2 OURS"),
        ("203.0.113[.]7 hxxp://198[.]51[.]100[.]41/a 2001[:]db8[::]1", "BAD1 BAD2 2001:db8::1"),
        ("outside:BAD1/443 BAD2:22->OURS:80:", "BAD1 BAD2 OURS"),
        ("unknown[BAD1]: root@BAD2 来自OURS的", "BAD1 BAD2 OURS"),
        ("203.000.113.007-BAD2", "BAD1 BAD2"),
    ]);
}

#[test]
fn ipv6_is_found_among_labels_ports_and_stops() {
    let spellings = [
        "[2001:db8::1]:443",
        "from 2001:DB8::1.",
        "client 2001:db8::1: refused",
        "[IPv6:2001:db8::1]",
        r#"{"ip":2001:db8::1}"#,
        "2001:db8::1%eth0",
        "2001:db8::1:54321",
        "IP6 2001:db8::1.443 >",
        "2001:db8:0:0:0:0:0:1:443",
        "?ip=2001%3Adb8%3A%3A1",
    ];
    assert_mention(&spellings.map(|text| (text, "2001:db8::1")));
    assert_mention(&[("::ffff:BAD1:5000 [::ffff:BAD2]:80 ::1", "BAD1 BAD2 ::1")]);
}

#[test]
fn a_slash_makes_a_subnet_unless_it_starts_a_path() {
    assert_mention(&[
        ("192.0.2.0/24, 2001:db8::/32.", "192.0.2.0/24 2001:db8::/32"),
        ("192.0.2.0/255.255.255.0", "192.0.2.0/24"),
        ("inet OURS/24", "OURS 192.0.2.0/24"),
        ("http://BAD1/24 BAD2:80/8 OURS/8ball", "BAD1 BAD2 OURS"),
        ("BAD1/BAD2 /ips/OURS", "BAD1 BAD2 OURS"),
    ]);
}

#[test]
fn what_only_resembles_an_address_is_passed_over() {
    let others = [
        "",
        "12:34:56 2026-01-01T12:34:56.789+01:00 [01/Jan/2026:12:34:56 +0000]",
        "00:1a:2b:3c:4d:5e 00:1a:2b:ff:fe:3c:4d:5e 001a.2b3c.4d5e",
        "MD5:16:27:ac:a5:76:28:2d:36:63:1b:56:4d:eb:df:a6:48",
        "std::fmt Vec3::add u8::MAX f64::e dead::beef a :: b",
        "1.2.3.4.5 v1.2.3.4 1.2.3.4a 1.2.3 0.9.8.1 203.0.113.256",
        "7.113.0.203.in-addr.arpa",
        "0.0.0.0/0 ::/0 0.0.0.0:22 [::]:22 :::22",
    ];
    assert_mention(&others.map(|text| (text, "")));
    assert_mention(&[(r#"BAD1 "Mozilla/5.0 (X11; rv:1.9.2.13) Chrome/120.0.0.0" "BAD2""#, "BAD1 BAD2")]);
}

/// Work that grew with the square of the length would not end.
#[test]
fn a_mebibyte_of_any_one_shape_is_read_to_its_end() {
    for shape in ["1", "1.", "1:", "1/", "[.]", "%20", "192.0.2.1:", "Mozilla/5 "] {
        let text = format!("{}\n203.0.113.7", shape.repeat((1 << 20) / shape.len()));
        assert_eq!(mentioned(&text).last().unwrap().to_string(), "203.0.113.7", "{shape}");
    }
}
