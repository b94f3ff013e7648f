//! Why a whole file was refused.

/// How many candidates a message names.
const SHOWN: usize = 8;
const MAX_QUOTED_CHARS: usize = 60;

/// The reason why nothing of a file was taken. Its text completes "The file was refused: …".
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("it is larger than 64 MiB once unpacked")]
    TooLarge,
    #[error("it has more than 2,000,000 entries")]
    TooManyEntries,
    #[error("it is a gzip file that is damaged or cut off")]
    BrokenGzip,
    #[error(
        "it is a document, a workbook other than .xlsx, or an archive within an archive; save it as .xlsx, CSV or text"
    )]
    Archive,
    #[error("it is a binary file; save it as CSV or plain text")]
    Binary,
    #[error("it is a web page or an error message, not a list")]
    WebPage,
    #[error("it is XML that is broken, cut off or nested more than 15 deep at line {0}")]
    BrokenXml(usize),
    #[error("it is XML that uses an entity of its own at line {0}, and entities are never expanded")]
    XmlEntity(usize),
    #[error("it is a workbook with more than 100 sheets, 256 columns or 1,048,576 rows")]
    LargeWorkbook,
    #[error("its sheet {0:?} is named for another kind of list; to take it all the same, pass column={0}")]
    OtherSheet(String),
    #[error("its rules neither only block nor only allow its list {0:?}; to take it all the same, pass column={0}")]
    UnclearList(String),
    #[error(
        "{name} varies from row to row ({values}), and IRDB does not know which of these mean a block; \
         remove the rows that you do not want, or take them all with column={choice}"
    )]
    UnknownStatus { name: String, values: String, choice: String },
    #[error(
        "its numbers in column {size} may be the sizes of subnets, as with {sample}; \
         choose column={address}/{size} for subnets, or column={address} for single addresses"
    )]
    PerhapsSizes { sample: String, address: String, size: String },
    #[error(
        "most of its lines with addresses cannot be read: line {line} ({text:?}) {reason}; \
         correct them, or take only the others with column={choice}"
    )]
    MostlyUnread { line: u32, text: String, reason: String, choice: String },
    #[error("it reads as a message about one address, not as a list")]
    Message,
    #[error("it is JSON that is broken, cut off or nested too deeply at line {0}")]
    BrokenJson(usize),
    #[error("it has no entries")]
    Empty,
    #[error("it has no entries; line {line} ({text:?}) {reason}")]
    OnlyBadLines { line: u32, text: String, reason: String },
    #[error("it has no entries; line {line} ({text:?}) is left out as switched off")]
    OnlyWithdrawn { count: u64, line: u32, text: String },
    #[error("it has unrelated addresses in columns {0} and {1}; choose one with column=")]
    TwoAddressColumns(String, String),
    #[error("it has no column {0:?}; column= takes a header or a number from 1")]
    NoSuchColumn(String),
    #[error("it is an archive that is damaged, cut off, encrypted or packed in a way other than deflate")]
    BrokenArchive,
    #[error("it is an archive of several files ({0}); send one of them")]
    SeveralFiles(String),
    #[error("it is a hosts file, which blocks names and not addresses")]
    HostsFile,
    #[error("it has addresses in several {kind}: {candidates}; choose with {advice}")]
    Ambiguous { kind: &'static str, candidates: String, advice: String, choices: Vec<String> },
    #[error("it has no addresses in {choice:?}; column= takes {candidates}")]
    NoSuchChoice { choice: String, candidates: String },
    #[error("it only allows addresses, as line {line} ({text:?}) does; it belongs on the allowlist")]
    OnlyAllows { line: u32, text: String },
    #[error("it only blocks addresses, as line {line} ({text:?}) does; it does not belong on the allowlist")]
    OnlyBlocks { line: u32, text: String },
    #[error("its rules only name destinations, as line {line} ({text:?}) does; to take those, pass column=destination")]
    OnlyDestinations { line: u32, text: String },
    #[error("it has so many overlapping rules and exceptions that they cannot be worked out")]
    TooManyExceptions,
    #[error("it has more than 10,000 named lists")]
    TooManyLists,
    #[error("it is cut off in the middle of a set")]
    CutOff,
    #[error("it is YAML of more than 2 MiB; save it as JSON or CSV")]
    TooMuchYaml,
    #[error(
        "line {line} ({text:?}) allows, switches off or ends an entry, but not plainly which; \
         save the file as CSV or JSON or, to take every address, pass column=*"
    )]
    LooseMark { line: u32, text: String },
    #[error(
        "the heading at line {line} ({text:?}) may say that the addresses under it are not for this list; \
         remove them, or take every address with column=*"
    )]
    OtherHeading { line: u32, text: String },
    #[error(
        "some of its lines say that they block, but line {line} ({text:?}) does not; \
         remove the lines that you do not want, or take them all with column={choice}"
    )]
    MixedRules { line: u32, text: String, choice: String },
    #[error(
        "line {line} ({text:?}) begins a second table with other columns; \
         save each table as a file of its own, or read every row by the first table's columns with column={choice}"
    )]
    SecondTable { line: u32, text: String, choice: String },
    #[error(
        "it has NUL bytes at line {0} that may cut an address; it is damaged, or it is UTF-16 without a byte-order mark"
    )]
    Damaged(u32),
}

