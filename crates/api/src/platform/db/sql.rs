//! A statement with its values. Only constants, and fragments made of constants, are ever SQL; all else is bound.

use irdb_core::{
    Ip, Network, Role, Timestamp,
    score::DecayFunction,
    value::{Description, EventId, ExternalId, Line, Name, Slug},
    wire::{
        ActorKind, AlertEvent, AlertState, DeliveryStatus, EntryKind, FeedKind, JobName, Protocol, RunStatus,
        TokenKind, TriggeredBy, WebhookFormat,
    },
};

/// The most rows or keys in an ordinary statement. Each count up to it is a prepared statement that a connection caches.
pub const ROWS_PER_STATEMENT: usize = 64;
/// The same for a large write.
pub const LONGEST_RUN: usize = 512;

/// How many of the rows or keys that are `left` the next statement of a large write takes.
///
/// Each statement is a trip to another thread or to the server. Powers of two keep the statements to cache few. The
/// short ones come first, so that the database is soon at work while the longer ones are made.
pub fn next_run(left: usize) -> usize {
    match left % ROWS_PER_STATEMENT {
        0 if left > 0 => (1 << left.trailing_zeros()).min(LONGEST_RUN),
        odd => odd,
    }
}

/// The items, cut by [`next_run`].
pub fn runs<T>(mut items: &[T]) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || items.split_off(..next_run(items.len())).filter(|run| !run.is_empty()))
}

/// `sql!("… ? … ?", a, b)`, or `sql!([table] "… {table} … ?", a)` with pieces of [`SqlText`] named in front.
macro_rules! sql {
    ([$($name:ident),*] $text:literal $(, $value:expr)* $(,)?) => {
        $crate::platform::db::Sql::new(fragment!([$($name),*] $text), values![$($value),*].into())
    };
    ($text:literal $(, $value:expr)* $(,)?) => {
        sql!([] $text $(, $value)*)
    };
}

/// As `sql!`, for a part of a statement that has no values.
macro_rules! fragment {
    ([$($name:ident),*] $text:literal) => {{
        // Through `concat!` the text can capture no variable, so this fails to compile unless the names match.
        let _ = format_args!(concat!($text) $(, $name = "")*);
        $crate::platform::db::Fragment::new($text, &[$((concat!("{", stringify!($name), "}"), &$name)),*])
    }};
}

macro_rules! values {
    ($($value:expr),* $(,)?) => {
        [$($crate::platform::db::Bind::value(&$value)),*]
    };
}

/// `fields! { column: value, … }`
macro_rules! fields {
    ($($column:ident: $value:expr),* $(,)?) => {
        $crate::platform::db::Fields(vec![$((stringify!($column), $crate::platform::db::Bind::value(&$value))),*])
    };
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Null,
    Int(i64),
    Real(f64),
    Text(String),
    Blob(Vec<u8>),
    Time(Timestamp),
}

/// What may become part of a statement. No string that is made at run time is one.
pub trait SqlText: Sync {
    fn text(&self) -> &str;
}

impl SqlText for &'static str {
    fn text(&self) -> &str {
        self
    }
}

#[derive(Clone, Debug)]
pub struct Fragment(pub(super) String);

impl Fragment {
    /// `text`, with each mark in it replaced. Use `fragment!`.
    pub fn new(text: &'static str, parts: &[(&'static str, &dyn SqlText)]) -> Self {
        Self(parts.iter().fold(text.to_owned(), |text, (mark, part)| text.replace(mark, part.text())))
    }

    pub fn number(number: usize) -> Self {
        Self(number.to_string())
    }

    pub fn columns(names: &[&'static str]) -> Self {
        Self(names.join(", "))
    }
}

impl SqlText for Fragment {
    fn text(&self) -> &str {
        &self.0
    }
}

#[derive(Clone, Debug, Default)]
pub struct Sql {
    pub(super) text: String,
    pub(super) values: Vec<Value>,
}

impl Sql {
    pub fn new(text: Fragment, values: Vec<Value>) -> Self {
        Self { text: text.0, values }
    }

