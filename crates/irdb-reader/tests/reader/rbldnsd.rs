//! The zone files of rbldnsd.

use crate::support::*;

const DEFAULT: &str = ":127.0.0.2:Listed, ask OURS about $\n";

#[test]
fn directives_answers_and_exclusions_are_no_entries() {
    assert_dialect(
        "rbldnsd",
        &[
            ":127.0.0.2:Listed, see http://OURS/?ip=$\nBAD1\nBAD2\n",
            "$SOA 300 ns.example. admin.example. 0 1h 1h 1w 5m\n$TTL 5m\n$1 Ask OURS\nBAD1 $1\nBAD2;old\n",
            "BAD1 :127.0.0.3:Seen by OURS\nBAD2:4:Allow nobody\n",
            ":2:Listed\n; OURS\n# OURS\nBAD1\n:3\nBAD2 whitelist abuse\n!OURS\n",
            ":2:Listed\n203.0.113.6/31\n! 203.0.113.6 a customer\nBAD2\n",
            "$DATASET ip4set:spam spam @\nBAD1\n$DATASET dnset @\nOURS\nexample.com\n$DATASET generic @\n@ A OURS\n\
             $DATASET acl @\nOURS :pass\n#$DATASET ip4tset @\nBAD2\n",
        ],
    );
}

#[test]
fn short_forms_stand_for_subnets_and_ranges() {
    let cases = [
        ("198.51.100", "198.51.100.0/24"),
        ("198.18", "198.18.0.0/16"),
        ("10/8", "10.0.0.0/8"),
        ("10/24", "10.0.0.0/24"),
        ("172.16/12", "172.16.0.0/12"),
        ("172.16-31", "172.16.0.0/12"),
        ("172.16-172.31", "172.16.0.0/12"),
        ("172.16.0-31", "172.16.0.0/19"),
        ("10-11", "10.0.0.0/7"),
        ("2002/16", "2002::/16"),
        ("192.0.2.16-31", "192.0.2.16/28"),
        ("192.0.2.16-192.0.2.31", "192.0.2.16/28"),
        ("2001:db8:c000/36", "2001:db8:c000::/36"),
        ("2001:db8:1:2 :3:Spam", "2001:db8:1:2::/64"),
        ("2001:db8::/127\n!2001:db8::1", "2001:db8::"),
        ("0::1\n::2", "::1 ::2"),
        // The narrowest entry decides.
        ("198.18/15\n!198.18\n198.18.0.9", "198.18.0.9 198.19.0.0/16"),
    ];
    let files = cases.map(|(entry, expected)| (format!("{DEFAULT}{entry}\n"), expected));
    assert_give(Side::Block, &files.each_ref().map(|(file, expected)| (&**file, *expected)));
}

#[test]
fn a_line_that_the_server_passes_over_is_a_bad_line() {
    for line in ["10", "192.0.2.1/24", "198.18/15", "192.0.2.300", "10.0.0.3-10.0.0", "10.0.0.0/255.255.255.0"] {
        let file = format!("{DEFAULT}$MAXRANGE4 /24\n{line}\n198.51.100\n");
        let (found, problems) = read_with(file.as_bytes(), None).unwrap();
        assert_eq!(found, ["198.51.100.0/24"]);
        assert_eq!(problems.iter().map(|problem| &problem.text).collect::<Vec<_>>(), [line]);
    }
}

#[test]
fn an_entry_inside_an_exclusion_of_the_same_octet_depends_on_the_type() {
    let entries = "192.0.2\n!192.0.2.0/25\n192.0.2.9\n";
    let [trie, set] = ["ip4trie", "ip4set"].map(|kind| format!("$DATASET {kind} @\n{entries}"));
    assert_give(Side::Block, &[(&trie, "192.0.2.9 192.0.2.128/25"), (&set, "192.0.2.128/25")]);
    let (found, problems) = read_with(format!("{DEFAULT}{entries}").as_bytes(), None).unwrap();
    assert_eq!(found, ["192.0.2.128/25"]);
    assert!(problems[0].reason.contains("$DATASET ip4trie"), "{problems:?}");
}

#[test]
fn the_end_of_the_data_is_every_entrys() {
    assert_reads("192.0.2.1\n$TIMESTAMP 2025:12:31 2026:01:02:12\n", &["192.0.2.1||2026-01-02T12:00:00Z"]);
    assert_reads("$TIMESTAMP 20251231 +2d\n192.0.2.1\n", &["192.0.2.1||2026-01-02T00:00:00Z"]);
    assert_reads("$TIMESTAMP 20251231 -\n192.0.2.1\n", &["192.0.2.1"]);
    assert_reads("$TIMESTAMP 0 2025-12-31\n192.0.2.1\n", &[]);
}

#[test]
fn subzones_are_named_lists() {
    assert_advice_works(&[("$DATASET ip4set relays\nBAD1\nBAD2\n$DATASET ip4set partners\nOURS\n", "relays")]);
    assert_dialect("rbldnsd", &["$DATASET ip4set blocklist\nBAD1\nBAD2\n$DATASET ip4set whitelist\nOURS\n"]);
}

#[test]
fn a_log_with_one_line_like_an_answer_is_not_a_zone() {
    assert_dialect("records", &["listening :127.0.0.1:x\nFailed login from BAD1\nFailed login from BAD2\n"]);
}
