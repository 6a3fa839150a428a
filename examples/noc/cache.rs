//! Has cargo build a program beside `noc`, against what is built already, and keeps the result.

use std::{
    env,
    fs::{self, File},
    hash::{DefaultHasher, Hash, Hasher},
    io,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use crate::Failure;

/// The example that includes the program.
const EXAMPLE: &str = "noc-shape";

/// The executable of `program`.
pub fn built(program: &str) -> Result<PathBuf, Failure> {
    let own = env::current_exe()?;
    let examples = own.parent().ok_or("`noc` is in no folder")?;
    let cache = examples.join("noc-shapes");
    // What was built beside an earlier `noc` may have an earlier library.
    let mut key = DefaultHasher::new();
    (program, fs::metadata(&own)?.modified()?).hash(&mut key);
    let executable = cache.join(format!("{:016x}{}", key.finish(), env::consts::EXE_SUFFIX));
    if !executable.exists() {
        let cannot =
            |cause: io::Error| format!("cannot build this shape in {}: {cause}", cache.display());
        build(program, &executable, examples).map_err(cannot)?;
    }
    Ok(executable)
}

fn build(program: &str, executable: &Path, examples: &Path) -> io::Result<()> {
    fs::create_dir_all(executable.with_file_name(""))?;
    // The jobs of a cluster may all come at once.
    let lock = File::create(executable.with_file_name("lock"))?;
    lock.lock()?;
    if executable.exists() {
        return Ok(());
    }
    eprintln!("building this shape, which takes some seconds; it is kept for the next time");
    let source = executable.with_extension("rs");
    fs::write(&source, program)?;

    let profile = examples.with_file_name("");
    let is_where_cargo_put_it = examples.ends_with("examples");
    let target = if is_where_cargo_put_it {
        profile.with_file_name("")
    } else {
        executable.with_file_name("target")
    };
    let folder = if cfg!(debug_assertions) { "debug" } else { "release" };
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."));
    cargo.args(["build", "--quiet", "--example", EXAMPLE, "--features", "xmas-examples/shape"]);
    if cfg!(not(feature = "tools")) {
        cargo.args(["--package", "xmas-examples", "--no-default-features"]);
    }
    cargo.args((folder == "release").then_some("--release")).arg("--target-dir").arg(&target);
    cargo.args(env::var("XMAS_CARGO_FLAGS").unwrap_or_default().split_whitespace());
    let output = cargo.env("NOC_SHAPE", &source).stdin(Stdio::null()).output()?;
    if !output.status.success() {
        return Err(io::Error::other(format!(
            "cargo says:\n{}",
            String::from_utf8_lossy(&output.stderr)
        )));
    }
    // Nobody may see half of it.
    let copy = executable.with_extension("part");
    fs::copy(
        target.join(folder).join("examples").join(format!("{EXAMPLE}{}", env::consts::EXE_SUFFIX)),
        &copy,
    )?;
    fs::rename(copy, executable)
}