/// A column, a field or a named list that holds addresses.
pub(super) struct Candidate {
    /// As `column=` takes it.
    pub name: String,
    pub sample: String,
}

/// Names come from the file, so they can be of any length.
pub(super) fn shorten(text: &str) -> String {
    text.trim().chars().take(MAX_QUOTED_CHARS).collect()
}

/// The first few, and how many more there are.
pub(super) fn some_of(mut items: impl ExactSizeIterator<Item = String>) -> String {
    let shown = items.by_ref().take(SHOWN).collect::<Vec<_>>().join(", ");
    if items.len() == 0 { shown } else { format!("{shown} and {} more", items.len()) }
}

pub(super) fn describe(candidates: &[Candidate]) -> String {
    some_of(candidates.iter().map(|it| format!("{} (such as {})", shorten(&it.name), shorten(&it.sample))))
}

fn first_names(candidates: &[Candidate]) -> Vec<String> {
    candidates.iter().take(SHOWN).map(|it| shorten(&it.name)).collect()
}

/// Each sheet has a layout of its own, so they are read one at a time.
pub(super) fn several_sheets(candidates: &[Candidate]) -> Refusal {
    let choices = first_names(candidates);
    let advice = format!("column={}, or with a sheet and a column as in column=Sheet1!2", choices.join(" or column="));
    Refusal::Ambiguous { kind: "sheets", candidates: describe(candidates), advice, choices }
}

/// `columns` names the addresses and the numbers, and `sample` has one of each.
pub(super) fn perhaps_sizes(columns: [&str; 2], sample: [&str; 2]) -> Refusal {
    let ([address, size], [first, number]) = (columns.map(shorten), sample.map(shorten));
    Refusal::PerhapsSizes { sample: format!("{number} beside {first}"), address, size }
}

impl Refusal {
    /// Returns the values of the `column` option that would settle this refusal.
    pub fn choices(&self) -> Vec<String> {
        let number = |label: &String| label.split(' ').next().unwrap_or_default().to_owned();
        match self {
            Self::Ambiguous { choices, .. } => choices.clone(),
            Self::TwoAddressColumns(first, second) => vec![number(first), number(second), "*".to_owned()],
            Self::UnknownStatus { choice, .. }
            | Self::MostlyUnread { choice, .. }
            | Self::SecondTable { choice, .. }
            | Self::MixedRules { choice, .. } => vec![choice.clone()],
            Self::PerhapsSizes { address, size, .. } => vec![format!("{address}/{size}"), address.clone()],
            Self::OtherSheet(name) | Self::UnclearList(name) => vec![name.clone()],
            Self::OnlyDestinations { .. } => vec!["destination".to_owned()],
            Self::LooseMark { .. } | Self::OtherHeading { .. } => vec!["*".to_owned()],
            _ => Vec::new(),
        }
    }

    pub(super) fn ambiguous(kind: &'static str, candidates: &[Candidate]) -> Self {
        let mut choices = first_names(candidates);
        let advice = format!("column={} or, for all of them, column=*", choices.join(" or column="));
        choices.push("*".to_owned());
        Self::Ambiguous { kind, candidates: describe(candidates), advice, choices }
    }

    /// Two columns or fields that may be one list, the ends of ranges, or a source and a destination.
    pub(super) fn perhaps_ranges(kind: &'static str, candidates: &[Candidate], ends: [&str; 2]) -> Self {
        let [first, second] = ends.map(shorten);
        let advice = format!(
            "column=* for all of them, column={first}-{second} if they are the ends of ranges, \
             or column={first} or column={second} for one alone"
        );
        let choices = vec!["*".to_owned(), format!("{first}-{second}"), first, second];
        Self::Ambiguous { kind, candidates: describe(candidates), advice, choices }
    }

    pub(super) fn no_such_choice(choice: &str, candidates: &[Candidate]) -> Self {
        let candidates = if candidates.is_empty() { "nothing in this file".to_owned() } else { describe(candidates) };
        Self::NoSuchChoice { choice: choice.to_owned(), candidates }
    }
}
