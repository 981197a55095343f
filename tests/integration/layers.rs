//! The layers of core and of the runner only look down, proofs depend on no search, and no files
//! import each other in a cycle.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::support::{Scratch, repository};

/// From the bottom. A folder that is not listed belongs to the one around it.
const CORE: &str = "capacity/limits error capacity margins progress numerics experiment input sdp \
    design/proof design/search design/pipeline parameters \
    state/model state/proof state/search state/fit state/control state/design state \
    output_error/model output_error/proof output_error/search output_error/identify \
    output_error/design output_error control/forms control/specification control/proof \
    control/search control interface design";
const RUNNER: &str = "config workflow present cli";

/// A module, as the segments of its path.
type Module = Vec<String>;

struct Crate(PathBuf);

impl Crate {
    fn file(&self, module: &[String]) -> Option<PathBuf> {
        let path = self.0.join(module.join("/"));
        let own = path.join(if module.is_empty() { "lib.rs" } else { "mod.rs" });
        [own, path.with_extension("rs")].into_iter().find(|file| file.is_file())
    }

    /// Without its comments and its tests.
    fn code(&self, module: &[String]) -> String {
        let text = std::fs::read_to_string(self.file(module).unwrap()).unwrap();
        let text = text.replace("#[cfg(all(test", "#[cfg(test)]\n");
        let mut parts = text.split("#[cfg(test)]\n");
        let first = parts.next().unwrap().to_owned();
        let is_declaration = |part: &&str| part.lines().next().unwrap().ends_with(';');
        let code = first + &parts.take_while(is_declaration).collect::<String>();
        code.lines().filter(|line| !line.trim().starts_with("//")).collect::<Vec<_>>().join("\n")
    }

    fn modules(&self, parent: Module, all: &mut Vec<Module>) {
        let entries = self.0.join(parent.join("/")).read_dir().into_iter().flatten();
        for path in entries.map(|entry| entry.unwrap().path()) {
            let name = Path::file_stem(&path).unwrap().to_str().unwrap();
            if !["mod", "lib", "main", "tests", "robustness"].contains(&name) {
                let module = [&parent[..], &[name.into()]].concat();
                all.extend(self.file(&module).map(|_| module.clone()));
                self.modules(module, all);
            }
        }
    }

    /// The module that defines what `path` names in the module `from`, through any re-exports.
    fn resolve(&self, from: &[String], path: &str) -> Module {
        let mut module = from.to_vec();
        let segments: Vec<&str> = path.split("::").collect();
        for (index, &segment) in segments.iter().enumerate() {
            let inner = [&module[..], &[segment.into()]].concat();
            match segment {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                _ if self.file(&inner).is_some() => module = inner,
                _ => {
                    let imported = paths(&self.code(&module), "use ");
                    // A path such as `name::name` would resolve to itself for ever.
                    let is_own = |source: &&String| {
                        source.ends_with(&format!("::{segment}"))
                            && !source.starts_with(&format!("{segment}::"))
                    };
                    let source = imported.iter().find(is_own);
                    let Some(source) = source else { return module };
                    return self.resolve(
                        &module,
                        &[&[&**source], &segments[index + 1..]].concat().join("::"),
                    );
                }
            }
        }
        module
    }

    /// Lists the imports that lie on a cycle or between two cycles, as pairs of the importing and
    /// the defining module. Neither a re-export nor the name of a module is an import.
    fn find_cyclic_imports(&self) -> BTreeSet<[String; 2]> {
        let (mut modules, mut imports) = (vec![Vec::new()], BTreeSet::new());
        self.modules(Vec::new(), &mut modules);
        for module in modules {
            let code = self.code(&module);
            let is_reexport = |statement: &str| {
                statement.lines().any(|line| line.starts_with("pub") && line.contains(" use "))
            };
            let code: String =
                code.split_inclusive(';').filter(|text| !is_reexport(text)).collect();
            for path in &list_paths(&code) {
                let target = self.resolve(&module, path);
                if target != module && target.last().map(String::as_str) != path.rsplit("::").next()
                {
                    imports.insert([module.join("/"), target.join("/")]);
                }
            }
        }
        loop {
            let [sources, targets] = [0, 1]
                .map(|end| BTreeSet::from_iter(imports.iter().map(|import| import[end].clone())));
            let count = imports.len();
            imports.retain(|[source, target]| targets.contains(source) && sources.contains(target));
            if imports.len() == count {
                return imports;
            }
        }
    }

    /// Each module's layer and each layer that it names, with the path that names it.
    fn edges<'a>(&self, layers: &[&'a str]) -> Vec<(&'a str, &'a str, String)> {
        let layer = |module: &[String]| {
            let path = module.join("/") + "/";
            layers.iter().copied().find(|layer| path.starts_with(&format!("{layer}/")))
        };
        let (mut modules, mut edges) = (Vec::new(), Vec::new());
        self.modules(Vec::new(), &mut modules);
        for module in modules {
            let own = layer(&module).unwrap_or_else(|| panic!("{module:?} is in no layer"));
            for path in list_paths(&self.code(&module)) {
                let target = layer(&self.resolve(&module, &path));
                edges.extend(target.map(|it| (own, it, format!("{}: {path}", module.join("/")))));
            }
        }
        edges
    }
}

