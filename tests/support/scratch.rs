//! A crate in the target folder, for tests and benchmarks that have to run the compiler.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

/// Where a `path` from the workspace's root is.
pub fn in_workspace(path: &str) -> PathBuf {
    let mut folders = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    folders.find(|it| it.join("Cargo.lock").exists()).expect("there is a lock file").join(path)
}

/// Ends a manifest. Crates that run for long share this one build, which keeps its assertions.
#[allow(dead_code, reason = "the benchmarks have the release profile")]
pub const FAST_RUNTIME: &str =
    "[profile.dev.package]\nxmas-ir.opt-level = 2\nxmas-runtime.opt-level = 2\n";

pub struct Scratch {
    pub folder: PathBuf,
}

impl Scratch {
    /// A crate that depends on `xmas-runtime`. `more` continues its manifest.
    pub fn new(name: &str, more: &str) -> Self {
        let scratch = Self { folder: Path::new(env!("CARGO_TARGET_TMPDIR")).join(name) };
        let runtime = in_workspace("xmas-runtime");
        let manifest = format!(
            "[workspace]\n[package]\nname = \"{name}\"\nedition = \"2024\"\n\
             [dependencies]\nxmas-runtime = {{ path = {runtime:?} }}\n{more}"
        );
        let _ = fs::remove_dir_all(scratch.folder.join("src"));
        scratch.write("Cargo.toml", &manifest);
        scratch.write("Cargo.lock", &fs::read_to_string(in_workspace("Cargo.lock")).unwrap());
        scratch
    }

    pub fn write(&self, file: &str, text: &str) {
        let path = self.folder.join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    /// All scratch crates share it, so the dependencies are built once.
    fn target(&self) -> PathBuf {
        self.folder.with_file_name("target")
    }

    pub fn cargo(&self, arguments: &str) -> Command {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(arguments.split(' ')).current_dir(&self.folder);
        cargo.env("CARGO_TARGET_DIR", self.target()).env("CARGO_NET_OFFLINE", "true");
        cargo.env("CARGO_PROFILE_DEV_DEBUG", "false").env("CARGO_INCREMENTAL", "0");
        cargo
    }

    pub fn binary(&self, profile: &str, name: &str) -> Command {
        Command::new(self.target().join(profile).join(name))
    }
}

/// What `command` prints. It must succeed.
#[track_caller]
pub fn output(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let [out, errors] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{command:?} failed:\n{out}\n{errors}");
    out.into_owned()
}

/// The yardstick's program for a mesh of another side. For 8 it is unchanged.
pub fn yardstick(side: usize) -> String {
    let source = include_str!("../../benches/yardstick/mesh.rs");
    assert!(source.contains("Mesh::<8>") && source.contains("NODES: usize = 64"));
    let source = source.replace("Mesh::<8>", &format!("Mesh::<{side}>"));
    source.replace("NODES: usize = 64", &format!("NODES: usize = {}", side * side))
}
