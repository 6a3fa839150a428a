//! Runs Verilator, Icarus and Yosys on an exported design.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

/// A folder with a design, and perhaps with its test bench.
pub struct Rtl {
    pub folder: PathBuf,
    /// The hand-written files in it.
    pub own_files: Vec<&'static str>,
}

/// Whether a command has succeeded, and all that it has printed.
pub type Outcome = Result<String, String>;

/// Says what is skipped if they are missing. CI sets `XMAS_NEEDS_TOOLS`, and so cannot skip.
pub fn has_tools() -> bool {
    let is_there = |tool: &&str| Command::new(tool).arg("-V").output().is_ok();
    let Some(missing) = ["verilator", "iverilog", "yosys"].iter().find(|tool| !is_there(tool))
    else {
        return true;
    };
    assert!(std::env::var_os("XMAS_NEEDS_TOOLS").is_none(), "`{missing}` is not installed");
    // The test harness would swallow `eprintln!`.
    let note =
        format!("skipped: a check of exported Verilog, since `{missing}` is not installed\n");
    let _ = std::io::Write::write_all(&mut std::io::stderr(), note.as_bytes());
    false
}

impl Rtl {
    pub fn new(name: &str) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("rtl").join(name);
        let _ = std::fs::remove_dir_all(&folder);
        std::fs::create_dir_all(&folder).unwrap();
        Self { folder, own_files: Vec::new() }
    }

    pub fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.folder.join(file)).unwrap()
    }

    pub fn write(&self, file: &str, text: &str) {
        std::fs::write(self.folder.join(file), text).unwrap();
    }

    fn run(&self, tool: &str, arguments: &[&str]) -> Outcome {
        let output = Command::new(tool).args(arguments).current_dir(&self.folder).output().unwrap();
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        if output.status.success() {
            Ok(text)
        } else {
            Err(format!("{tool} in {}:\n{text}", self.folder.display()))
        }
    }

    fn with_files(&self, tool: &str, arguments: &str) -> Outcome {
        self.run(
            tool,
            &Vec::from_iter(
                arguments.split(' ').chain(["design.sv"]).chain(self.own_files.iter().copied()),
            ),
        )
    }

    pub fn icarus(&self) -> Outcome {
        let warnings = self.with_files("iverilog", "-g2012 -s bench -o bench.vvp bench.sv")?;
        assert_eq!(warnings, "");
        self.run("vvp", &["bench.vvp"])
    }

    pub fn verilator(&self) -> Outcome {
        let quick = "-MAKEFLAGS OPT_FAST=-O0 -MAKEFLAGS OPT_GLOBAL=-O0 --x-assign unique --x-initial unique";
        self.with_files("verilator", &format!("--binary --top-module bench {quick} bench.sv"))?;
        self.verilated()
    }

    /// Runs what Verilator has built last.
    pub fn verilated(&self) -> Outcome {
        self.run(self.folder.join("obj_dir/Vbench").to_str().unwrap(), &["+verilator+rand+reset+2"])
    }

    pub fn lint(&self) -> Outcome {
        self.with_files("verilator", "--lint-only -Wall")
    }

    pub fn yosys(&self, flags: &str, script: &str) -> Outcome {
        let read =
            format!("read_verilog -sv {flags} design.sv {}; {script}", self.own_files.join(" "));
        self.run("yosys", &["-p", &read])
    }

    pub fn synthesise(&self) -> Outcome {
        self.yosys(
            "",
            "synth -auto-top; check -assert; select -assert-none t:$_DLATCH* t:$dlatch* t:$_SR_*",
        )
    }

    /// Proves the assertions by induction over one cycle.
    pub fn prove(&self) -> Outcome {
        let script = "prep -auto-top -flatten; memory_map; opt -fast; dffunmap; sat -tempinduct -prove-asserts -set-assumes -maxsteps 3";
        let text = self.yosys("-formal", script)?;
        let finding = text.lines().rfind(|line| {
            line.contains("SUCCESS!") || line.contains("FAIL!") || line.contains("proof failed")
        });
        let finding = format!("{} in {}", finding.unwrap_or("no finding"), self.folder.display());
        if finding.contains("SUCCESS!") { Ok(finding) } else { Err(finding) }
    }

    /// It equals the run in Icarus, has no lint, and synthesises without a latch.
    #[track_caller]
    pub fn assert_sound(&self) {
        for check in [Self::icarus, Self::lint, Self::synthesise] {
            if let Err(text) = check(self) {
                panic!(
                    "{}",
                    Vec::from_iter(
                        text.lines().take(1).chain(
                            text.lines().skip(1.max(text.lines().count().saturating_sub(30)))
                        )
                    )
                    .join("\n")
                );
            }
        }
    }
}
