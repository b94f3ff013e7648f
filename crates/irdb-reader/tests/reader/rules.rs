//! The rule syntaxes that are known by name.

use crate::support::*;

#[test]
fn iptables() {
    assert_dialect(
        "iptables",
        &[
            "-P INPUT ACCEPT\n-A INPUT -s BAD1/32 -d OURS/32 -j DROP\n-A INPUT -s BAD2/32 -p tcp -j REJECT\n",
            "[3:120] -A INPUT -s BAD1 -j DROP\n[0:0] -A INPUT -s BAD2 -j DROP\n[0:0] -A INPUT -s OURS -j LOG\n",
            "#!/bin/sh\nIPT=/sbin/iptables\n$IPT -I INPUT 1 --source BAD1,BAD2 \\\n  --jump DROP\n\
             $IPT -A INPUT -s OURS -j ACCEPT\n",
            "sudo iptables -A INPUT -s BAD1 -j DROP; sudo iptables -A INPUT -s OURS -j ACCEPT\n\
             iptables -A INPUT -s OURS -j LOG && iptables -A INPUT -s BAD2 -j DROP\n",
            "-A INPUT -s BAD1 -m comment --comment \"not -s OURS -j ACCEPT\" -j DROP\n-A INPUT -s BAD2 -j DROP\n",
            "iptables -A INPUT -m comment --comment 'was -s OURS -j ACCEPT #1' -s BAD1 -j DROP\n\
             iptables -A INPUT -s BAD2 -j DROP\n",
            "-A INPUT -s ! OURS -j DROP\n-A INPUT -s BAD1 -j DROP\n-A INPUT -s BAD2 -j DROP\n\
             -A OUTPUT -s OURS -j DROP\n",
            "-A INPUT -s BAD1 -j sink\n-A INPUT -s BAD2 -j sink\n-A INPUT -s OURS -j web\n-A sink -j LOG\n\
             -A sink -j DROP\n",
            "iptables -D INPUT -s BAD1 -j DROP\niptables -A INPUT -s BAD1 -j DROP\n\
             iptables -C INPUT -s BAD2 -j DROP || iptables -I INPUT -s BAD2 -j DROP\n",
            "-A INPUT -s BAD1 -j DROP\n-A INPUT -s OURS -j DROP\n-D INPUT -s OURS -j DROP\n-A INPUT -s BAD2 -j DROP\n",
            "*nat\n-A POSTROUTING -s OURS -j MASQUERADE\n-A PREROUTING -j DNAT --to-destination OURS\nCOMMIT\n*filter\n\
             -A INPUT -s BAD1 -j DROP\n-A INPUT -s BAD2 -j DROP\n-A INPUT -d OURS -j DROP\nCOMMIT\n",
            "Chain INPUT (policy ACCEPT 0 packets, 0 bytes)\nnum pkts bytes target prot opt in out source destination\n\
             1 0 0 DROP all -- * * BAD1 OURS\n2 9 1K ACCEPT tcp -- eth0 * OURS 0.0.0.0/0 tcp dpt:22\n\
             3 0 0 DROP 0 -- * * !192.0.2.0/24 0.0.0.0/0\n4 0 0 REJECT 6 -- * * BAD2 0.0.0.0/0\n",
            "Chain INPUT (policy ACCEPT)\ntarget prot opt source destination\nDROP all -- BAD1 anywhere\n\
             DROP all -- BAD2 anywhere\n     all -- OURS anywhere\n",
        ],
    );
    assert_give(
        Side::Block,
        &[
            ("-A INPUT -m iprange --src-range 203.0.113.4-203.0.113.7 -j DROP\n", "203.0.113.4/30"),
            ("-A INPUT -s 203.0.113.1 -j ACCEPT\n-A INPUT -s 203.0.113.0/31 -j DROP\n", "203.0.113.0"),
            ("-A INPUT -s 203.0.113.0/31 -j DROP\n-A INPUT -s 203.0.113.1 -j ACCEPT\n", "203.0.113.0/31"),
            (
                "Chain INPUT (policy ACCEPT)\ntarget prot opt source destination\nDROP all 2001:db8::/32 ::/0\n",
                "2001:db8::/32",
            ),
        ],
    );
}

