//! Each floor of the runtime imports only from itself and from those below it, and a name means one thing.

use std::{
    collections::HashMap,
    fs,
    path::{Path, PathBuf},
};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The lowest first. docs/architecture.md says what each is for.
const FLOORS: [&[&str]; 8] = [
    &["error", "netlist"],
    &["engine"],
    &["observe"],
    &["analyse"],
    &["export"],
    &["experiment", "network"],
    &["blocks", "fabrics"],
    &["generated", "__private", "__with_verilog", "lib"],
];

fn floor(module: &str) -> usize {
    let floor = FLOORS.iter().position(|floor| floor.contains(&module));
    floor.unwrap_or_else(|| panic!("`{module}` is on no floor"))
}

fn is(token: Option<&TokenTree>, text: &str) -> bool {
    token.is_some_and(|token| token.to_string() == text)
}

/// Every path in `tokens`, with the braces of a `use` multiplied out.
fn paths(tokens: TokenStream, prefix: &[String]) -> Vec<Vec<String>> {
    let tokens = Vec::from_iter(tokens);
    let mut found = Vec::new();
    let mut path = prefix.to_vec();
    for (index, token) in tokens.iter().enumerate() {
        let goes_on = is(tokens.get(index + 1), ":") && is(tokens.get(index + 2), ":");
        match token {
            TokenTree::Punct(colon) if colon.as_char() == ':' => continue,
            // The new name in `use crate::{a as b}` is no import.
            TokenTree::Ident(name)
                if !prefix.is_empty()
                    && (name == "as" || is(tokens.get(index.wrapping_sub(1)), "as")) => {}
            TokenTree::Ident(name) if goes_on => {
                path.push(name.to_string());
                continue;
            }
            TokenTree::Group(group) if index >= 2 && is(tokens.get(index - 2), "mod") => {
                // The first `super` in an inline module only leads to its file.
                let inner = paths(group.stream(), &[]).into_iter();
                found.extend(inner.map(|path| path[usize::from(path[0] == "super")..].to_vec()));
            }
            TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => {
                found.extend(paths(group.stream(), &path))
            }
            TokenTree::Group(group) => found.extend(paths(group.stream(), &[])),
            last if path.is_empty() || is(Some(last), ",") => {}
            last => found.push([path, vec![last.to_string()]].concat()),
        }
        path = prefix.to_vec();
    }
    found
}

/// The module that each name in the crate's root comes from.
fn exports(root: &str) -> HashMap<String, String> {
    let paths = paths(root.parse().unwrap(), &[]).into_iter().filter(|path| path[0] == "self");
    paths.map(|path| (path[path.len() - 1].clone(), path[1].clone())).collect()
}

/// What a file imports from above. Its module is `depth` levels below the root, on the floor `own`.
fn from_above(
    source: &str,
    own: &str,
    depth: usize,
    exports: &HashMap<String, String>,
) -> Vec<String> {
    let mut wrong = paths(source.parse().unwrap(), &[]);
    wrong.retain(|path| {
        let supers = path.iter().take_while(|name| *name == "super").count();
        let name = match path[0].as_str() {
            "crate" => &path[1],
            "super" if supers >= depth => &path[supers],
            _ => return false,
        };
        match name.as_str() {
            "*" => true,
            "xmas_network" => floor(own) < floor("blocks"),
            _ => floor(exports.get(name).unwrap_or(name)) > floor(own),
        }
    });
    wrong.iter().map(|path| path.join("::")).collect()
}

fn check(path: &Path, own: &str, depth: usize, exports: &HashMap<String, String>) -> Vec<String> {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
        return entries.flat_map(|inner| check(&inner, own, depth + 1, exports)).collect();
    }
    if path.extension().is_none_or(|extension| extension != "rs") {
        return Vec::new();
    }
    let depth = depth - usize::from(path.ends_with("mod.rs"));
    let wrong = from_above(&fs::read_to_string(path).unwrap(), own, depth, exports);
    wrong.iter().map(|import| format!("{} imports {import}", path.display())).collect()
}

