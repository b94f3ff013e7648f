//! The bans that reports have asked for, until they end.

use std::sync::OnceLock;

use irdb_core::{Ip, Network, Timestamp};

use crate::table::{Table, Timed, Value};

/// A report's request that its address be listed for a fixed time.
#[derive(Clone, Copy)]
pub struct Ban {
    pub ip: Ip,
    pub category_id: i64,
    /// The first second at which it no longer counts.
    pub until: Timestamp,
}

/// The last ban of an address in one category.
#[derive(Clone, Copy, PartialEq)]
pub struct Row {
    pub category_id: i64,
    pub until: Timestamp,
}

impl Value for Row {
    type Note = OnceLock<Timestamp>;
    const ROWS_PER_PIECE: u64 = 128;
}

impl Timed for Row {
    fn due(self) -> Timestamp {
        self.until
    }
}

/// The bans that have not ended, by address. In each category only the one that ends last is kept.
#[derive(Clone, Default)]
pub struct Bans(pub Table<Row>);

impl Bans {
    /// Takes in new bans, and drops those that have ended. Returns the addresses of both.
    pub fn update(&mut self, new: &[Ban], now: Timestamp) -> Vec<Network> {
        let added = new.iter().map(|&Ban { ip, category_id, until }| (ip.into(), Row { category_id, until }));
        let touched = Vec::from_iter(self.0.due_by(now).chain(added));
        self.0.edit(touched.iter().copied(), |ban, all| {
            let is_outlasted = all.iter().any(|it| it.category_id == ban.category_id && it.until >= ban.until);
            if !is_outlasted {
                all.retain(|it| it.category_id != ban.category_id);
                all.push(ban);
            }
            all.retain(|it| now < it.until);
        });
        touched.into_iter().map(|(address, _)| address).collect()
    }
}
