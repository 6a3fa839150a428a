//! Waveforms, read back with `wellen`.

use std::{collections::BTreeMap, fmt, io};

use xmas_runtime::{Network, Probe, Waveform, Wires, xmas_network};

use crate::{credits::CreditLink, mesh::Mesh, panic_of, stuck_response};

/// For each signal by its full name, its value at each time. The last time only ends the file.
fn read(vcd: &[u8]) -> BTreeMap<String, BTreeMap<u64, String>> {
    let mut waveform = wellen::simple::read_from_reader(io::Cursor::new(vcd.to_vec())).unwrap();
    let hierarchy = waveform.hierarchy();
    let variables: Vec<_> = hierarchy
        .all_vars()
        .map(|it| (hierarchy[it].full_name(hierarchy), hierarchy[it].signal_ref()))
        .collect();
    waveform.load_signals(&variables.iter().map(|&(_, signal)| signal).collect::<Vec<_>>());
    let times = waveform.time_table().split_last().map_or(&[][..], |(_, times)| times);
    let values = |signal| {
        let signal = waveform.get_signal(signal).unwrap();
        (0..)
            .zip(times)
            .map(|(index, &time)| {
                let text = signal.get_value_at(&signal.get_offset(index).unwrap(), 0).to_string();
                // It makes a character of each escaped byte.
                (time, String::from_utf8(text.chars().map(|byte| byte as u8).collect()).unwrap())
            })
            .collect()
    };
    variables.into_iter().map(|(name, signal)| (name, values(signal))).collect()
}

/// Records `cycles` cycles, and checks that the file has exactly what the wires had.
fn round_trip(
    mut net: impl Network,
    name: &str,
    cycles: u64,
) -> BTreeMap<String, BTreeMap<u64, String>> {
    let (mut vcd, mut expected) = (Vec::new(), BTreeMap::<_, BTreeMap<_, _>>::new());
    let mut waveform = Waveform::new(&mut vcd);
    net.watch(cycles, &mut |wires: &Wires| {
        waveform.observe(wires);
        for channel in wires.channels() {
            let mut note = |signal, value| {
                expected
                    .entry(format!("{name}.{}.{signal}", channel.path()))
                    .or_default()
                    .insert(wires.cycle(), value)
            };
            note("irdy", u8::from(channel.irdy()).to_string());
            note("trdy", u8::from(channel.trdy()).to_string());
            note("data", channel.debug_data().map_or("-".into(), |packet| format!("{packet:?}")));
            if let Ok(occupancy) = wires.occupancy(&channel.path()) {
                note("occupancy", occupancy.to_string());
            }
        }
    });
    waveform.finish().unwrap();
    let mut found = read(&vcd);
    for (_, values) in found.iter_mut().filter(|(name, _)| name.ends_with("occupancy")) {
        values
            .values_mut()
            .for_each(|bits| *bits = u32::from_str_radix(bits, 2).unwrap().to_string());
    }
    assert_eq!(found, expected);
    found
}

#[test]
fn a_waveform_equals_the_wires() {
    let mut net = CreditLink::new(2);
    net.ports.words.extend(
        ["one", "two words", "a \\040 \"b\"", "naïve"].repeat(3).into_iter().map(String::from),
    );
    round_trip(net, "CreditLink", 30);
}

#[test]
fn names_that_differ_only_in_their_brackets_stay_apart() {
    xmas_network! {
        network Links {
            link[0] = queue(1);
            link[1] = queue(2);
            link_0 = queue(3);
            source::<u8>(|_| Some(1)) -> link[0] -> link[1] -> link_0 -> sink(ready = |_| false);
        }
    }
    let signals = round_trip(Links::new(), "Links", 20);
    assert_eq!(
        ["link[0]", "link[1]", "link_0"]
            .map(|name| &*signals[&format!("Links.{name}.occupancy")][&19]),
        ["1", "2", "3"]
    );
}

#[derive(Clone)]
struct Raw(&'static str);

impl fmt::Debug for Raw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        assert_ne!(self.0, "panic");
        f.write_str(self.0)
    }
}

