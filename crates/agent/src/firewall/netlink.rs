//! Changes the elements of nftables sets, by the kernel's own protocol.
//!
//! `nft` needs about a kilobyte of memory for each element, and most of a load's time. The numbers are those of
//! `<linux/netlink.h>` and `<linux/netfilter/nf_tables.h>`.

use std::{
    io::{self, ErrorKind, Read},
    net::IpAddr,
};

use irdb_core::Ip;
use socket2::{Domain, Protocol, Socket, Type};

/// So many fit into one message of the size that the kernel takes by default.
pub const MOST_AT_ONCE: usize = 4000;
/// An attribute's length has 16 bits.
const MOST_PER_ATTRIBUTE: usize = 2000;

const AF_NETLINK: i32 = 16;
const SOCK_RAW: i32 = 3;
const NETLINK_NETFILTER: i32 = 12;
const NLMSG_ERROR: u16 = 2;
const NLM_F_REQUEST: u16 = 1;
const NLA_F_NESTED: u16 = 0x8000;
const NFNL_MSG_BATCH_BEGIN: u16 = 16;
const NFNL_MSG_BATCH_END: u16 = 17;
const NFNL_SUBSYS_NFTABLES: u16 = 10;
const NFPROTO_INET: u8 = 1;
const NFTA_SET_ELEM_LIST_TABLE: u16 = 1;
const NFTA_SET_ELEM_LIST_SET: u16 = 2;
const NFTA_SET_ELEM_LIST_ELEMENTS: u16 = 3;
const NFTA_LIST_ELEM: u16 = 1;
const NFTA_SET_ELEM_KEY: u16 = 1;
const NFTA_DATA_VALUE: u16 = 1;

#[derive(Clone, Copy)]
pub enum Action {
    Add = 12,
    Get = 13,
    Delete = 14,
}

/// What to do with some elements of the set of this name.
pub struct Edit(pub Action, pub String, pub Vec<Ip>);

pub struct Netlink {
    socket: Socket,
    table: &'static str,
}

fn message(out: &mut Vec<u8>, kind: u16, attributes: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    // Its length, kind, flags, sequence number and sender, and then the family, version and subsystem.
    out.extend([&[0; 4][..], &kind.to_ne_bytes(), &NLM_F_REQUEST.to_ne_bytes(), &[0; 8]].concat());
    out.extend([[NFPROTO_INET, 0], NFNL_SUBSYS_NFTABLES.to_be_bytes()].concat());
    attributes(out);
    let length = (out.len() - start) as u32;
    out[start..start + 4].copy_from_slice(&length.to_ne_bytes());
}

fn attribute(out: &mut Vec<u8>, kind: u16, content: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.extend([[0; 2], kind.to_ne_bytes()].as_flattened());
    content(out);
    let length = (out.len() - start) as u16;
    out[start..start + 2].copy_from_slice(&length.to_ne_bytes());
    out.resize(out.len().next_multiple_of(4), 0);
}

fn element(out: &mut Vec<u8>, ip: Ip) {
    let octets = |out: &mut Vec<u8>| match ip.addr() {
        IpAddr::V4(ip) => out.extend(ip.octets()),
        IpAddr::V6(ip) => out.extend(ip.octets()),
    };
    let key = |out: &mut Vec<u8>| attribute(out, NFTA_DATA_VALUE, octets);
    attribute(out, NFTA_LIST_ELEM | NLA_F_NESTED, |out| attribute(out, NFTA_SET_ELEM_KEY | NLA_F_NESTED, key));
}

impl Netlink {
    /// For the sets of one table of the `inet` family.
    pub fn open(table: &'static str) -> io::Result<Self> {
        let socket =
            Socket::new(Domain::from(AF_NETLINK), Type::from(SOCK_RAW), Some(Protocol::from(NETLINK_NETFILTER)))?;
        socket.set_nonblocking(true)?;
        Ok(Self { socket, table })
    }

    /// One transaction, of at most [`MOST_AT_ONCE`] elements.
    pub fn commit(&self, edits: &[Edit]) -> io::Result<()> {
        let mut out = Vec::new();
        message(&mut out, NFNL_MSG_BATCH_BEGIN, |_| ());
        edits.iter().for_each(|edit| self.write(&mut out, edit));
        message(&mut out, NFNL_MSG_BATCH_END, |_| ());
        self.exchange(&out)
    }

    pub fn has(&self, set: String, ip: Ip) -> bool {
        let mut out = Vec::new();
        self.write(&mut out, &Edit(Action::Get, set, vec![ip]));
        self.exchange(&out).is_ok()
    }

    fn write(&self, out: &mut Vec<u8>, Edit(action, set, ips): &Edit) {
        for ips in ips.chunks(MOST_PER_ATTRIBUTE) {
            message(out, NFNL_SUBSYS_NFTABLES << 8 | *action as u16, |out| {
                attribute(out, NFTA_SET_ELEM_LIST_TABLE, |out| out.extend(self.table.bytes().chain([0])));
                attribute(out, NFTA_SET_ELEM_LIST_SET, |out| out.extend(set.bytes().chain([0])));
                attribute(out, NFTA_SET_ELEM_LIST_ELEMENTS | NLA_F_NESTED, |out| {
                    ips.iter().for_each(|ip| element(out, *ip))
                });
            });
        }
    }

    /// The kernel does the work within the call that sends, so any error is waiting by the time that returns.
    fn exchange(&self, request: &[u8]) -> io::Result<()> {
        self.socket.send(request)?;
        let (mut outcome, mut reply) = (Ok(()), [0; 20]);
        loop {
            match (&self.socket).read(&mut reply) {
                Ok(_) if reply[4..6] == NLMSG_ERROR.to_ne_bytes() => {
                    let [.., a, b, c, d] = reply;
                    outcome = Err(io::Error::from_raw_os_error(-i32::from_ne_bytes([a, b, c, d])));
                }
                Ok(_) => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => return outcome,
                Err(error) => return Err(error),
            }
        }
    }
}
