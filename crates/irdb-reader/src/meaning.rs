//! What a file says of an address, and the words in which files say it.

use super::{names, token};

/// In rising order of weight: of two marks on one row, the later one here holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Meaning {
    /// It is on the list, whichever kind that is.
    #[default]
    Listed,
    /// It has an action that is not known here. That is a bad line if other lines block or allow.
    Unknown,
    Blocked,
    Allowed,
    /// It is cut out of the other entries of its list.
    Excepted,
    /// A command takes it off its list, which undoes only what came before.
    Deleted,
    /// A rule's destination, which is most often the owner's own server.
    Destination,
    /// It is only mentioned, as by a rule that logs or a negated one.
    Mentioned,
    /// A mark such as `enabled` is neither yes nor no, which makes a bad line.
    Unclear,
    /// Disabled, revoked, simulated or over.
    Off,
}

use Meaning::{Allowed, Blocked, Excepted, Listed, Mentioned, Off, Unclear, Unknown};

const MAX_MARK_BYTES: usize = 24;
const TICKS: [&str; 7] = ["x", "X", "✓", "✔", "✔️", "✅", "☑"];
const CROSSES: [&str; 4] = ["✗", "✘", "❌", "☐"];

/// Lower case, without what joins words: `Do not block` is `donotblock`.
pub(super) fn squeezed(text: &str) -> String {
    // East Asian keyboards type the full-width forms.
    let narrow = |c: char| if ('！'..='～').contains(&c) { char::from((c as u32 - 0xfee0) as u8) } else { c };
    let letters = text.chars().filter(|c| c.is_alphanumeric()).map(narrow).flat_map(char::to_lowercase);
    if text.len() <= MAX_MARK_BYTES { letters.collect() } else { String::new() }
}

/// A word that is a verdict wherever it stands by itself.
pub(super) fn of_word(word: &str) -> Option<Meaning> {
    if word.bytes().any(|byte| byte.is_ascii_digit()) {
        // Cisco's routers drop what is routed to this interface.
        return word.eq_ignore_ascii_case("null0").then_some(Blocked);
    }
    let word = squeezed(word);
    // `bloqué` and `autorisé` are known by their stems, since a file in mixed encodings garbles their last letter.
    let stem = word.trim_end_matches(|c: char| !c.is_ascii());
    match if ["bloqu", "autoris"].contains(&stem) { stem } else { &word } {
        "block" | "blocked" | "deny" | "denied" | "drop" | "dropped" | "reject" | "rejected" | "ban" | "banned"
        | "blacklist" | "blacklisted" | "blocklist" | "blocklisted" | "denylist" | "blackhole" => Some(Blocked),
        "sperren" | "gesperrt" | "blockieren" | "blockiert" | "bloquer" | "bloqu" | "bloque" | "bloquear" => {
            Some(Blocked)
        }
        "allow" | "allowed" | "accept" | "accepted" | "permit" | "permitted" | "pass" | "whitelist" | "whitelisted"
        | "allowlist" | "allowlisted" | "safelist" | "trusted" | "donotblock" | "dontblock" | "neverblock" => {
            Some(Allowed)
        }
        "erlauben" | "erlaubt" | "zulassen" | "autoriser" | "autoris" | "autorise" | "permitir" => Some(Allowed),
        "exempt" | "exclude" | "excluded" | "exception" | "nomatch" | "ignore" | "ignored" => Some(Excepted),
        "disabled" | "inactive" | "expired" | "revoked" | "deleted" | "removed" | "unban" | "unbanned" | "unblock"
        | "unblocked" | "delisted" | "falsepositive" | "simulban" | "notblocked" | "deactivated" => Some(Off),
        _ => None,
    }
}

/// The verdict of a title that says nothing else, such as `Allowed hosts` or `Do not block`.
pub(super) fn of_title(title: &str) -> Option<Meaning> {
    let is_filler = |word: &String| names::address(word) || ["list", "hosts", "networks"].contains(&&**word);
    let name: String = names::words(title).into_iter().filter(|word| !is_filler(word)).collect();
    of_word(&name)
}

