//! Notices a log that is of no use as it is.

use serde::{Deserialize, Serialize};

use crate::recognise::Meaning;

const MOST_UNKNOWN_IN_A_ROW: u32 = 200;
/// A log is behind a CDN when this many of its last 128 requests came from one.
const PROXIED_REQUESTS: u32 = 16;

#[derive(Default, Serialize, Deserialize)]
pub struct Health {
    unknown_in_a_row: u32,
    /// One bit for each of the last requests.
    #[serde(skip)]
    proxied: u128,
}

impl Health {
    pub fn note(&mut self, meaning: &Meaning) {
        match meaning {
            Meaning::Unrelated => {}
            Meaning::Unknown => self.unknown_in_a_row = self.unknown_in_a_row.saturating_add(1),
            _ => {
                *self =
                    Self { unknown_in_a_row: 0, proxied: self.proxied << 1 | u128::from(*meaning == Meaning::Proxied) }
            }
        }
    }

    /// A whole sentence or two, on the log of this name.
    pub fn problem(&self, name: &str) -> Option<String> {
        if self.unknown_in_a_row >= MOST_UNKNOWN_IN_A_ROW {
            return Some(format!(
                "The log {name} has stopped matching: its last {MOST_UNKNOWN_IN_A_ROW} lines were not understood."
            ));
        }
        (self.proxied.count_ones() >= PROXIED_REQUESTS).then(|| {
            format!(
                "The log {name} has the addresses of a CDN, Cloudflare, and those requests are not reported. To log the \
                 visitor, give nginx `real_ip_header CF-Connecting-IP` and `set_real_ip_from` for Cloudflare's ranges, or \
                 give Apache's mod_remoteip `RemoteIPHeader CF-Connecting-IP` and `RemoteIPTrustedProxy`."
            )
        })
    }
}