/// Lists the imported and the inline paths of `code` that start with a module.
fn list_paths(code: &str) -> BTreeSet<String> {
    let words = code.split(|letter: char| !letter.is_alphanumeric() && !"_:".contains(letter));
    let inline = words.filter(|word| word.contains("::") && !word.ends_with(':'));
    let all = inline.map(String::from).chain(paths(code, "use "));
    all.filter(|path| path.starts_with(char::is_lowercase)).collect()
}

/// The paths that follow each `start` in `code`, with their braces multiplied out.
fn paths(code: &str, start: &str) -> Vec<String> {
    let mut found = Vec::new();
    for (at, _) in code.match_indices(start).filter(|(at, _)| !code[..*at].ends_with("::")) {
        let (mut open, mut path) = (Vec::<String>::new(), String::new());
        for letter in code[at + start.len()..].chars() {
            match letter {
                _ if letter.is_alphanumeric() || "_:".contains(letter) => path.push(letter),
                '{' if path.ends_with("::") => open.push(path.clone()),
                _ => {
                    let complete =
                        Some(path.trim_end_matches("::self")).filter(|path| !path.ends_with("::"));
                    found.extend(complete.map(String::from));
                    open.pop_if(|_| letter == '}');
                    let Some(prefix) = open.last() else { break };
                    path = prefix.clone();
                }
            }
        }
    }
    found
}

fn assert_look_down(folder: &str, layers: &str) -> Vec<(String, String, String)> {
    let layers: Vec<&str> = layers.split_whitespace().collect();
    let height = |layer: &str| layers.iter().position(|it| *it == layer);
    let edges = Crate(repository(folder).into()).edges(&layers);
    assert!(edges.iter().filter(|edge| edge.0 != edge.1).count() > 100);
    let upward: Vec<_> = edges.iter().filter(|edge| height(edge.1) > height(edge.0)).collect();
    assert!(upward.is_empty(), "{upward:#?}");
    edges.into_iter().map(|(from, to, path)| (from.into(), to.into(), path)).collect()
}

#[test]
fn the_runner_only_looks_down() {
    assert_look_down("runner/src", RUNNER);
}

#[test]
fn core_only_looks_down_and_keeps_its_structures_and_its_proofs_apart() {
    for (from, to, path) in assert_look_down("core/src", CORE) {
        assert!(!(from.starts_with("output_error") && to.starts_with("state")), "{path}");
        let is_trusted = ["/model", "/proof", "/forms"].iter().any(|name| from.ends_with(name));
        assert!(!(is_trusted && (to.ends_with("/search") || to == "design/pipeline")), "{path}");
    }
}

/// Estimators from outside have to state their claims too, so the compiler cannot see to this.
#[test]
fn only_proofs_make_a_proved_claim() {
    let core = Crate(repository("core/src").into());
    let claims =
        ["Claim::proved", "Kind::Proved", "Coverage::Proved", "Kind::Guaranteed", "WithinBounds"];
    let mut modules = Vec::new();
    core.modules(Vec::new(), &mut modules);
    let makes_claim = |module: &&Module| {
        let is_made = |line: &str| {
            claims.iter().any(|it| line.contains(it))
                && !line.contains("==")
                && !line.contains("!=")
        };
        core.code(module).lines().any(is_made)
    };
    let makers: Vec<&Module> = modules.iter().filter(makes_claim).collect();
    assert!(makers.len() >= 4 && makers.iter().all(|it| it[1] == "proof"), "{makers:?}");
}

#[test]
fn no_files_import_each_other_in_a_cycle() {
    for name in ["blas", "core", "logs", "plugins", "python", "runner", "sim"] {
        let imports = Crate(repository(&format!("{name}/src")).into()).find_cyclic_imports();
        assert!(imports.is_empty(), "{name}: {imports:?}");
    }
}

#[test]
fn a_cycle_is_found_through_a_reexport_and_through_a_parent() {
    let count_cyclic_imports = |parent: &str, first: &str, second: &str| {
        let directory = Scratch::new();
        directory.write("src/lib.rs", format!("mod a;\nmod b;\npub use b::B;\n{parent}"));
        directory.write("src/a.rs", first);
        directory.write("src/b.rs", second);
        Crate(directory.path("src")).find_cyclic_imports().len()
    };
    assert_eq!(count_cyclic_imports("", "use crate::B;", "use super::Parent;"), 0);
    assert_eq!(count_cyclic_imports("", "use crate::B;", "use super::{a::A, Parent};"), 2);
    assert_eq!(count_cyclic_imports("fn f() { a::f() }", "use crate::B;", "use super::Parent;"), 3);
    assert_eq!(
        count_cyclic_imports("", "use crate::b::{self};\nfn f() { b::f() }", "use crate::a::A;"),
        2
    );
}