#[test]
fn rules_that_only_name_destinations_are_taken_on_request() {
    assert_advice_works(&[("-A OUTPUT -d BAD1 -j DROP\n-A OUTPUT -d BAD2 -j REJECT\n", "destination")]);
}

#[test]
fn ipset() {
    assert_dialect(
        "ipset",
        &[
            "create a hash:ip timeout 600\nadd a BAD1 timeout 300 comment \"seen by OURS\"\nadd a BAD2 timeout 0\n",
            "ipset -N a iphash\nipset -A a BAD1\nipset -exist add a BAD2\nipset add a OURS\nipset del a OURS\n",
            "create a hash:ip,port\nadd a BAD1,tcp:22\nadd a BAD2,udp:53\n",
            "add blacklist BAD1\nadd whitelist OURS\nadd blacklist BAD2\n",
            "ipset add x BAD1\nipset add x BAD2\nipset add y OURS\n\
             iptables -A INPUT -m set --match-set y src -j ACCEPT\n\
             iptables -A INPUT -m set --match-set x src -j DROP\n",
            "Name: a\nType: hash:net\nHeader: family inet\nNumber of entries: 3\nMembers:\nBAD1 packets 0 bytes 0\n\
             OURS nomatch\nBAD2\n",
            "root@gate:~# ipset list\nName: banned\nType: hash:ip\nMembers:\nBAD1\nBAD2\n\nName: trusted\n\
             Type: hash:ip\nMembers:\nOURS\n",
            "create a bitmap:ip range 192.0.2.0-192.0.2.255\nadd b BAD1\nadd b BAD2\n",
            "add a BAD1\nipset del a BAD2\nadd a BAD2\n",
        ],
    );
    assert_reads("add a 192.0.2.1 timeout 60 comment \"ssh\"", &["192.0.2.1|ssh|2026-01-01T00:01:00Z"]);
    assert_give(Side::Block, &[("create a hash:ip family inet netmask 24\nadd a 203.0.113.0\n", "203.0.113.0/24")]);
    assert_advice_works(&[("add north BAD1\nadd south OURS\nadd north BAD2\n", "north")]);
}

#[test]
fn nftables() {
    assert_dialect(
        "nftables",
        &[
            "table ip f {\n set a {\n type ipv4_addr\n elements = { BAD1 timeout 1h expires 59m,\n \
             BAD2 comment \"by OURS\" }\n }\n set p {\n type inet_service\n elements = { 22, 80 }\n }\n}\n",
            "table inet f {\n set a { type ipv4_addr; elements = { BAD1, BAD2 } }\n \
             set b { type ipv4_addr; elements = { OURS } }\n chain in {\n ip saddr @b accept\n ip saddr @a drop\n }\n\
             }\n",
            "table inet f {\n chain input {\n ip saddr { BAD1, BAD2 } ip daddr OURS counter drop\n \
             ip saddr != 192.0.2.0/24 tcp dport 22 drop\n ip saddr OURS log\n }\n}\n",
            "table inet f {\n chain input {\n ip saddr vmap { BAD1 : drop, OURS : accept, BAD2 : drop }\n }\n}\n",
            "define bad = {\n BAD1, # OURS\n BAD2,\n}\n",
            "nft add element inet f a '{ BAD1, BAD2, OURS }'\nnft delete element inet f a { OURS }\n",
            "nft add rule ip filter input ip saddr BAD1 drop\nnft insert rule filter input ip saddr BAD2 reject\n",
            "table ip f {\n set a {\n type ipv4_addr . inet_service\n elements = { BAD1 . 22, BAD2 . 80 }\n }\n}\n",
        ],
    );
    assert_refused(&[
        ("table ip f {\n set a {\n elements = { BAD1, 198.51.100.4", "cut off"),
        ("table ip f {\n set a { elements = { OURS } }\n chain c { ip saddr != @a drop; }\n}", "allowlist"),
        ("table ip f {\n set a { elements = { OURS } }\n chain input { ip daddr @a accept; }\n}", "column=destination"),
    ]);
}

