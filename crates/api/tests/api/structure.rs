//! The shape of the source: the imports of each crate's top-level modules point one way.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

/// For each top-level module, the others that it names.
type Imports = BTreeMap<String, BTreeSet<String>>;

fn sources(path: &Path, depth: usize, found: &mut Vec<(usize, String)>) {
    if path.is_dir() {
        fs::read_dir(path).unwrap().for_each(|entry| sources(&entry.unwrap().path(), depth + 1, found));
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        let depth = if path.ends_with("mod.rs") { depth - 1 } else { depth };
        found.push((depth, fs::read_to_string(path).unwrap()));
    }
}

fn first_word(text: &str) -> &str {
    text.trim_start().split(|it: char| !it.is_alphanumeric() && it != '_').next().unwrap()
}

/// The first segment of each path in `text`, which follows `crate::`.
fn first_segments(text: &str) -> Vec<&str> {
    let Some(group) = text.strip_prefix('{') else { return vec![first_word(text)] };
    let (mut segments, mut depth) = (vec![first_word(group)], 0);
    for (index, mark) in group.char_indices() {
        match mark {
            '}' if depth == 0 => break,
            '}' => depth -= 1,
            '{' => depth += 1,
            ',' if depth == 0 => segments.push(first_word(&group[index + 1..])),
            _ => {}
        }
    }
    segments
}

/// The names at the crate's root that a file uses. Its tests may use anything.
fn root_names(source: &str, depth: usize) -> Vec<String> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code: String = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let from_root = code.replace(&"super::".repeat(depth), "crate::");
    from_root.split("crate::").skip(1).flat_map(first_segments).map(str::to_owned).collect()
}

fn imports(src: &Path) -> Imports {
    let read_root = |name| fs::read_to_string(src.join(name));
    let root = read_root("lib.rs").or_else(|_| read_root("main.rs")).unwrap();
    let declared = root.lines().filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod "));
    let modules: Vec<&str> = declared.map(first_word).filter(|name| *name != "tests").collect();
    // What the root exports again counts as its own module's.
    let home = |name: &str| {
        let exports = root.split("pub use ").skip(1).map(|rest| rest.split(';').next().unwrap());
        let has_name = |export: &&str| export.split(|it: char| !it.is_alphanumeric() && it != '_').any(|it| it == name);
        modules
            .iter()
            .copied()
            .find(|module| *module == name)
            .or_else(|| exports.filter(has_name).map(first_word).next())
    };

    let mut imports = Imports::new();
    for module in &modules {
        let mut files = Vec::new();
        let folder = src.join(module);
        sources(&folder.with_extension(if folder.is_dir() { "" } else { "rs" }), 1, &mut files);
        assert!(!files.is_empty(), "{module} has no source");
        let names = files.iter().flat_map(|(depth, source)| root_names(source, *depth)).filter(|name| !name.is_empty());
        let others = names.filter_map(|name| home(&name)).filter(|other| other != module);
        imports.insert(module.to_string(), others.map(str::to_owned).collect());
    }
    imports
}

/// The modules that are in a ring, or that import one.
fn tangled(mut imports: Imports) -> Vec<String> {
    let is_free = |all: &Imports, module: &String| all[module].iter().all(|other| !all.contains_key(other));
    while let Some(free) = imports.keys().find(|module| is_free(&imports, module)).cloned() {
        imports.remove(&free);
    }
    imports.into_keys().collect()
}

#[test]
fn no_crate_has_a_ring_of_imports() {
    let crates = Vec::from_iter(fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/..")).unwrap());
    assert!(crates.len() >= 4);
    for folder in crates {
        let src = folder.unwrap().path().join("src");
        let imports = imports(&src);

        assert!(imports.values().any(|others| !others.is_empty()), "no import was found in {}", src.display());
        assert_eq!(tangled(imports.clone()), [""; 0], "in {}: {imports:#?}", src.display());
    }
}

#[test]
fn a_ring_is_found_however_it_is_spelt() {
    for back in ["use crate::{c::{X, Y}, a::Thing};", "fn f() { super::super::a::g() }", "use crate::Thing;"] {
        let src = tempfile::tempdir().unwrap();
        let write = |name: &str, source: &str| fs::write(src.path().join(name), source).unwrap();
        fs::create_dir(src.path().join("b")).unwrap();
        write("lib.rs", "mod a;\npub mod b;\nmod c;\npub use a::{Other, Thing};");
        write("a.rs", "use super::b;");
        write("c.rs", "// crate::a");
        write("b/mod.rs", "mod inner;");
        write("b/inner.rs", "use super::a;");
        assert_eq!(tangled(imports(src.path())), [""; 0]);
        write("b/inner.rs", back);
        assert_eq!(tangled(imports(src.path())), ["a", "b"], "{back}");
    }
}

#[test]
fn only_reputation_names_the_tables_of_reports_and_scores() {
    let src = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/src"));
    for area in fs::read_dir(src).unwrap().map(|entry| entry.unwrap().path()) {
        let mut files = Vec::new();
        sources(&area, 1, &mut files);
        let tables =
            ["ip_scores", "pair_hours", "report_hours", "FROM reports", "JOIN reports", "FROM pairs", "JOIN pairs"];
        let names_one = files.iter().any(|(_, source)| tables.iter().any(|table| source.contains(table)));
        assert_eq!(names_one, area.ends_with("reputation"), "{}", area.display());
    }
}
