//! `hosts.deny` and `hosts.allow`: `daemons : clients [: option ...]`, as hosts_access(5) has it.

use super::{Parsed, statements};
use irdb_core::Network;

use crate::{
    exceptions::without,
    meaning::Meaning,
    sink::{Found, Sink},
    token,
};

const DAEMONS: &str = "all sshd ssh vsftpd proftpd pure-ftpd ftpd telnetd sendmail smtpd imapd popd pop3d dovecot \
                       portmap rpcbind mountd statd lockd snmpd mysqld slapd httpd nrpe tftpd";
/// Each costs a pass over the others.
const MAX_EXCEPTS: usize = 8;

/// The parts between colons. An IPv6 address stands in brackets, where a colon ends nothing.
fn parts(line: &str) -> impl Iterator<Item = &str> {
    let mut is_in_brackets = false;
    line.split(move |c| {
        is_in_brackets = c == '[' || (is_in_brackets && c != ']');
        c == ':' && !is_in_brackets
    })
}

fn items(part: &str) -> impl Iterator<Item = &str> {
    part.split([' ', '\t', ',']).filter(|item| !item.is_empty())
}

pub(super) fn recognises(head: &[&str]) -> bool {
    statements::has_rules(head, |words| {
        let is_known =
            |name: &str| name.starts_with("in.") || DAEMONS.split(' ').any(|it| it.eq_ignore_ascii_case(name));
        let is_name = |name: &str| name.starts_with(char::is_alphabetic);
        let line = words.join(" ");
        let Some((daemons, rest)) = line.split_once(':') else { return false };
        // A log line such as `sshd: Failed password` has words where the clients would be.
        let names_client =
            items(rest).next().is_some_and(|it| it == "ALL" || it.contains(['.', '[']) || token::resembles_address(it));
        names_client
            && items(daemons).all(is_name)
            && (items(daemons).next().is_some_and(is_known) || rest.contains(" EXCEPT "))
    })
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    statements::each(text, sink, |statement, words, sink| {
        let line = words.join(" ");
        let Some((daemons, rest)) = line.split_once(':').filter(|_| !statements::starts_with_address(statement)) else {
            return statements::stray(statement, words, sink);
        };
        // Tools that append to the file write an IPv6 address without its brackets.
        let is_bare_ipv6 = token::parse(rest).is_ok();
        let clients = if is_bare_ipv6 { rest } else { parts(rest).next().unwrap_or_default() };
        let meaning = match &*parts(rest).skip(1).last().unwrap_or_default().trim().to_lowercase() {
            "allow" => Meaning::Allowed,
            "deny" => Meaning::Blocked,
            _ => Meaning::Listed,
        };
        let clients: Vec<&str> = items(clients).collect();
        let mut lists = clients.split(|item| item.eq_ignore_ascii_case("EXCEPT"));
        let (listed, excepts) = (lists.next().unwrap_or_default(), lists.collect::<Vec<_>>());
        let holes = match excepted(&excepts) {
            Ok(holes) => holes,
            Err(reason) => return sink.bad(&format!("has an exception that {reason}"), statement),
        };
        let chain = Some(daemons.trim());
        let networks: Vec<_> = listed.iter().filter_map(|item| client(item)).collect();
        let good: Vec<Network> = networks.iter().flatten().flatten().copied().collect();
        networks.into_iter().filter_map(Result::err).try_for_each(|reason| sink.bad(&reason, statement))?;
        sink.take(Ok(Found { chain, ..Found::new(without(&good, &holes), meaning) }), statement)?;
        sink.take(Ok(Found::new(holes, Meaning::Mentioned)), statement)
    })
}

/// `a EXCEPT b EXCEPT c` is `a EXCEPT (b EXCEPT c)`.
fn excepted(lists: &[&[&str]]) -> Result<Vec<Network>, String> {
    if lists.len() > MAX_EXCEPTS {
        return Err("is nested too deeply".to_owned());
    }
    lists.iter().rev().try_fold(Vec::new(), |inner, list| {
        let networks = list.iter().filter_map(|item| client(item)).collect::<Result<Vec<_>, _>>()?;
        Ok(without(&networks.concat(), &inner))
    })
}

/// `None` for a wildcard such as `ALL`.
fn client(item: &str) -> Option<Result<Vec<Network>, String>> {
    let is_wildcard = ["ALL", "LOCAL", "KNOWN", "UNKNOWN", "PARANOID"].iter().any(|it| it.eq_ignore_ascii_case(item));
    let host = item.rsplit('@').next().unwrap_or(item);
    let subnet = host.strip_suffix('.').and_then(token::leading_octets);
    let whole = host.strip_prefix('[').and_then(|it| it.strip_suffix(']')).unwrap_or(host);
    (!is_wildcard).then(|| subnet.map_or_else(|| token::parse(whole), Ok))
}
