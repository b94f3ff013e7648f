//! A list's entry as a decision, and the filters that bouncers put on decisions.

use axum::{extract::FromRequestParts, http::request};
use irdb_core::{Family, Network, wire::ListingReason};
use irdb_lists::{Explanation, Grounds, Listing};

use itertools::Itertools;
use serde::Serialize;
use url::form_urlencoded;
use utoipa::{
    PartialSchema, ToSchema,
    openapi::path::{ParameterBuilder, ParameterIn},
};

use crate::platform::{
    error::{Error, Result},
    http::{Doc, Input},
};

const ORIGIN: &str = "irdb";
const TYPE: &str = "ban";

/// Bouncers read each of these unchecked, in a delete too.
#[derive(Serialize, ToSchema)]
pub struct Decision {
    /// The time left, such as `3h59m58s`.
    duration: String,
    pub id: i64,
    origin: &'static str,
    /// `irdb/`, and then `manual`, `feed`, the categories, or `delisted`.
    scenario: String,
    scope: &'static str,
    #[serde(rename = "type")]
    kind: &'static str,
    pub value: Network,
}

/// As Go writes a duration.
fn duration(seconds: i64) -> String {
    match (seconds / 3600, seconds / 60 % 60, seconds % 60) {
        (0, 0, seconds) => format!("{seconds}s"),
        (0, minutes, seconds) => format!("{minutes}m{seconds}s"),
        (hours, minutes, seconds) => format!("{hours}h{minutes}m{seconds}s"),
    }
}

/// The same for the same value, never 0, and exact as a JSON number. For IPv4, ids are in the list's order.
pub fn id_of(value: Network) -> i64 {
    const FIRST_V6: u64 = 1 << 38;
    let (number, prefix) = (value.first().number(), u64::from(value.prefix()));
    if value.family() == Family::V4 {
        return (u64::from(number as u32) << 6 | prefix).cast_signed();
    }
    let mix = |half: u64| half.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    (FIRST_V6 + (mix(mix(mix((number >> 64) as u64) ^ number as u64) ^ prefix) >> 12)).cast_signed()
}

pub fn scenario(reason: ListingReason, categories: &[impl AsRef<str>]) -> String {
    let mut scenario = String::with_capacity(48) + "irdb/";
    match reason {
        ListingReason::Scored | ListingReason::Banned => {
            scenario.extend(Itertools::intersperse(categories.iter().map(AsRef::as_ref), ","))
        }
        other => scenario.push_str(other.as_str()),
    }
    scenario
}

fn scope_of(value: Network) -> &'static str {
    if value.is_single() { "Ip" } else { "Range" }
}

impl Decision {
    /// In ipset, a timeout of 0 would be for ever.
    pub fn ban(value: Network, scenario: String, seconds: i64) -> Self {
        let (duration, scope) = (duration(seconds.max(1)), scope_of(value));
        Self { duration, id: id_of(value), origin: ORIGIN, scenario, scope, kind: TYPE, value }
    }

    pub fn delete(value: Network) -> Self {
        Self { duration: duration(-1), ..Self::ban(value, "irdb/delisted".into(), 1) }
    }
}

/// A request's query. As in CrowdSec, the first value of a name counts, and an unknown name is ignored.
#[derive(Default)]
pub struct Filter {
    pub startup: bool,
    /// What decisions cover, or with `contains=false` lie inside.
    pub network: Option<Network>,
    pub is_inside: bool,
    pub value: Option<Network>,
    pub limit: Option<usize>,
    pub offset: usize,
    pub id_after: Option<i64>,
    /// It asks for a type or a value that no decision has.
    pub matches_nothing: bool,
    /// The kinds of source that it takes, unless it takes all.
    origins: Option<Grounds>,
    scopes: Vec<String>,
    containing: Vec<String>,
    not_containing: Vec<String>,
}

const PARAMETERS: [(&str, &str); 13] = [
    ("startup", "For the stream: `true` gives the whole list."),
    ("ip", "Decisions that cover this address."),
    ("range", "Decisions that cover this range."),
    ("contains", "`false` asks for those inside `ip` or `range` instead."),
    ("value", "The decision on exactly this."),
    ("scopes", "`ip`, `range` or both. Also spelt `scope`."),
    ("type", "Every decision is a `ban`."),
    ("origins", "`crowdsec` takes scored addresses, `cscli` manual blocks, `CAPI` or `lists` feeds, and `irdb` all."),
    ("scenarios_containing", "Words, with commas between."),
    ("scenarios_not_containing", "Words, with commas between."),
    ("limit", "Not for the stream."),
    ("offset", "Not for the stream."),
    ("id_gt", "Not for the stream."),
];

