//! The text that each firewall and proxy loads. Only addresses and the checked set name ever appear in it.

use std::{
    io::Write,
    sync::{Arc, Mutex, OnceLock},
};

use flate2::Crc;
use irdb_core::{Family, Network, wire::ListingReason};
use irdb_lists::{Entries, Entry, Explanation, Listing, table::Piece};
use irdb_service::sync::lock;
use serde::Serialize;
use utoipa::ToSchema;

use super::options::{Format, Options};

/// More formats of one list than this push each other out, and are rendered again.
const FORMATS_KEPT: usize = 4;
/// `create -exist` fails if this differs from the existing set's, so it can never change. It costs no memory.
const IPSET_CAPACITY: u32 = 1 << 24;
/// Apache's load time grows with the square of its lines, and `.htaccess` lines end at 8 KiB.
const APACHE_ENTRIES_PER_LINE: usize = 100;

#[derive(Serialize, ToSchema)]
pub struct BlocklistEntry<'a> {
    ip_or_cidr: Network,
    /// The categories at or over their threshold.
    categories: Vec<&'a str>,
    /// The highest score among them.
    score: Option<f64>,
    reason: ListingReason,
}

/// A piece of a list in one format. Its plain text is not kept, being quicker to write again than to send.
#[derive(Default)]
pub struct Rendered {
    pub length: OnceLock<u64>,
    pub deflated: OnceLock<Deflated>,
}

/// Whole blocks that refer to nothing before them, so that they can stand anywhere in a gzip body.
pub struct Deflated {
    pub bytes: Vec<u8>,
    pub checksum: Crc,
}

/// A piece in each of the formats that were last asked for. A piece outlasts most changes to its list, so one new
/// address is compressed with one piece only.
#[derive(Default)]
struct RenderedPiece(Mutex<Vec<(Arc<str>, Arc<Rendered>)>>);

impl RenderedPiece {
    fn of(&self, format: &Arc<str>) -> Arc<Rendered> {
        let mut known = lock(&self.0);
        let index = known.iter().position(|(name, _)| name == format);
        let found = index.map_or_else(|| (format.clone(), Arc::default()), |index| known.remove(index));
        known.truncate(FORMATS_KEPT - 1);
        known.insert(0, found.clone());
        found.1
    }
}

/// A part of a body.
pub enum Section {
    Fixed(String),
    /// A piece of the list, and how many entries come before it.
    Entries(Arc<Piece<Entry>>, usize),
}

impl Section {
    pub fn entries(&self) -> usize {
        match self {
            Self::Fixed(_) => 0,
            Self::Entries(piece, _) => piece.len(),
        }
    }
}

/// The sections of a body, in order.
#[derive(Default)]
pub struct Outline(pub Vec<Section>);

impl Outline {
    pub fn text(&mut self, text: impl Into<String>) {
        self.0.push(Section::Fixed(text.into()));
    }

    pub fn entries(&mut self, entries: &Entries, family: Option<Family>) {
        let mut before = 0;
        for piece in entries.pieces_of(family) {
            self.0.push(Section::Entries(piece.clone(), before));
            before += piece.len();
        }
    }

    pub fn of(entries: &Entries, options: &Options) -> Self {
        let mut out = Self::default();
        if options.comment {
            out.text("# IRDB blocklist\n");
        }
        let name = &*options.set_name;
        let families = options.family.as_ref().map_or(Family::ALL, std::slice::from_ref);
        match options.format {
            Format::Text | Format::Nginx | Format::NginxGeo | Format::Haproxy | Format::Postfix | Format::Suricata => {
                out.entries(entries, options.family)
            }
            Format::Json => out.json(entries, options.family),
            Format::Apache => out.apache(entries, options.family),
            Format::Ipset => out.ipset(entries, name, families),
            Format::Nftables => out.nftables(entries, name, families),
            Format::Mikrotik => out.mikrotik(entries, name, families),
            Format::Rbldnsd => out.rbldnsd(entries, families),
            Format::SuricataCategories => out.text("1,irdb,Listed by IRDB\n"),
        }
        out
    }

    fn json(&mut self, entries: &Entries, family: Option<Family>) {
        self.text("[");
        self.entries(entries, family);
        self.text("]\n");
    }

    fn apache(&mut self, entries: &Entries, family: Option<Family>) {
        self.text("<RequireAll>\nRequire all granted");
        self.entries(entries, family);
        self.text("\n</RequireAll>\n");
    }

    /// Fills spare sets and swaps them in last, so that a load that stops early changes nothing.
    fn ipset(&mut self, entries: &Entries, name: &str, families: &[Family]) {
        for &family in families {
            let kind = if family == Family::V4 { "inet" } else { "inet6" };
            for role in ['v', 't'] {
                self.text(format!(
                    "create {name}_{role}{family} hash:net family {kind} maxelem {IPSET_CAPACITY} -exist\n"
                ));
            }
            self.text(format!("flush {name}_t{family}\n"));
            self.entries(entries, Some(family));
        }
        families.iter().for_each(|family| self.text(format!("swap {name}_t{family} {name}_v{family}\n")));
        families.iter().for_each(|family| self.text(format!("destroy {name}_t{family}\n")));
    }

    /// One file is one transaction. It touches only the sets, so chains in the same table stay.
    fn nftables(&mut self, entries: &Entries, name: &str, families: &[Family]) {
        self.text(format!("add table inet {name}\n"));
        for &family in families {
            let set = format!("inet {name} {name}_v{family}");
            self.text(format!("add set {set} {{ type ipv{family}_addr; flags interval; }}\nflush set {set}\n"));
            // Empty braces are a syntax error.
            if entries.count(Some(family)) > 0 {
                self.text(format!("add element {set} {{\n"));
                self.entries(entries, Some(family));
                self.text("}\n");
            }
        }
    }

