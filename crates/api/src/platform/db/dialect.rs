//! The few things that the two engines spell differently.

use super::Fragment;
use crate::platform::config::Driver;

/// What to do with a row whose unique key is taken.
#[derive(Clone, Copy)]
pub struct Upsert<'a> {
    pub key: &'static str,
    pub replace: &'a [&'static str],
    pub add: &'a [&'static str],
}

impl Driver {
    /// For a statement whose failure ends its transaction. To undo the statement alone, SQLite would first copy each page
    /// that it changes to a file.
    pub(super) fn bulk_insert(self) -> &'static str {
        match self {
            Self::Sqlite => "INSERT OR FAIL",
            Self::MySql => "INSERT",
        }
    }

    /// For a statement that leaves out each row whose unique key is taken.
    pub(super) fn insert_missing(self) -> &'static str {
        match self {
            Self::Sqlite => "INSERT OR IGNORE",
            Self::MySql => "INSERT IGNORE",
        }
    }

    pub(super) fn upsert(self, upsert: Upsert<'_>) -> String {
        let new = |column: &str| match self {
            Self::Sqlite => format!("excluded.{column}"),
            Self::MySql => format!("VALUES({column})"),
        };
        let replaced = upsert.replace.iter().map(|column| format!("{column} = {}", new(column)));
        let added = upsert.add.iter().map(|column| format!("{column} = {column} + {}", new(column)));
        let changes = replaced.chain(added).collect::<Vec<_>>().join(", ");
        match self {
            Self::Sqlite => format!("ON CONFLICT ({}) DO UPDATE SET {changes}", upsert.key),
            Self::MySql => format!("ON DUPLICATE KEY UPDATE {changes}"),
        }
    }

    /// Follows a table's name, to read it through this index whatever the planner's statistics say.
    pub fn by_index(self, index: &'static str) -> Fragment {
        match self {
            Self::Sqlite => fragment!([index] "INDEXED BY {index}"),
            Self::MySql => fragment!([index] "FORCE INDEX ({index})"),
        }
    }

    /// As [`Driver::by_index`], for the `id` column.
    pub fn by_id(self) -> &'static str {
        match self {
            Self::Sqlite => "NOT INDEXED",
            Self::MySql => "FORCE INDEX (PRIMARY)",
        }
    }

    /// An inner join that reads its left table first.
    pub fn ordered_join(self) -> &'static str {
        match self {
            Self::Sqlite => "CROSS JOIN",
            Self::MySql => "STRAIGHT_JOIN",
        }
    }

    /// A time column in Unix time.
    pub fn unix_time(self, column: &'static str) -> Fragment {
        match self {
            Self::Sqlite => fragment!([column] "UNIXEPOCH({column})"),
            Self::MySql => fragment!([column] "TIMESTAMPDIFF(SECOND, '1970-01-01', {column})"),
        }
    }
}
