//! Lines of words: records, logs, and rules of no known dialect.

use crate::support::*;

#[test]
fn records_give_their_one_address() {
    let exits = "ExitNode 0011BD\nPublished 2030-01-01 10:00:00\nExitAddress 192.0.2.1 2030-01-01 11:00:00\n\
                 ExitNode 00FF00\nExitAddress 192.0.2.2 2030-01-01 11:00:00\n";
    assert_reads(exits, &["192.0.2.1", "192.0.2.2"]);
    assert_reads("deny 192.0.2.1;\ndeny 2001:db8::/32;\n", &["192.0.2.1", "2001:db8::/32"]);
}

#[test]
fn what_only_mentions_or_resembles_an_address_is_not_listed() {
    for text in [
        "192.0.2.1 # a,203.0.113.3",
        "192.0.2.1 ; ssh, 203.0.113.3",
        "v Tor 0.4.8.9\nr n 192.0.2.1",
        "192.0.2.1|nick|9001|Tor 0.4.8.9",
        "64500 | Street #5 | 192.0.2.1 | ssh",
        "add list=x address=192.0.2.1",
        r#"{"version": "1.2.0.4", "ip": "192.0.2.1", "mask": "ffff::", "host": "1.2.0.192.static.example"}"#,
    ] {
        assert_reads(text, &["192.0.2.1"]);
    }
    assert_eq!(refusal("error code: 1015\nYour IP: 192.0.2.1"), Refusal::Message);
    assert_eq!(refusal("Your IP 192.0.2.1 has been rate limited."), Refusal::Message);
    assert_eq!(refusal(r#"{"error": "rate limit exceeded", "ip": "192.0.2.1"}"#), Refusal::Message);
}

#[test]
fn a_log_gives_its_sources() {
    let lines = [
        "Jan  5 10:00:01 gate kernel: [UFW BLOCK] IN=eth0 OUT= SRC=WHO DST=OURS LEN=40 PROTO=TCP DPT=22",
        "Jan  5 10:00:01 gate sshd[812]: Failed password for root from WHO port 4012 ssh2",
        "Jan  5 10:00:01 gate sshd[812]: Connection from WHO port 4012 on OURS port 22",
        "date=2026-01-05 srcip=WHO dstip=OURS action=\"deny\"",
        "WHO - - [05/Jan/2026:10:00:01 +0000] \"GET / HTTP/1.1\" 404 12 \"http://OURS/\" \"Chrome/120.0.0.0\"",
    ];
    let logs = lines.map(|line| format!("{}\n{}\n", line.replace("WHO", "BAD1"), line.replace("WHO", "BAD2")));
    assert_block_both(&logs.each_ref().map(String::as_str));
    assert_advice_works(&[("Scan {TCP} BAD1:4012 -> OURS:22\nScan {TCP} BAD2:4012 -> OURS:22\n", "3")]);
}

#[test]
fn rules_of_other_firewalls_give_the_sources_that_they_block() {
    assert_block_both(&[
        "ufw allow from OURS\nufw deny from BAD1 to any\nufw insert 1 deny from BAD2 to 192.0.2.11 port 22\n",
        "Status: active\n\nTo   Action   From\n--   ------   ----\n22/tcp   ALLOW   OURS\nAnywhere   DENY   BAD1\n\
         192.0.2.11 22   DENY IN   BAD2\n",
        "pass in quick from OURS to any\nblock in quick from BAD1 to any\nblock drop in from BAD2 to 192.0.2.11\n",
        "access-list 101 permit ip host OURS any\naccess-list 101 deny ip host BAD1 any\n\
         access-list 101 deny tcp host BAD2 host 192.0.2.11 eq 22\n",
        "rule family=\"ipv4\" source address=\"BAD1\" drop\nrule family=\"ipv4\" source address=\"OURS\" accept\n\
         rule family=\"ipv4\" source address=\"BAD2\" reject\n",
        "firewall-cmd --add-rich-rule='rule source address=BAD1 drop'\n\
         firewall-cmd --add-rich-rule='rule source address=OURS accept'\n\
         firewall-cmd --add-rich-rule='rule source address=BAD2 reject'\n",
        "netsh advfirewall firewall add rule name=\"spam: BAD1\" dir=in action=block remoteip=BAD1,BAD2\n\
         netsh advfirewall firewall add rule name=\"x\" dir=in action=allow remoteip=OURS\n",
        "acl bad src BAD1 BAD2\nacl trusted_hosts src OURS\nhttp-request deny if bad\n",
        "ip route add blackhole BAD1\nip route add blackhole BAD2/32\n",
        "blocked_ips = [\"BAD1\", \"BAD2\"]\ntrusted_ips = [\"OURS\"]\n",
    ]);
    assert_give(
        Side::Block,
        &[("access-list 1 deny 203.0.113.0 0.0.0.255\naccess-list 1 permit any\n", "203.0.113.0/24")],
    );
}

#[test]
fn yaml_is_read_as_json_is() {
    assert_dialect(
        "yaml",
        &[
            "rules:\n  - action: allow\n    sources:\n      - ip: OURS\n  - action: deny # OURS\n    \
             sources: [BAD1, BAD2]\n",
            "- ip: BAD1\n  action: block\n- ip: OURS\n  action: allow\n- ip: BAD2\n  action: block\n",
            "- ip: BAD1\n- enabled: false\n  ip: OURS\n- ip: BAD2\n  enabled: true\n",
            "- ip: BAD1\n- ip: OURS\n  expires: 2020-01-01\n- ip: BAD2\n  expires: 2030-01-01\n",
        ],
    );
    let (_, problems) = read_with(b"# ours\n- ip: 192.0.2.1\n  active: true\n\n- ip: 192.0.2.300\n", None).unwrap();
    assert_eq!(problems[0].line, 5);
    assert_eq!(refusal("- ip: 192.0.2.1\n  active: true\n".repeat(80_000)), Refusal::TooMuchYaml);
}

#[test]
fn a_mark_on_a_line_of_its_own_is_not_passed_over() {
    assert_refused(&[
        ("[rule]\nip = \"BAD1\"\n[rule]\nip = \"OURS\"\nenabled = false\n", "line 5"),
        ("RemoteIP: BAD1\nAction: Block\n\nRemoteIP: OURS\nAction: Allow\n", "line 5"),
    ]);
}

#[test]
fn a_hosts_file_is_refused() {
    assert_eq!(refusal("127.0.0.1 localhost\n0.0.0.0 ads.example\n0.0.0.0 more.example\n"), Refusal::HostsFile);
}

#[test]
fn a_line_that_takes_a_rule_back_deletes_only_from_its_own_kind_of_list() {
    let rules =
        |kept, undone| format!("{kept} ip host BAD1 any\n{kept} ip host BAD2 any\nno {undone} ip host BAD1 any\n");
    assert_give(Side::Allow, &[(&rules("permit", "deny"), "BAD1 BAD2"), (&rules("permit", "permit"), "BAD2")]);
    assert_give(Side::Block, &[(&rules("deny", "permit"), "BAD1 BAD2"), (&rules("deny", "deny"), "BAD2")]);
}

#[test]
fn yaml_with_counts_is_read_past_the_size_at_which_it_can_be_parsed() {
    let record = |number: u32| format!("- ip: {}\n  count: 3\n", std::net::Ipv4Addr::from_bits(0x2d00_0000 + number));
    let file: String = (0..90_000).map(record).collect();
    assert!(file.len() > 2 << 20);
    assert_eq!(read_with(file.as_bytes(), None).unwrap().0.len(), 90_000);
}

#[test]
fn an_address_in_a_block_comment_is_not_taken() {
    assert_block_both(&[
        "acl bad {\n BAD1;\n /*\n OURS;\n */\n /* OURS; */\n BAD2;\n};\n",
        "- BAD1\n<!--\n- OURS\n-->\n- BAD2\n",
        "<#\nExample: OURS\n#>\nblock BAD1\nblock BAD2\n",
        "{\n /* \"old\":\n [\"OURS\"], */\n \"ips\": [\"BAD1\", \"BAD2\"]\n}\n",
        "path,ip,glob\n/*,BAD1,a\n/a,BAD2,/b/*/\n",
        "BAD1\nBAD2\n/*\n * Whitelist\n */\nOURS\n",
        "Blocked:\nBAD1\nBAD2\nWhitelist:\t# ours\nOURS\n",
        "/*\n bans\n*/\n[{\"ip\": \"BAD1\"},\n{\"ip\": \"OURS\",\n\"enabled\": false},\n{\"ip\": \"BAD2\"}]\n",
        "BAD1\nBAD2\n<!-- Whitelist -->\nOURS\n",
    ]);
    assert_refused(&[("BAD1\n/* Whitelist */\nOURS\n", "heading at line 2")]);
    let (_, problems) = read_with(b"/*\n192.0.2.1\n*/\n192.0.2.2\n192.0.2.300\n", None).unwrap();
    assert_eq!(problems[0].line, 5);
}

#[test]
fn sections_in_braces_are_named_lists() {
    assert_advice_works(&[
        ("acl north {\n BAD1;\n BAD2;\n};\nacl south {\n OURS;\n};\n", "acl north"),
        ("acl north {\n BAD1;\n BAD2;\n};\nacl south { # ours\n OURS;\n};\n", "acl north"),
    ]);
    assert_block_both(&["acl north4 {\n BAD1;\n};\nacl north6 {\n BAD2;\n};\n"]);
}

#[test]
fn one_end_of_a_range_is_a_bad_line() {
    let file = "set subnet 203.0.113.0 255.255.255.0\nset start-ip 192.0.2.0\nset end-ip 192.0.2.255\n";
    let (found, problems) = read_with(file.as_bytes(), None).unwrap();
    assert_eq!(found, ["203.0.113.0/24"]);
    assert_eq!(Vec::from_iter(problems.iter().map(|problem| problem.line)), [2, 3]);
    assert_reads("set start-ip 192.0.2.0-192.0.2.255\n", &["192.0.2.0/24"]);
    assert_block_both(&["block front-end-host BAD1\nblock back-end-host BAD2\n"]);
}

#[test]
fn a_file_that_gives_nothing_shows_its_first_address() {
    assert_refused(&[("# bans\nINSERT INTO bans (ip) VALUES ('BAD1');\n", "line 2")]);
    assert_eq!(refusal("# 192.0.2.1\n"), Refusal::Empty);
}

#[test]
fn an_address_on_the_line_that_opens_a_list_is_not_lost_in_silence() {
    for file in [
        "blocked = [ OURS,\n BAD1,\n BAD2 ]\n",
        "IPS = (\"OURS\",\n \"BAD1\",\n \"BAD2\",\n",
        "acl bad {OURS;\n BAD1;\n BAD2;\n};\n",
    ] {
        let (found, problems) = read_with(spelled_out(file).as_bytes(), None).unwrap();
        assert_eq!((found.len(), problems.len(), problems[0].line), (2, 1, 1), "{file}");
    }
}
