//! The list reader, through its public functions.

#![allow(clippy::unwrap_used)]

mod documents;
mod files;
mod json;
mod lists;
mod mentions;
mod rbldnsd;
mod read_back;
mod records;
mod rules;
mod samples;
mod saved;
mod support;
mod tables;
mod tools;
mod unexplained;
mod weak_signs;