#[test]
fn no_floor_imports_from_above() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("xmas-runtime/src");
    let exports = exports(&fs::read_to_string(source.join("lib.rs")).unwrap());
    let mut wrong = Vec::new();
    for entry in fs::read_dir(source).unwrap() {
        let path = entry.unwrap().path();
        wrong.extend(check(&path, path.file_stem().unwrap().to_str().unwrap(), 1, &exports));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn an_import_from_above_is_found_however_it_is_written() {
    let exports = exports("pub use self::{analyse::{Deadlock}, engine::oracle::Oracle};");
    let wrong = |source| from_above(source, "observe", 2, &exports);
    assert_eq!(wrong("use crate::{Oracle, engine::View, Deadlock};"), ["crate::Deadlock"]);
    assert_eq!(wrong("fn f() { g(crate::analyse::find()) }"), ["crate::analyse::find"]);
    assert_eq!(
        wrong("use super::{super::export::Diagram, wires};"),
        ["super::super::export::Diagram"]
    );
    assert_eq!(wrong("use crate::{Oracle as Dice, Deadlock as Jam};"), ["crate::Deadlock"]);
    assert_eq!(wrong("use crate::*;"), ["crate::*"]);
}

/// The steps of `analyse/`, the lowest first.
const STEPS: [&[&str]; 8] = [
    &["graphs", "question"],
    &["tables"],
    &["facts"],
    &["rules"],
    &["refute"],
    &["protocol"],
    &["proof", "verdict"],
    &["prove", "verify", "mod"],
];

/// Each Rust file under `path`, with its text.
fn sources(path: &Path) -> Vec<(PathBuf, String)> {
    if path.is_dir() {
        return fs::read_dir(path)
            .unwrap()
            .flat_map(|entry| sources(&entry.unwrap().path()))
            .collect();
    }
    let is_rust = path.extension().is_some_and(|extension| extension == "rs");
    Vec::from_iter(is_rust.then(|| (path.into(), fs::read_to_string(path).unwrap())))
}

#[test]
fn no_step_of_the_analyses_imports_from_a_later_one() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("xmas-runtime/src");
    let step = |name: &str| STEPS.iter().position(|step| step.contains(&name));
    let mut folders = vec![(source.join("export/verilog"), step("facts"))];
    for entry in fs::read_dir(source.join("analyse")).unwrap() {
        let path = entry.unwrap().path();
        let own = step(path.file_stem().unwrap().to_str().unwrap());
        assert!(own.is_some(), "{} is in no step", path.display());
        folders.push((path, own));
    }
    for (folder, own) in folders {
        for (file, text) in sources(&folder) {
            for path in paths(text.parse().unwrap(), &[]) {
                let used = match &path[..] {
                    [_, analyse, name, ..] if analyse == "analyse" => step(name),
                    [first, name, ..] if first == "super" && file == folder.join("mod.rs") => {
                        step(name)
                    }
                    [first, name] if first == "crate" && name == "Verdict" => step("verdict"),
                    _ => None,
                };
                assert!(used <= own, "{} imports {}", file.display(), path.join("::"));
            }
        }
    }
}

#[test]
fn only_the_gate_asks_what_a_closure_has_done() {
    let analyse = Path::new(env!("CARGO_MANIFEST_DIR")).join("xmas-runtime/src/analyse");
    let mut asking = sources(&analyse);
    asking.retain(|(_, text)| {
        ["catch_unwind", "script.refusal", "looks_inside("].iter().any(|word| text.contains(word))
    });
    assert_eq!(
        Vec::from_iter(asking.into_iter().map(|(file, _)| file)),
        [analyse.join("tables/gate.rs")]
    );
}

/// The names of the types that `path` defines outside any function or macro.
fn type_names(path: &Path) -> Vec<String> {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap();
        return entries.flat_map(|entry| type_names(&entry.unwrap().path())).collect();
    }
    if path.extension().is_none_or(|extension| extension != "rs") {
        return Vec::new();
    }
    let file = syn::parse_file(&fs::read_to_string(path).unwrap()).unwrap();
    let names = file.items.iter().filter_map(|item| match item {
        syn::Item::Struct(item) => Some(&item.ident),
        syn::Item::Enum(item) => Some(&item.ident),
        syn::Item::Trait(item) => Some(&item.ident),
        syn::Item::Type(item) => Some(&item.ident),
        _ => None,
    });
    names.map(ToString::to_string).collect()
}

#[test]
fn a_crate_has_one_type_of_each_name() {
    // Both are public: a channel's `Routing`, and that of a `VcMesh`.
    for (name, twice) in
        [("xmas-ir", None), ("xmas-macros", None), ("xmas-runtime", Some("Routing"))]
    {
        let mut names = type_names(&Path::new(env!("CARGO_MANIFEST_DIR")).join(name).join("src"));
        names.sort();
        let repeated = names.chunk_by(PartialEq::eq).filter(|same| same.len() > 1);
        assert_eq!(Vec::from_iter(repeated.map(|same| &same[0])), Vec::from_iter(twice), "{name}");
    }
}