impl Input for Filter {
    fn describe(doc: &mut Doc) {
        for (name, description) in PARAMETERS {
            let parameter = ParameterBuilder::new()
                .name(name)
                .parameter_in(ParameterIn::Query)
                .required(utoipa::openapi::Required::False);
            doc.parameter(parameter.description(Some(description)).schema(Some(String::schema())).build());
        }
    }
}

impl<S: Sync> FromRequestParts<S> for Filter {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut request::Parts, _: &S) -> Result<Self> {
        let pairs = Vec::from_iter(form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes()));
        let get = |name: &str| {
            pairs.iter().find(|(given, _)| given == name).map(|(_, value)| &**value).filter(|it| !it.is_empty())
        };
        let words =
            |name: &str| Vec::from_iter(get(name).into_iter().flat_map(|all| all.split(',')).map(str::to_lowercase));
        let network = |name: &str| get(name).map(str::parse).transpose().map_err(|why| Error::invalid(name, why));
        let number = |name: &str| {
            get(name).map(str::parse::<u64>).transpose().map_err(|_| Error::invalid(name, "must be a whole number"))
        };

        let (value, origins) = (get("value").map(str::parse::<Network>), words("origins"));
        let names = |known: &[&str]| origins.iter().any(|origin| known.contains(&origin.trim()));
        Ok(Self {
            startup: get("startup") == Some("true"),
            network: network("ip")?.or(network("range")?),
            is_inside: match get("contains").map(str::to_lowercase).as_deref() {
                None | Some("true" | "1" | "t") => false,
                Some("false" | "0" | "f") => true,
                Some(_) => return Err(Error::invalid("contains", "must be true or false")),
            },
            matches_nothing: get("type").is_some_and(|kind| kind != TYPE) || value.as_ref().is_some_and(Result::is_err),
            origins: (!origins.is_empty() && !names(&[ORIGIN])).then(|| Grounds {
                is_scored: names(&["crowdsec"]),
                is_manual: names(&["cscli", "cscli-import", "console"]),
                is_fed: names(&["capi", "lists"]),
            }),
            value: value.and_then(Result::ok),
            limit: number("limit")?.filter(|limit| *limit > 0).map(|limit| limit as usize),
            offset: number("offset")?.unwrap_or(0) as usize,
            id_after: number("id_gt")?.map(|id| id.try_into().unwrap_or(i64::MAX)),
            scopes: [words("scopes"), words("scope")].concat(),
            containing: words("scenarios_containing"),
            not_containing: words("scenarios_not_containing"),
        })
    }
}

impl Filter {
    /// A delete goes by this alone, since the scenario that its ban was sent with is no longer known.
    pub fn takes_value(&self, value: Network) -> bool {
        let is_placed =
            |network: Network| if self.is_inside { network.contains(value) } else { value.contains(network) };
        !self.matches_nothing
            && (self.scopes.is_empty() || self.scopes.iter().any(|scope| scope.eq_ignore_ascii_case(scope_of(value))))
            && self.value.is_none_or(|wanted| wanted == value)
            && self.network.is_none_or(is_placed)
    }

    /// The grounds are worked out only for a bouncer that names origins.
    pub fn takes_grounds(&self, grounds: impl FnOnce() -> Grounds) -> bool {
        self.origins.is_none_or(|wanted| {
            let Grounds { is_manual, is_scored, is_fed } = grounds();
            (wanted.is_manual && is_manual) || (wanted.is_scored && is_scored) || (wanted.is_fed && is_fed)
        })
    }

    /// The ban on a listed value, if this filter takes it.
    pub fn ban(&self, listing: &Listing, value: Network, seconds: i64) -> Option<Decision> {
        let Explanation { reason, categories, .. } = listing.explain(value);
        let ban = Decision::ban(value, scenario(reason, &categories), seconds);
        (self.takes(&ban) && self.takes_grounds(|| listing.grounds(value))).then_some(ban)
    }

    pub fn takes(&self, decision: &Decision) -> bool {
        let has = |word: &String| decision.scenario.contains(word);
        self.takes_value(decision.value)
            && (self.containing.is_empty() || self.containing.iter().any(has))
            && !self.not_containing.iter().any(has)
    }
}
