//! Signs that a row may not be meant, which are too weak to be marks.
//!
//! Such a row is left out with a warning, unless the `column` option asks for its addresses by name.

use super::{names, token};

const MAX_DESCRIPTION_BYTES: usize = 80;
const DESCRIPTIONS: &str = "description desc descr note notes remark remarks details context role label type category \
                            descrição descricao descripción descripcion descrizione beschreibung";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum WeakSign {
    /// A rate limiter gives every visitor a `blocked_until` of 0, and other programs give it to a ban for ever.
    EndOfZero,
    /// Its description calls it the victim, or a machine of the file's owner.
    Victim,
}

/// Whether a name such as `unblock_time` is of the block's end. A 0 for the entry's own, as in `expires`, is never.
pub(super) fn is_end_of_block(name: &str) -> bool {
    let is_bare_until = names::has_word(name, "until till") && !names::has_word(name, "valid active listed");
    is_bare_until || names::has_word(name, "ban banned block blocked unban unblock banend banends blockend blockends")
}

/// Go and MySQL write it as the year 1 and the year 0.
pub(super) fn is_zero(end: &str) -> bool {
    let end = token::bare(end);
    ["0", "0.0", "false"].contains(&end) || end.starts_with("000")
}

pub(super) fn is_description(name: &str) -> bool {
    names::has_word(name, DESCRIPTIONS)
}

/// Whether the text says that and no more, as `Victim IP` does and `Scanned the victim` does not.
pub(super) fn names_a_victim(description: &str) -> bool {
    if description.len() > MAX_DESCRIPTION_BYTES {
        return false;
    }
    let (phrase, aside) = description.split_once('(').unwrap_or((description, ""));
    let (mut is_victim, mut is_owned, mut is_machine) = (false, false, false);
    for word in phrase.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()) {
        match &*word.to_lowercase() {
            "victim" | "vítima" | "vitima" | "víctima" | "victima" | "victime" | "vittima" | "opfer" | "opfers"
            | "slachtoffer" => is_victim = true,
            "our" | "my" => is_owned = true,
            "ip" | "ipv4" | "ipv6" | "address" | "host" | "machine" | "workstation" | "desktop" | "laptop" | "pc"
            | "computer" | "client" | "endpoint" | "device" | "system" | "server" | "vm" | "gateway" | "router"
            | "endereço" | "máquina" | "maquina" | "computador" | "estação" | "dirección" | "equipo" | "adresse"
            | "poste" | "rechner" | "indirizzo" => is_machine = true,
            "the" | "of" | "s" | "own" | "internal" | "local" | "private" | "public" | "source" | "infected"
            | "compromised" | "windows" | "linux" | "web" | "mail" | "office" | "da" | "de" | "do" | "del"
            | "della" | "la" | "du" | "des" => {}
            _ => return false,
        }
    }
    // `Victim: mail server` and `Victim (Example Ltd)` say whom the address attacked.
    let names_another = phrase.contains([':', '=']) || (!aside.is_empty() && !is_machine);
    !names_another && (is_victim || (is_owned && is_machine))
}