xmas_network! { network Texts { input rx: Raw; rx -> sink(); } }

#[test]
fn any_text_stays_text() {
    let mut net = Texts::new();
    net.ports.rx.extend(
        ["two words", "line\nbreak\r\t", "\"quoted\" 'twice'", "$end #7 1!", "\\n"].map(Raw),
    );
    assert_eq!(round_trip(net, "Texts", 6)["Texts.rx.data"][&1], "line\nbreak\r\t");
}

#[test]
fn a_window_and_a_filter_keep_a_long_run_small() {
    let mut vcd = Vec::new();
    let mut waveform = Waveform::new(&mut vcd)
        .cycles(500..510)
        .only(|path| path.starts_with("router[2][5].buffer"));
    Mesh::new(0.3).watch(1_000, &mut waveform);
    waveform.finish().unwrap();
    let signals = read(&vcd);
    assert_eq!(signals.len(), 5 * 4);
    assert!(signals.values().all(|values| values.keys().copied().eq(500..510)));
}

#[test]
fn the_file_is_valid_after_a_panic() {
    let (mut net, mut vcd) = (Texts::new(), Vec::new());
    net.ports.rx.extend(["a", "b", "panic"].map(Raw));
    panic_of(|| net.watch(5, &mut Waveform::new(&mut vcd)));
    assert_eq!(read(&vcd)["Texts.rx.data"][&1], "b");
}

#[test]
fn errors_reach_the_caller() {
    let finish = |mut waveform: Waveform, runs| {
        (0..runs).for_each(|_| Texts::new().watch(3, &mut waveform));
        waveform.finish().unwrap_err()
    };
    assert_eq!(finish(Waveform::new(&mut [0; 20][..]), 1).kind(), io::ErrorKind::WriteZero);
    assert_eq!(
        finish(Waveform::new(io::sink()).only(|_| false), 1).to_string(),
        "the waveform's filter keeps no channel of `Texts`"
    );
    assert_eq!(
        finish(Waveform::new(io::sink()), 2).to_string(),
        "a waveform is of one run, but cycle 0 of `Texts` is of another"
    );
    assert!(Waveform::create("no/such/folder/a.vcd").is_err());
}

#[test]
fn a_counterexample_can_be_written() {
    let mut net = stuck_response::RequestResponse::new();
    net.ports.requests.extend([stuck_response::Message::Request; 2]);
    let verdict = net.verify();
    let cycles = verdict.trace().unwrap().cycles();
    net.follow(verdict.trace().unwrap());
    assert_eq!(
        round_trip(net, "RequestResponse", cycles + 1)["RequestResponse.q1.data"][&cycles],
        "Request"
    );
}

/// GTKWave's reader takes a byte beyond ASCII for the end of a word.
#[test]
fn gtkwave_reads_names_and_packets_beyond_ascii() {
    xmas_network! {
        network Timed { größe = source::<std::time::Duration>(|oracle| Some(std::time::Duration::from_micros(oracle.cycle()))); größe -> sink(); }
    }
    let [vcd, fst] = ["vcd", "fst"]
        .map(|format| format!("{}/beyond_ascii.{format}", env!("CARGO_TARGET_TMPDIR")));
    let mut waveform = Waveform::create(&vcd).unwrap();
    Timed::new().watch(100, &mut waveform);
    waveform.finish().unwrap();
    assert!(std::fs::read(&vcd).unwrap().is_ascii());

    let run = |tool: &str, files: &[&str]| std::process::Command::new(tool).args(files).output();
    if run("vcd2fst", &[&vcd, &fst]).is_err() {
        assert!(std::env::var_os("XMAS_NEEDS_TOOLS").is_none(), "GTKWave is not installed");
        return eprintln!("skipped: GTKWave is not installed");
    }
    let read_back = String::from_utf8(run("fst2vcd", &[&fst]).unwrap().stdout).unwrap();
    assert!(
        read_back.contains("gr%C3%B6%C3%9Fe") && read_back.contains(r"99\302\265s"),
        "{read_back}"
    );
}
