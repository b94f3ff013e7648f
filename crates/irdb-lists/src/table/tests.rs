use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;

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
            let network = some_network(&mut random);
            if random.u8(..4) == 0 {
                let networks = BTreeSet::from_iter((0..random.u8(..12)).map(|_| some_network(&mut random)));
                table.toggle_rows(&Vec::from_iter(networks.iter().map(|network| (*network, Number(0)))));
                for network in networks {
                    if plain.extract_if(.., |(other, _)| *other == network).count() == 0 {
                        plain.insert((network, Number(0)));
                    }
                }
            } else if random.u8(..4) == 0 {
                table.replace(network, network.last().into(), []);
                plain.retain(|(other, _)| !network.contains(*other));
            } else {
                let values = Vec::from_iter((0..random.u8(..3)).map(Number));
                table.set(network, values.clone());
                plain.retain(|(other, _)| *other != network);
                plain.extend(values.into_iter().map(|value| (network, value)));
            }
            assert_eq!(shape(&table), shape(&plain.iter().copied().collect()));
            assert_eq!((table.len(), Vec::from_iter(table.rows())), (plain.len(), Vec::from_iter(plain.clone())));

            let probe = some_network(&mut random);
            let those =
                |test: &dyn Fn(Network) -> bool| Vec::from_iter(plain.iter().copied().filter(|row| test(row.0)));
            assert_eq!(Vec::from_iter(table.within(probe)), those(&|it| probe.contains(it)));
            assert_eq!(Vec::from_iter(table.covering(probe)), those(&|it| it.contains(probe)));
            assert_eq!(Vec::from_iter(table.overlapping(probe)), those(&|it| it.contains(probe) || probe.contains(it)));
        }
    }
}

#[test]
fn a_buffered_table_agrees_with_a_plain_one_while_its_newcomers_move() {
    for seed in 0..20 {
        let mut random = Rng::with_seed(seed);
        let (mut buffered, mut plain) = (Buffered::default(), Table::default());
        for _ in 0..400 {
            let mut edits = Vec::new();
            for _ in 0..random.u8(..6) {
                let (network, first) = (some_network(&mut random), random.u8(..200));
                let values = Vec::from_iter((first..first + random.u8(..4)).map(Number));
                edits.push((network, (Vec::from_iter(plain.get(network)), values.clone())));
                plain.set(network, values);
            }
            buffered.edit(edits, |(old, new), values| assert_eq!(std::mem::replace(values, new), old));
            if random.u8(..8) == 0 {
                buffered.settle_some();
            }
            let probe = some_network(&mut random);
            assert_eq!(buffered.len(), plain.len());
            assert_eq!(Vec::from_iter(buffered.get(probe)), Vec::from_iter(plain.get(probe)));
            assert_eq!(Vec::from_iter(buffered.within(probe)), Vec::from_iter(plain.within(probe)));
            let now = Number(random.u8(..)).due();
            assert_eq!(buffered.next_due(), plain.next_due());
            assert_eq!(Vec::from_iter(buffered.due_by(now)), Vec::from_iter(plain.due_by(now)));
        }
    }
}

#[test]
fn scattered_newcomers_copy_little_of_a_buffered_table_and_stay_few() {
    let mut random = Rng::with_seed(1);
    let mut buffered = Buffered::default();
    for version in 0..300 {
        let before = buffered.settled.clone();
        for _ in 0..100 {
            let address = irdb_core::Ip::from(IpAddr::from(random.u32(..).to_be_bytes()));
            buffered.edit([(address.into(), Number(0))], |value, values| values.push(value));
        }
        buffered.settle_some();
        if version > 250 {
            let old = BTreeSet::from_iter(before.pieces().map(Arc::as_ptr));
            let copied = buffered.settled.pieces().filter(|piece| !old.contains(&Arc::as_ptr(piece))).count();
            assert!(copied < old.len() / 10, "{copied} of {} pieces", old.len());
            assert!(buffered.settled.len() > buffered.len() * 9 / 10);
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
            table.set(some_network(&mut random), random.bool().then_some(Number(0)));
        }
        let [old, new] = [&before, &table].map(|it| BTreeSet::from_iter(it.rows().map(|(network, _)| network)));
        let mut found = Vec::new();
        before.compare(&table, |network, is_new| found.push((network, is_new)));
        assert_eq!(found, Vec::from_iter(old.symmetric_difference(&new).map(|it| (*it, new.contains(it)))));
    }
}

#[test]
fn a_row_is_found_however_unevenly_the_addresses_of_its_piece_are_spread() {
    #[derive(Clone, Copy, PartialEq)]
    struct InLongPieces;

    impl Value for InLongPieces {
        type Note = ();
        const ROWS_PER_PIECE: u64 = 1024;
    }

    let mut random = Rng::with_seed(1);
    let mut address = || {
        let (near, spread) = ([0, 1 << 31, u32::MAX][random.usize(..3)], random.u32(..) >> random.u32(..32));
        Network::from(irdb_core::Ip::from(IpAddr::from((near ^ spread).to_be_bytes())))
    };
    let plain = Vec::from_iter(BTreeSet::from_iter((0..5000).map(|_| address())));
    let table = Table::from_iter(plain.iter().map(|network| (*network, InLongPieces)));
    for probe in plain.iter().copied().chain((0..5000).map(|_| address())) {
        let below: usize = table.pieces().map(|piece| piece.count_below(probe)).sum();
        assert_eq!(below, plain.partition_point(|network| *network < probe), "{probe}");
    }
}
