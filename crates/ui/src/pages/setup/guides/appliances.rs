//! Firewall appliances. These follow the vendors' documentation.

use super::Guide;

pub const PFSENSE: Guide = Guide {
    name: "pfSense",
    is_tested: false,
    steps: &[(
        "First tick “Check certificate of aliases URLs” under System → Advanced → Firewall & NAT, or pfSense sends the \
         token to any server that answers. Under Firewall → Aliases → URLs, add a URL Table (IPs) with this URL. Set \
         the number after the slash to 1: it is the days between updates, and starts at 128. Then block the alias in \
         a WAN rule. For hourly updates, give the URL to pfBlockerNG, with the state ON: FLEX skips the check. pfSense \
         takes the token only in the URL, and logs that when a download fails, so give it a consumer of its own.",
        "{basic_url}/api/v1/blocklist?comment=true",
    )],
};

/// OPNsense logs the URL at every download, so the token stays out of it.
pub const OPNSENSE: Guide = Guide {
    name: "OPNsense",
    is_tested: false,
    steps: &[
        (
            "This needs OPNsense 25.1 or later. First tick “Check certificate of aliases URLs” under Firewall → \
             Settings → Advanced, or it sends the token to any server that answers. Under Firewall → Aliases, add a \
             URL Table (IPs) with this URL. Set its Refresh Frequency, such as 0 days and 1 hour: left empty, the \
             list is never refreshed.",
            "{url}/api/v1/blocklist",
        ),
        ("Set its Authorization to Bearer, with this token. Then apply, and block the alias in a WAN rule.", "{token}"),
    ],
};

pub const FORTIGATE: Guide = Guide {
    name: "FortiGate",
    is_tested: false,
    steps: &[(
        "In the CLI, with Ctrl-V before the ?, which otherwise asks for help. Then deny irdb in a policy.",
        r#"config system external-resource
    edit "irdb"
        set type address
        set resource "{url}/api/v1/blocklist?limit=131072"
        set username "irdb"
        set password "{token}"
        set server-identity-check full
        set refresh-rate 5
    next
end"#,
    )],
};

pub const PALO_ALTO: Guide = Guide {
    name: "Palo Alto",
    is_tested: false,
    steps: &[
        (
            "Under Objects → External Dynamic Lists, add an IP List with this source, and deny it in a rule.",
            "{url}/api/v1/blocklist?limit=50000",
        ),
        (
            "Choose a certificate profile, and turn on client authentication with any user name and this password.",
            "{token}",
        ),
    ],
};

pub const MIKROTIK: Guide = Guide {
    name: "MikroTik",
    is_tested: false,
    steps: &[
        (
            "The router runs what it fetches, so use https only. Upload the root certificate of the API's authority as \
             ca.pem, and import it. Device mode must allow fetch and scheduler.",
            "/certificate import file-name=ca.pem passphrase=\"\"\n/system device-mode print",
        ),
        (
            "Run the first fetch in the terminal, where errors show. Raise the limit if the router has the storage.",
            r#"/system script add name=irdb source={
    /tool fetch url="{url}/api/v1/blocklist\3Fformat=mikrotik&limit=20000" user=irdb password="{token}" check-certificate=yes dst-path=irdb.rsc
    /import file-name=irdb.rsc
}
/system script run irdb"#,
        ),
        (
            "Once that works, schedule it, and drop what comes in from listed addresses. WAN is the interface list of \
             the default configuration.",
            r#"/system scheduler add name=irdb interval=15m on-event="/system script run irdb"
/ip firewall raw add chain=prerouting in-interface-list=WAN src-address-list=irdb_v4 action=drop
/ipv6 firewall raw add chain=prerouting in-interface-list=WAN src-address-list=irdb_v6 action=drop"#,
        ),
    ],
};
