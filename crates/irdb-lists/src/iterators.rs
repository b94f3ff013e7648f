//! A helper for the chains of iterators from which lists are made.

use itertools::Either;

/// Returns the items that `make` gives, or none unless `is_wanted`.
///
/// Flattening an `Option` does the same, but triples an iterator's size. Nested a few times, that made moving the
/// iterators a third of the work of judging an address.
pub fn only_if<I: Iterator>(is_wanted: bool, make: impl FnOnce() -> I) -> Either<I, std::iter::Empty<I::Item>> {
    if is_wanted { Either::Left(make()) } else { Either::Right(std::iter::empty()) }
}