    /// No type of dataset takes both families, so both together are a `combined` one.
    fn rbldnsd(&mut self, entries: &Entries, families: &[Family]) {
        for &family in families {
            if families.len() > 1 {
                self.text(format!("$DATASET ip{family}trie @\n"));
            }
            self.text(":127.0.0.2:Listed by IRDB\n");
            self.entries(entries, Some(family));
        }
    }

    fn mikrotik(&mut self, entries: &Entries, name: &str, families: &[Family]) {
        for &family in families {
            let menu = if family == Family::V4 { "ip" } else { "ipv6" };
            self.text(format!("/{menu} firewall address-list\nremove [find where list=\"{name}_v{family}\"]\n"));
            self.entries(entries, Some(family));
        }
    }
}

/// Writes the entries.
pub enum EntryWriter {
    /// One on each line. `key` tells this format from the others.
    Lines {
        options: Options,
        key: Arc<str>,
    },
    Apache,
    /// As JSON objects. Scores are left out for the ETag, which must not move with decay.
    Explained {
        listing: Box<Listing>,
        with_scores: bool,
    },
    /// As JSON strings.
    Quoted,
}

impl EntryWriter {
    pub fn of(options: &Options, listing: &Listing) -> Self {
        match options.format {
            Format::Json => Self::Explained { listing: listing.clone().into(), with_scores: true },
            Format::Apache => Self::Apache,
            format => Self::Lines { options: options.clone(), key: format!("{format} {}", &*options.set_name).into() },
        }
    }

    /// About a quarter of a megabyte.
    pub fn entries_per_chunk(&self) -> usize {
        if matches!(self, Self::Explained { .. }) { 2048 } else { 12_288 }
    }

    /// Whether the length of a body is worked out before it is sent.
    pub fn is_measured(&self, gzip: bool) -> bool {
        matches!(self, Self::Lines { .. }) || (matches!(self, Self::Apache) && !gzip)
    }

    /// What is remembered of a section's text, if that is the same wherever it stands and whenever it is asked for.
    pub fn rendered(&self, section: &Section) -> Option<Arc<Rendered>> {
        match (self, section) {
            (Self::Lines { key, .. }, Section::Entries(piece, _)) => {
                Some(piece.note.attached::<RenderedPiece>().of(key))
            }
            _ => None,
        }
    }

    pub fn render<'a>(&self, section: &Section, scratch: &'a mut Vec<u8>) -> &'a [u8] {
        scratch.clear();
        self.write(section, scratch);
        scratch
    }

    pub fn write(&self, section: &Section, out: &mut Vec<u8>) {
        let (piece, before) = match section {
            Section::Fixed(text) => return out.extend(text.as_bytes()),
            Section::Entries(piece, before) => (piece, *before),
        };
        let entries = piece.rows().map(|(entry, _)| entry);
        match self {
            Self::Lines { options, .. } => write_lines(out, entries, piece.family(), options),
            Self::Apache => entries.zip(before..).for_each(|(entry, index)| {
                let begins_line = index % APACHE_ENTRIES_PER_LINE == 0;
                write_entry(out, if begins_line { "\nRequire not ip " } else { " " }, entry, "");
            }),
            Self::Quoted => entries.zip(before..).for_each(|(entry, index)| {
                write_entry(out, if index == 0 { "\"" } else { ",\"" }, entry, "\"");
            }),
            Self::Explained { listing, with_scores } => entries.zip(before..).for_each(|(ip_or_cidr, index)| {
                let Explanation { reason, categories, score } = listing.explain(ip_or_cidr);
                let entry = BlocklistEntry { ip_or_cidr, categories, score: score.filter(|_| *with_scores), reason };
                out.extend((index > 0).then_some(b','));
                serde_json::to_writer(&mut *out, &entry).expect("memory takes any text");
            }),
        }
    }
}

fn write_lines(out: &mut Vec<u8>, entries: impl Iterator<Item = Network>, family: Family, options: &Options) {
    let name = &*options.set_name;
    let (start, end) = match options.format {
        Format::Ipset => (format!("add {name}_t{family} "), "\n"),
        Format::Mikrotik => (format!("add list={name}_v{family} address="), "\n"),
        Format::Nftables => (String::new(), ",\n"),
        Format::NginxGeo => (String::new(), " 1;\n"),
        Format::Postfix => (String::new(), " REJECT Listed by IRDB\n"),
        // In the first category, with the worst reputation.
        Format::Suricata => (String::new(), ",1,127\n"),
        Format::Nginx => ("deny ".to_owned(), ";\n"),
        _ => (String::new(), "\n"),
    };
    for entry in entries {
        match options.format {
            // A line that begins with a colon sets the answer for those below it.
            Format::Rbldnsd if family == Family::V6 && entry.to_string().starts_with(':') => {
                write_entry(out, "0", entry, end)
            }
            // HAProxy matches IPv4 clients against IPv6 patterns in mapped form.
            Format::Haproxy if let Some(parts) = entry.around_mapped_space() => {
                parts.for_each(|part| write_entry(out, &start, part, end));
            }
            _ => write_entry(out, &start, entry, end),
        }
    }
}

fn write_entry(out: &mut Vec<u8>, start: &str, entry: Network, end: &str) {
    write!(out, "{start}{entry}{end}").expect("memory takes any text");
}