    /// `(?, ?, …)`, for `IN`. Of no items, a list that matches nothing.
    pub fn list<T: Bind>(items: impl IntoIterator<Item = T>) -> Self {
        let values: Vec<Value> = items.into_iter().map(|item| item.value()).collect();
        Self { text: if values.is_empty() { "(NULL)".to_owned() } else { placeholders(values.len()) }, values }
    }

    /// `(a OR b …)`. Of no conditions, one that is false.
    pub fn any(conditions: impl IntoIterator<Item = Self>) -> Self {
        let any = conditions.into_iter().reduce(|any, next| any.then(sql!("OR")).then(next));
        sql!("(").then(any.unwrap_or_else(|| sql!("1 = 0"))).then(sql!(")"))
    }

    pub fn then(mut self, more: Self) -> Self {
        self.text.push(' ');
        self.text.push_str(&more.text);
        self.values.extend(more.values);
        self
    }

    /// Adds `AND <condition>`, which has one `?`, if there is a value for it.
    pub fn and(self, condition: impl SqlText, value: Option<impl Bind>) -> Self {
        match value {
            Some(value) => self.then(sql!([condition] "AND {condition}", value)),
            None => self,
        }
    }
}

pub(super) fn placeholders(count: usize) -> String {
    format!("(?{})", ",?".repeat(count.saturating_sub(1)))
}

/// Columns with their values, for an insert or an update.
pub struct Fields(pub Vec<(&'static str, Value)>);

impl Fields {
    pub fn with(mut self, more: Self) -> Self {
        self.0.extend(more.0);
        self
    }

    pub fn insert_into(self, table: &'static str) -> Sql {
        let (columns, values): (Vec<&str>, Vec<Value>) = self.0.into_iter().unzip();
        let text = format!("INSERT INTO {table} ({}) VALUES {}", columns.join(", "), placeholders(values.len()));
        Sql { text, values }
    }

    pub fn update(self, table: &'static str, id: i64) -> Sql {
        let (columns, values): (Vec<&str>, Vec<Value>) = self.0.into_iter().unzip();
        let text = format!("UPDATE {table} SET {} = ?", columns.join(" = ?, "));
        Sql { text, values }.then(sql!("WHERE id = ?", id))
    }
}

pub trait Bind {
    fn value(&self) -> Value;
}

macro_rules! bind {
    ($($($type:ty),+ => |$it:ident| $value:expr;)+) => {
        $($(impl Bind for $type {
            fn value(&self) -> Value {
                let $it = self;
                $value
            }
        })+)+
    };
}

bind! {
    Value => |it| it.clone();
    i64 => |it| Value::Int(*it);
    bool, u8, u32 => |it| Value::Int((*it).into());
    u64, usize => |it| Value::Int((*it).try_into().unwrap_or(i64::MAX));
    f64 => |it| Value::Real(*it);
    str, String, Description, EventId, ExternalId, Line, Name, Slug => |it| Value::Text(it[..].to_owned());
    ActorKind, DecayFunction, EntryKind, FeedKind, JobName, Role, RunStatus, TokenKind, TriggeredBy
        => |it| Value::Text(it.as_str().to_owned());
    AlertEvent, AlertState, DeliveryStatus, Protocol, WebhookFormat => |it| Value::Text(it.as_str().to_owned());
    Vec<u8> => |it| Value::Blob(it.clone());
    Ip => |it| Value::Blob(it.to_bin().into());
    Network => |it| Value::Blob(it.pack().into());
    Timestamp => |it| Value::Time(*it);
}

impl<T: Bind> Bind for Option<T> {
    fn value(&self) -> Value {
        self.as_ref().map_or(Value::Null, T::value)
    }
}

impl<T: Bind + ?Sized> Bind for &T {
    fn value(&self) -> Value {
        T::value(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_take_every_item_and_come_in_few_lengths() {
        let lengths = |count: usize| Vec::from_iter(runs(&vec![(); count]).map(<[()]>::len));
        assert_eq!(lengths(1000), [40, 64, 128, 256, 512]);
        for count in 0..3000 {
            assert_eq!(lengths(count).iter().sum::<usize>(), count);
            assert!(lengths(count).iter().all(|length| *length <= 64 || [128, 256, 512].contains(length)));
        }
    }
}