#[test]
fn nftables_as_json() {
    let rule = |op: &str, field: &str, right: &str, verdict: &str| {
        let test = format!(r#"{{"op": "{op}", "left": {{"payload": {{"field": "{field}"}}}}, "right": {right}}}"#);
        format!(r#"{{"rule": {{"chain": "input", "expr": [{{"match": {test}}}, {{"{verdict}": null}}]}}}}"#)
    };
    let set = |name: &str, elements: &str| format!(r#"{{"set": {{"name": "{name}", "elem": [{elements}]}}}}"#);
    let files = [
        vec![set("a", r#"{"elem": {"val": "BAD1", "timeout": 60, "expires": 9}}, {"concat": ["BAD2", 22]}"#)],
        vec![
            set("a", r#""BAD1", "BAD2""#),
            set("b", r#""OURS""#),
            rule("==", "saddr", r#""@a""#, "drop"),
            rule("==", "saddr", r#""@b""#, "accept"),
        ],
        vec![
            rule("==", "saddr", r#"{"set": ["BAD1", "BAD2"]}"#, "drop"),
            rule("!=", "saddr", r#""OURS""#, "drop"),
            rule("==", "daddr", r#""OURS""#, "drop"),
        ],
    ];
    for items in files {
        assert_dialect("nftables-json", &[&format!(r#"{{"nftables": [{}]}}"#, items.join(",\n"))]);
    }
}

#[test]
fn mikrotik() {
    assert_dialect(
        "mikrotik",
        &[
            "/ip firewall address-list add list=a address=BAD1\n\
             /ip/firewall/address-list/add list=a address=BAD2 timeout=1d\n",
            "/ip firewall address-list\nadd address=BAD1 comment=\"x address=OURS\" \\\n    list=a\n\
             add address=\\\n    BAD2 list=a\nadd address=OURS \\\n    disabled=yes list=a\n",
            ":do {/ip firewall address-list\n:do {add address=BAD1 list=a} on-error={}\n\
             :do { add address=BAD2 list=a } on-error={}\n",
            "/ip address\nadd address=OURS/24 interface=ether1\n/ip firewall address-list\nadd address=BAD1 list=x\n\
             add address=BAD2 list=x\nadd address=OURS list=y\n/ip firewall filter\n\
             add action=accept chain=input src-address-list=y\nadd action=drop chain=input src-address-list=x\n",
            "/ip firewall filter\nadd action=drop chain=input src-address=BAD1 dst-address=OURS\n\
             add action=drop chain=input src-address=!OURS\nadd action=drop chain=forward src-address=BAD2\n\
             add chain=input src-address=OURS\n",
            "Flags: X - disabled, D - dynamic\n #   LIST   ADDRESS   CREATION-TIME\n \
             0   a   BAD1   jan/05/2026 10:00:00\n 1 X a   OURS\n 2 D ;;; seen by OURS\n     a   BAD2\n",
        ],
    );
    assert_advice_works(&[(
        "add list=north address=BAD1\nadd list=south address=OURS\nadd list=north address=BAD2\n",
        "north",
    )]);
}

#[test]
fn hosts_deny() {
    assert_dialect(
        "hosts.deny",
        &[
            "sshd, vsftpd : BAD1 BAD2 : DENY\nsshd : OURS : ALLOW\nALL : PARANOID\n",
            "ALL: BAD1, \\\n  BAD2\n",
            "ALL EXCEPT sshd: BAD1 BAD2: spawn /bin/logger -n OURS\n",
            "dropbear: BAD1\ndropbear: BAD2\nALL: ALL EXCEPT OURS\n",
        ],
    );
    assert_give(
        Side::Block,
        &[
            ("ALL: 198.51.\n", "198.51.0.0/16"),
            ("ALL: 203.0.113.0/30 EXCEPT 203.0.113.0/31 EXCEPT 203.0.113.1\n", "203.0.113.1 203.0.113.2/31"),
        ],
    );
    assert_refused(&[("ALL: ALL EXCEPT OURS\n", "no entries")]);
}

#[test]
fn postfix() {
    assert_dialect(
        "postfix",
        &[
            "BAD1 REJECT go away, write to OURS\nOURS DUNNO\nBAD2 554 5.7.1 No\n",
            "BAD1/32\tDISCARD\n!192.0.2.0/24\tREJECT\nBAD2/32\tDEFER\n0.0.0.0/0 OK\n",
            "BAD1 550 No thanks\nBAD2 450 Later\nOURS OK\n",
            "Connect:BAD1 REJECT\nConnect:OURS RELAY\nConnect:BAD2 ERROR:550 No\n",
        ],
    );
    assert_give(
        Side::Block,
        &[
            ("203.0.113 REJECT\n", "203.0.113.0/24"),
            ("203.0.113.1 permit\n203.0.113.0/31 reject\n", "203.0.113.0"),
            ("if 203.0.113.0/25\n203.0.113.0/24 REJECT\nendif\n", "203.0.113.0/25"),
            ("[2001:db8::]/32 REJECT\n", "2001:db8::/32"),
        ],
    );
}

#[test]
fn suricata() {
    assert_dialect(
        "suricata",
        &[
            "alert ip [BAD1, BAD2] any -> $HOME_NET any (msg:\"by OURS\"; reference:url,OURS; sid:1;)\n",
            "drop tcp BAD1 any -> OURS [22,80] (sid:1;)\npass ip OURS any -> any any (sid:2;)\n\
             reject ip BAD2 any <> any any (sid:3;)\n",
            "alert tcp $HOME_NET any -> [BAD1,BAD2] 443 (msg:\"C2\"; \\\n sid:1;)\n",
            "drop ip ![OURS,192.0.2.11] any -> any 22 (sid:1;)\ndrop ip [BAD1,[BAD2,!OURS]] any -> any any (sid:2;)\n",
        ],
    );
    assert_give(Side::Block, &[("drop ip [203.0.113.0/31,!203.0.113.1] any -> any any (sid:1;)", "203.0.113.0")]);
}

#[test]
fn ufw() {
    assert_dialect(
        "ufw",
        &["To Action From\n[ 1] 443 DENY OUT OURS\n[ 2] OURS 22 DENY IN BAD1 # OURS\n[ 3] 22 LIMIT OURS\n\
             [ 4] Anywhere REJECT BAD2/tcp\n"],
    );
}

#[test]
fn ipfilter() {
    assert_dialect(
        "ipfilter",
        &["203.000.113.007 - 203.000.113.007 , 000 , a\nOURS - OURS , 200 , b\nBAD2 - BAD2 , 100 , c\n"],
    );
}

#[test]
fn web_servers() {
    assert_dialect(
        "nginx",
        &[
            "deny BAD1; # allow later\nallow OURS;\ndeny BAD2;\nallow all;\n",
            "server {\n listen OURS:80;\n location / { deny BAD1; deny BAD2; proxy_pass http://OURS; }\n}\n",
            "if ($remote_addr = BAD1) { return 403; }\nif ($remote_addr = OURS) {\n set $a 1;\n}\nreturn 403;\n\
             if ($http_x_forwarded_for ~* BAD2) {\n return 444;\n}\n",
            "geo $bad {\n default 0;\n proxy OURS;\n BAD1 1;\n OURS 0;\n BAD2 1;\n}\n",
        ],
    );
    assert_dialect(
        "apache",
        &[
            "Order allow,deny\nAllow from all\nDeny from BAD1 BAD2\nAllow from OURS\n",
            "<RequireAll>\nRequire all granted\nRequire not ip BAD1\nRequire not ip BAD2\n</RequireAll>\n",
            "<RequireNone>\nRequire ip BAD1 BAD2\n</RequireNone>\nRequire ip OURS\n",
        ],
    );
}

#[test]
fn the_allowlist_takes_the_rules_that_allow() {
    let mixed = [
        "allow OURS;\ndeny BAD1;\n",
        "Require ip OURS\nRequire not ip BAD1\n",
        "-A INPUT -s OURS -j ACCEPT\n-A INPUT -s BAD1 -j DROP\n",
        "OURS OK\nBAD1 REJECT\n",
        "add whitelist OURS\nadd blacklist BAD1\n",
        "sshd: OURS\n",
    ];
    assert_give(Side::Allow, &mixed.map(|rules| (rules, "OURS")));
    assert!(matches!(read_into(Side::Allow, b"deny 192.0.2.1;", None), Err(Refusal::OnlyBlocks { .. })));
    assert!(matches!(refusal("allow 192.0.2.1;\ndeny all;"), Refusal::OnlyAllows { .. }));
}

#[test]
fn pf_gives_the_tables_and_macros_that_it_blocks() {
    assert_dialect(
        "pf",
        &[
            "table <a> { BAD1, # OURS\n BAD2 }\n",
            "table <a> persist { BAD1, \\\n BAD2 }\ntable <b> {\n OURS\n}\nblock in from <a>\npass in from <b>\n",
            "me = \"OURS\"\nbad = \"{ BAD1, BAD2 }\"\nblock drop in from $bad to $me\npass out from $me\n",
            "group \"a\" on $ext {\n block in on $ext from BAD1\n block in from BAD2 label \"not OURS\"\n}\n",
            "table <a> { BAD1 }\nanchor x {\n block from { <a> BAD2 } to OURS\n}\nmatch out from any nat-to OURS\n",
        ],
    );
    assert_give(
        Side::Block,
        &[
            ("table <a> { 192.0.2.0/30, !192.0.2.0/31 }\n", "192.0.2.2/31"),
            ("block in on $ext from 192.0.2.0 - 192.0.2.3 to any\n", "192.0.2.0/30"),
            ("block in on $ext from 192.0.2.0 mask 255.255.255.0 to any\n", "192.0.2.0/24"),
        ],
    );
    assert_advice_works(&[("table <north> { BAD1, BAD2 }\ntable <south> { OURS }\n", "north")]);
    assert_refused(&[
        ("table <a> { OURS }\npass in from <a>\n", "only allows"),
        ("table <a> persist { OURS }\nblock in from ! <a>\n", "only allows"),
        ("table <a> { OURS }\npass in from !<a> to any port 22\n", "pass column=a"),
        ("table <a> { OURS }\nblock in from <a> to any port 25\npass in from <a>\n", "pass column=a"),
        ("table <a> { OURS }\nrdr pass from <a> to any port 3389 -> $server\n", "pass column=a"),
        ("me = OURS\ntable <a> { 192.0.2.0/24, !$me }\nblock in from <a>\n", "pass column=a"),
        ("me = OURS\nblock in from $me\n", "is a macro"),
        ("table <a> { BAD1,\n BAD2,\n", "cut off"),
        ("table <a> { 172.16/12 }\n", "line 1 (\"172.16/12\")"),
    ]);
}

#[test]
fn a_lone_set_that_is_both_dropped_and_accepted_needs_a_choice() {
    let rules = "table ip f {\n set office { elements = { BAD1 } }\n chain input {\n \
                 ip saddr @office tcp dport 25 drop\n ip saddr @office accept\n }\n}\n";
    let file = spelled_out(rules);
    assert_eq!(refusal(&file).choices(), ["office"]);
    assert_eq!(read_with(file.as_bytes(), Some("office")).unwrap().0, [spelled_out("BAD1")]);
}
