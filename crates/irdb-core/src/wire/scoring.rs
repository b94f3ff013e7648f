//! Categories and policies.

use std::collections::BTreeMap;

use crate::{Network, Timestamp, score::DecayFunction};

wire! {
    /// A kind of abuse that can be reported, with the rate at which its reports decay.
    pub struct Category {
        pub id: i64,
        pub slug: String,
        pub name: String,
        pub description: Option<String>,
        pub decay_function: DecayFunction,
        /// The half-life in days if the decay is exponential, or the days to reach zero if it is linear.
        pub decay_param: f64,
        pub is_active: bool,
    }

    /// How a report in a category loses weight with age, as points for drawing a chart.
    pub struct DecayCurve {
        pub decay_function: DecayFunction,
        pub decay_param: f64,
        pub points: Vec<CurvePoint>,
    }

    /// The share of its weight that a report still has at one age.
    pub struct CurvePoint {
        pub age_days: f64,
        /// What is left of a report of weight 1.
        pub factor: f64,
    }

    /// The rules that decide which addresses are on a blocklist. Each consumer gets the list of one policy.
    #[derive(Default, PartialEq)]
    pub struct Policy {
        pub id: i64,
        pub name: String,
        pub description: Option<String>,
        pub include_manual_blocks: bool,
        /// A score lists an address only if this many reporters have reported it within `agreement_days`.
        pub min_reporters: u32,
        pub agreement_days: u32,
        /// Scores within an IPv6 prefix of this length add up, and the prefix is listed.
        pub ipv6_prefix_length: u8,
        /// Whether a score can list an address in private, carrier-grade NAT or unique-local space.
        pub list_private: bool,
        /// Whether a score can list a big public resolver, a DNS root server or Cloudflare's edge.
        pub list_public_services: bool,
        /// Whether a report's `ban_seconds` lists its address for that long, whatever its score.
        pub honour_bans: bool,
        /// An IPv4 /24 is listed while scores list this many of its addresses, and their reports span a day. Null turns
        /// this rule off.
        pub subnet_min_addresses: Option<u32>,
        /// A score lists an address for at most this long after its last report. Null for no limit.
        pub max_listed_days: Option<u32>,
        /// The score at which an address is listed, by category slug. A category that is not here lists nothing.
        #[serde(default)]
        pub thresholds: BTreeMap<String, f64>,
        /// The block feeds that it includes.
        #[serde(default)]
        pub feed_ids: Vec<i64>,
        pub created_at: Timestamp,
    }

    /// The scores at which a policy lists an address, by category slug.
    pub struct Thresholds {
        pub thresholds: BTreeMap<String, f64>,
    }

    /// An address or a prefix whose score reaches a threshold, but that too few reporters have reported.
    pub struct AwaitingAgreement {
        pub ip_or_cidr: Network,
        pub agreement: super::ReporterAgreement,
    }

    /// The size of a saved policy's list as it is now, with a sample of its entries.
    pub struct Preview {
        pub count: u64,
        /// The first 50 entries.
        pub sample: Vec<Network>,
        /// How many addresses or prefixes reach a threshold, and are left out only because too few reporters agree.
        pub awaiting_agreement: u64,
        /// The first 50 of the addresses and prefixes that await agreement.
        pub awaiting_sample: Vec<AwaitingAgreement>,
    }

    /// The list that an unsaved policy would produce, and what saving it would add and remove.
    pub struct DraftPreview {
        pub count: u64,
        /// The first 50 entries.
        pub sample: Vec<Network>,
        /// How many entries saving would add.
        pub added: u64,
        /// How many entries saving would remove.
        pub removed: u64,
        pub added_sample: Vec<Network>,
        pub removed_sample: Vec<Network>,
        /// How many addresses or prefixes reach a threshold, and are left out only because too few reporters agree.
        pub awaiting_agreement: u64,
        /// The first 50 of the addresses and prefixes that await agreement.
        pub awaiting_sample: Vec<AwaitingAgreement>,
    }
}
