//! The copy-on-write table, held to a plain set.

#![allow(clippy::unwrap_used)]

use std::{
    collections::BTreeSet,
    sync::{Arc, OnceLock},
};

use fastrand::Rng;
use irdb_core::{Network, Timestamp};
use irdb_lists::table::{Table, Timed, Value};

/// Small pieces, so that most changes meet an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Number(u8);

impl Value for Number {
    type Note = OnceLock<Timestamp>;
    const ROWS_PER_PIECE: u64 = 4;
}

impl Timed for Number {
    fn due(self) -> Timestamp {
        Timestamp::from_unix(self.0.into())
    }
}

fn some_network(random: &mut Rng) -> Network {
    let (host, host_bits) = (random.u8(..64), [0, 0, 0, 1, 2, 5][random.usize(..6)]);
    let text = match random.bool() {
        true => format!("192.0.2.{host}/{}", 32 - host_bits),
        false => format!("2001:db8::{host:x}/{}", 128 - host_bits),
    };
    text.parse().unwrap()
}

fn shape(table: &Table<Number>) -> Vec<Vec<(Network, Number)>> {
    table.pieces().map(|piece| piece.rows().collect()).collect()
}

#[test]
fn a_table_agrees_with_a_plain_set_and_its_pieces_depend_on_its_rows_alone() {
    for seed in 0..20 {
        let mut random = Rng::with_seed(seed);
        let (mut table, mut plain) = (Table::default(), BTreeSet::new());
        for _ in 0..200 {
            let mut edits = Vec::new();
            for _ in 0..random.u8(..8) {
                let (network, first) = (some_network(&mut random), random.u8(..200));
                let old = Vec::from_iter(plain.extract_if(.., |(other, _)| *other == network).map(|(_, value)| value));
                let new = Vec::from_iter((first..first + random.u8(..5).saturating_sub(2)).map(Number));
                plain.extend(new.iter().map(|value| (network, *value)));
                edits.push((network, (old, new)));
            }
            table.edit(edits, |(old, new), values| assert_eq!(std::mem::replace(values, new), old));
            assert_eq!(shape(&table), shape(&plain.iter().copied().collect()));
            assert_eq!((table.len(), Vec::from_iter(table.rows())), (plain.len(), Vec::from_iter(plain.clone())));

            let probe = some_network(&mut random);
            let those =
                |test: &dyn Fn(Network) -> bool| Vec::from_iter(plain.iter().copied().filter(|row| test(row.0)));
            assert_eq!(Vec::from_iter(table.within(probe)), those(&|it| probe.contains(it)));
            assert_eq!(Vec::from_iter(table.covering(probe)), those(&|it| it.contains(probe)));
            assert_eq!(Vec::from_iter(table.overlapping(probe)), those(&|it| it.contains(probe) || probe.contains(it)));
            let now = Number(random.u8(..)).due();
            assert_eq!(table.next_due(), plain.iter().map(|row| row.1.due()).min().unwrap_or(Timestamp::MAX));
            assert_eq!(
                Vec::from_iter(table.due_by(now)),
                Vec::from_iter(plain.iter().copied().filter(|row| row.1.due() <= now))
            );
        }
    }
}

#[test]
fn comparing_two_versions_gives_what_only_one_has() {
    let mut random = Rng::with_seed(1);
    let mut table = Table::default();
    for _ in 0..300 {
        let before = table.clone();
        for _ in 0..random.u8(..6) {
            table.set([(some_network(&mut random), random.bool().then_some(Number(0)))]);
        }
        let [old, new] = [&before, &table].map(|it| BTreeSet::from_iter(it.rows().map(|(network, _)| network)));
        let found = Vec::from_iter(before.differences(&table));
        assert_eq!(found, Vec::from_iter(old.symmetric_difference(&new).map(|it| (*it, new.contains(it)))));
    }
}

#[test]
fn an_edit_copies_only_the_pieces_around_it() {
    let mut random = Rng::with_seed(1);
    let mut table = Table::from_iter(BTreeSet::from_iter((0..400).map(|_| (some_network(&mut random), Number(0)))));
    for _ in 0..100 {
        let before = table.clone();
        table.set([(some_network(&mut random), random.bool().then_some(Number(1)))]);
        let copied = table.pieces().filter(|new| !before.pieces().any(|old| Arc::ptr_eq(old, new)));
        assert!(copied.count() <= 2 && table.pieces().count() > 10);
    }
}
