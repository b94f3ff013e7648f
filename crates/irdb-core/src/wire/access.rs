//! Who may call the API.

use crate::{Ip, Timestamp};

word_enum!(
    /// What a user or an admin token may do. Each role may do all that the ones before it may.
    Role { Viewer = "viewer", Operator = "operator", Admin = "admin" }
);
word_enum!(
    /// Whom a token is for, which decides the routes that accept it. The `service` token is the UI's.
    TokenKind { Reporter = "reporter", Consumer = "consumer", Admin = "admin", Service = "service" }
);
word_enum!(
    /// How a caller was authenticated: by the OIDC provider, as the local admin, or with an admin token.
    IdentitySource { Oidc = "oidc", Local = "local", AdminToken = "admin-token" }
);

wire! {
    /// A client that sends reports of abusive addresses, such as a server or a fail2ban instance.
    pub struct Reporter {
        pub id: i64,
        pub name: String,
        pub description: Option<String>,
        /// What each of its reports adds to a score, before confidence and decay are applied.
        pub trust_weight: f64,
        /// Reports past this many in a clock hour are held.
        pub hourly_limit: Option<u32>,
        pub is_active: bool,
        pub created_at: Timestamp,
        pub created_by_user_id: Option<i64>,
        /// When one of its tokens was last used.
        pub last_seen_at: Option<Timestamp>,
        /// From when it counts as silent, if it sends nothing more. Null if it was never seen.
        pub silent_at: Option<Timestamp>,
        /// Where its last call came from.
        pub last_address: Option<Ip>,
        /// The `User-Agent` of its last call.
        pub last_client: Option<String>,
        /// The policy by which it may look addresses up with AbuseIPDB's protocol. Null for no lookups.
        pub lookup_policy_id: Option<i64>,
    }

    /// A client that fetches one policy's list or checks addresses against it, such as a firewall or a proxy.
    pub struct Consumer {
        pub id: i64,
        pub name: String,
        pub description: Option<String>,
        pub policy_id: i64,
        pub policy_name: String,
        pub is_active: bool,
        /// Whether its tokens also work as `?token=`.
        pub allow_url_token: bool,
        pub created_at: Timestamp,
        pub created_by_user_id: Option<i64>,
        pub last_pulled_at: Option<Timestamp>,
        /// How long it may go without a pull. Null for 15 minutes if it follows its list, and else a day.
        pub stalled_after_seconds: Option<u32>,
        /// Whether its last pull was that of a follower or a bouncer.
        #[serde(default)]
        pub is_following: bool,
        /// From when it counts as stalled, if it pulls no more. Null if it never pulled.
        pub stalled_at: Option<Timestamp>,
        /// Where its last call came from.
        pub last_address: Option<Ip>,
        /// The `User-Agent` of its last call.
        pub last_client: Option<String>,
        /// With CrowdSec's and AbuseIPDB's protocols, a range of up to this many addresses is sent address by address.
        pub expand_ranges_up_to: Option<u32>,
        /// The total number of packets that its bouncers have said they dropped.
        #[serde(default)]
        pub dropped_packets: u64,
        #[serde(default)]
        pub dropped_bytes: u64,
    }

    /// The record of an API token. The token itself is shown only once, when it is created.
    pub struct Token {
        pub id: i64,
        pub kind: TokenKind,
        /// The token's first 13 characters.
        pub prefix: String,
        /// Free text that says where the token is used.
        pub label: Option<String>,
        /// Where its last call came from.
        pub last_address: Option<Ip>,
        /// The `User-Agent` of its last call.
        pub last_client: Option<String>,
        pub reporter_id: Option<i64>,
        pub consumer_id: Option<i64>,
        /// The name of its reporter or consumer.
        pub owner_name: Option<String>,
        pub role: Option<Role>,
        pub expires_at: Option<Timestamp>,
        pub revoked_at: Option<Timestamp>,
        pub last_used_at: Option<Timestamp>,
        pub created_at: Timestamp,
        /// The token itself. Only the reply that creates it has this.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub raw_token: Option<String>,
    }

    /// A person who signs in to the UI, through the OIDC provider or as the local admin.
    pub struct User {
        pub id: i64,
        pub subject: String,
        pub email: Option<String>,
        pub display_name: String,
        /// The role in force: `role_override`, or else what the last sign-in worked out. Null for no access.
        pub role: Option<Role>,
        pub role_override: Option<Role>,
        pub is_local: bool,
        pub is_active: bool,
        pub last_login_at: Option<Timestamp>,
        pub created_at: Timestamp,
    }

    /// Whether a `DELETE` that removes the record for good can succeed.
    pub struct Removable {
        pub removable: bool,
        /// What stands in the way, as a sentence.
        pub reason: Option<String>,
    }

    /// A rule that gives a role to the members of one of the OIDC provider's groups when they sign in.
    pub struct RoleMapping {
        pub id: i64,
        pub group_id: String,
        pub role: Role,
        pub created_at: Timestamp,
    }

    /// The identity and the role with which the caller's requests are made.
    pub struct Me {
        /// Null for an admin token.
        pub user_id: Option<i64>,
        pub email: Option<String>,
        pub display_name: String,
        pub role: Role,
        pub source: IdentitySource,
    }

    /// The user that the `/api/v1/auth` routes return to the UI, with the role in force.
    pub struct SignedInUser {
        pub user_id: i64,
        pub role: Role,
        pub email: Option<String>,
        pub display_name: String,
        pub is_local: bool,
    }
}