/// What the name of a list, a chain, a section or a JSON key says of all that is in it.
pub(super) fn of_name(name: &str) -> Option<Meaning> {
    let words = names::words(name);
    let starts = |stems: &str| words.iter().any(|word| stems.split(' ').any(|stem| word.starts_with(stem)));
    let is = |known: &str| words.iter().any(|word| known.split(' ').any(|it| it == word));
    let joined = words.concat();
    let holds = |parts: &str| parts.split(' ').any(|part| joined.contains(part));
    if is("delete deleted remove removed removals expired disabled inactive revoked delisted")
        || starts("unban unblock")
        || holds("falsepositive")
    {
        Some(Off)
    } else if starts("exclu except exempt ignore") {
        Some(Excepted)
    } else if holds("notallow disallow untrust") {
        Some(Blocked)
    } else if holds("whitelist allowlist safelist passlist notblock neverblock noblock dontblock")
        || starts("allow trust permit accept")
        || is("safe good benign friends bypass")
    {
        Some(Allowed)
    } else if holds("blacklist blocklist denylist banlist droplist logdrop blackhole fail2ban")
        || starts("block deny denied drop reject banned malicious attacker abuse spam")
        || is("ban bans bad badips f2b")
    {
        Some(Blocked)
    } else {
        None
    }
}

/// What a column or a field says of its row, going by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mark {
    /// Yes or no, such as `enabled` and `is_whitelisted`.
    Flag { yes: Meaning, no: Meaning, blank: Meaning },
    /// When the row was ended, such as `deleted_at`.
    EndedAt,
    /// What is done with the address, such as `action`.
    Action,
    /// Such as `status` or `type`, which may hold a verdict or anything else.
    State,
}

impl Mark {
    pub fn named(name: &str) -> Option<Self> {
        let is_filler = |word: &str| ["is", "ip", "currently", "still", "should", "flag"].contains(&word);
        let words = names::words(name);
        let words: Vec<&str> = words.iter().map(String::as_str).filter(|word| !is_filler(word)).collect();
        let flag = |yes, no| Some(Self::Flag { yes, no, blank: Listed });
        match &*words.concat() {
            "enabled" | "enable" | "active" | "valid" | "toids" | "enforce" | "enforced" | "aktiv" | "actif"
            | "activo" => flag(Listed, Off),
            "listed" | "malicious" => flag(Blocked, Off),
            "block" | "blocked" | "ban" | "banned" | "deny" | "denied" | "blacklist" | "blacklisted" | "blocklist"
            | "blocklisted" | "sperren" | "gesperrt" | "blockiert" | "bloquer" | "bloqué" | "bloquear" => {
                flag(Blocked, Allowed)
            }
            "disabled" | "disable" | "inactive" | "deleted" | "removed" | "revoked" | "expired" | "simulated"
            | "archived" | "unbanned" | "unblocked" | "falsepositive" | "paused" | "dryrun" => flag(Off, Listed),
            "allow" | "allowed" | "permit" | "permitted" | "erlaubt" | "autorisé" => flag(Allowed, Blocked),
            "whitelist" | "whitelisted" | "allowlist" | "allowlisted" | "trusted" | "safe" | "benign"
            | "donotblock" => flag(Allowed, Listed),
            "ignore" | "ignored" | "exclude" | "excluded" | "exempt" | "negated" | "negate" | "invert" | "skip" => {
                flag(Excepted, Listed)
            }
            _ if is_time_of_ending(&words) => Some(Self::EndedAt),
            _ => Self::ending_in(words.last()?),
        }
    }

    fn ending_in(word: &str) -> Option<Self> {
        match word {
            "action" | "verdict" | "decision" | "disposition" | "remediation" | "aktion" | "accion" | "acción" => {
                Some(Self::Action)
            }
            "status" | "state" | "type" | "kind" | "list" | "mode" | "policy" | "rule" | "access" | "effect"
            | "role" | "classification" | "reputation" | "category" | "permission" | "listtype" | "label"
            | "labels" | "tag" | "tags" => Some(Self::State),
            _ => None,
        }
    }

