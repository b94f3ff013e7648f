//! Checks one entry.

use irdb_core::{
    Ip, Network, Role, Timestamp,
    value::Line,
    wire::{EntryKind, ListEntry},
};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::platform::{
    error::{Error, Result, details},
    records::require_future,
};

pub const TOO_WIDE: &str = "is wider than /8 (IPv4) or /16 (IPv6), which needs force";
pub const FOR_ADMINS: &str = "is wider than /8 (IPv4) or /16 (IPv6), which only an admin may add or change";

/// Takes one of `ip` and `cidr`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct EntryInput {
    ip: Option<Ip>,
    /// Stored without its host bits.
    cidr: Option<Network>,
    /// Follows from the address, and is only checked against it.
    kind: Option<EntryKind>,
    pub reason: Line,
    pub expires_at: Option<Timestamp>,
    /// The policies that it counts for. Every policy, unless given.
    #[schema(min_items = 1, max_items = 500)]
    pub policy_ids: Option<Vec<i64>>,
    /// Lets an admin add a subnet wider than /8 (IPv4) or /16 (IPv6).
    #[serde(default)]
    force: bool,
}

impl EntryInput {
    /// What `before` already had needs no new `force`, and may already have expired.
    pub fn network(&self, before: Option<&ListEntry>, role: Role, now: Timestamp) -> Result<Network> {
        let network = match (self.ip, self.cidr, self.kind) {
            (Some(_), Some(_), _) => return Err(Error::invalid("cidr", "must not be given together with ip")),
            (_, None, Some(EntryKind::Subnet)) => return Err(Error::invalid("cidr", "is required for kind subnet")),
            (None, None, _) => return Err(Error::invalid("ip", "is required unless cidr is given")),
            (_, Some(cidr), Some(EntryKind::Ip)) if !cidr.is_single() => {
                return Err(Error::invalid("kind", "must be subnet for this cidr"));
            }
            (Some(ip), None, _) => ip.into(),
            (None, Some(cidr), _) => cidr,
        };
        if network.is_very_wide() && role != Role::Admin {
            return Err(Error::NeedsAdmin(details("cidr", FOR_ADMINS)));
        }
        if network.is_very_wide() && !self.force && before.is_none_or(|before| before.ip_or_cidr != network) {
            return Err(Error::invalid("cidr", TOO_WIDE));
        }
        if before.is_none_or(|before| before.expires_at != self.expires_at) {
            require_future(self.expires_at, now)?;
        }
        Ok(network)
    }
}