    /// The mark of a column, going by its name and by the filled cells of its first rows.
    pub fn of_column(name: &str, cells: &[&str]) -> Option<Self> {
        let verdicts: Vec<Meaning> = cells.iter().filter_map(|cell| of_word(cell)).collect();
        let is_ticked = !cells.is_empty() && cells.iter().all(|cell| TICKS.contains(cell));
        match Self::named(name) {
            // Where cells are only ticked here and there, a blank is a no.
            Some(Self::Flag { yes, no, .. }) if is_ticked => Some(Self::Flag { yes, no, blank: no }),
            // Where rows say that they block, one that says something else may well not.
            None | Some(Self::State) if verdicts.contains(&Blocked) && verdicts.len() * 2 >= cells.len() => {
                Some(Self::Action)
            }
            named => named,
        }
    }

    pub fn read(self, value: &str) -> Meaning {
        let value = value.trim();
        let is_blank = matches!(value, "" | "-" | "null" | "NULL" | "None" | "n/a" | "N/A" | "\\N" | "~");
        match self {
            Self::Flag { blank, .. } if is_blank => blank,
            _ if is_blank => Listed,
            Self::Flag { yes, no, .. } => match answer(value) {
                Some(is_yes) => {
                    if is_yes {
                        yes
                    } else {
                        no
                    }
                }
                // Under a name such as `blocked` there may as well be an address, a count or a date.
                None if token::resembles_address(value) => Listed,
                None => of_word(value).unwrap_or(if yes == Blocked { Listed } else { Unclear }),
            },
            Self::EndedAt if value.starts_with("000") || ["0", "false"].contains(&value) => Listed,
            Self::EndedAt => Off,
            Self::Action => of_action(value).unwrap_or(Unknown),
            Self::State => of_state(value).unwrap_or(Listed),
        }
    }
}

/// Such as `deleted_at` and `Date unblocked`.
fn is_time_of_ending(words: &[&str]) -> bool {
    let name = words.concat();
    let ending = ["at", "on", "date"].iter().find_map(|time| name.strip_suffix(time)).or(name.strip_prefix("date"));
    ending.is_some_and(|it| {
        ["deleted", "removed", "revoked", "disabled", "unbanned", "unblocked", "lifted"].contains(&it)
    })
}

/// Whether a flag's value is a yes, if it is a yes or a no.
pub(super) fn answer(value: &str) -> Option<bool> {
    match &*squeezed(value.trim_end_matches(".0")) {
        _ if TICKS.contains(&value) => Some(true),
        _ if CROSSES.contains(&value) => Some(false),
        "true" | "t" | "yes" | "y" | "1" | "on" | "active" | "enabled" | "wahr" | "ja" | "vrai" | "oui" | "si"
        | "sí" | "verdadero" => Some(true),
        "false" | "f" | "no" | "n" | "0" | "off" | "falsch" | "nein" | "faux" | "non" | "falso" => Some(false),
        _ => None,
    }
}

fn of_state(value: &str) -> Option<Meaning> {
    match &*squeezed(value) {
        "benign" | "safe" | "clean" | "harmless" | "good" | "white" => Some(Allowed),
        "captcha" | "challenge" | "jschallenge" | "managedchallenge" | "victim" => Some(Mentioned),
        "off" | "lifted" | "released" | "withdrawn" | "cancelled" | "canceled" | "paused" => Some(Off),
        _ => of_word(value).or_else(|| of_word(value.split(' ').next()?).filter(|meaning| *meaning == Allowed)),
    }
}

fn of_action(value: &str) -> Option<Meaning> {
    // Such as `block-inbound` and `Allow (temporary)`.
    let first_word = value.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    match &*squeezed(value) {
        "ok" | "skip" | "bypass" | "return" | "trust" => Some(Allowed),
        "log" | "monitor" | "watch" | "count" | "none" | "throttle" => Some(Mentioned),
        "delete" | "del" | "remove" => Some(Off),
        "active" | "enabled" => Some(Listed),
        "add" | "malicious" | "black" | "tarpit" | "discard" => Some(Blocked),
        _ => of_state(value).or_else(|| of_word(first_word)),
    }
}
