//! Waveforms in the Value Change Dump format.

use std::{
    collections::HashMap,
    fmt::{self, Write as _},
    fs::File,
    io::{self, BufWriter},
    ops::{Bound, RangeBounds, RangeInclusive},
    path::Path,
};

use vcd::{IdCode, TimescaleUnit, VarType};

use crate::{
    Probe, Wires,
    engine::{View, Watcher},
    netlist::{ChannelId, ComponentId, Kind, Netlist},
    observe::wires::Shortcut,
};

/// A [`Probe`] that streams a VCD file, for GTKWave or Surfer. One cycle is one nanosecond.
///
/// Each channel is a scope at its path, with `irdy`, `trdy` and `data`, and a queue's channel also
/// has its `occupancy`. A machine has its `state`, if that is `Debug`. The file
/// is valid wherever the run stops, even at a panic.
///
/// ```
/// # use xmas_runtime::{Network, Waveform, xmas_network};
/// # xmas_network! { network Line { q = queue(1); source::<u8>(|_| Some(7)) -> q -> sink(); } }
/// let mut vcd = Vec::new();
/// let mut waveform = Waveform::new(&mut vcd).cycles(10..20).only(|path| path == "q");
/// Line::new().watch(100, &mut waveform);
/// waveform.finish()?;
/// assert!(String::from_utf8_lossy(&vcd).contains("occupancy"));
/// # Ok::<(), std::io::Error>(())
/// ```
#[must_use = "call `finish` to learn of errors"]
pub struct Waveform<'a> {
    vcd: vcd::Writer<BufWriter<Box<dyn io::Write + 'a>>>,
    cycles: (Bound<u64>, Bound<u64>),
    filter: Box<dyn Fn(&str) -> bool + 'a>,
    /// The network of the header, once that is written.
    netlist: Option<&'static Netlist>,
    traces: Vec<ChannelVariables>,
    /// Each machine, with the text that its state was last given.
    states: Vec<(ComponentId, (IdCode, String))>,
    last_cycle: Option<u64>,
    is_closed: bool,
    /// The first error. Nothing is written after it.
    error: Option<io::Error>,
    text: String,
}

/// One channel's variables, with the values that they were last given.
struct ChannelVariables {
    channel: ChannelId,
    handshake: [(IdCode, Option<bool>); 2],
    data: (IdCode, String),
    /// With the variable's width.
    occupancy: Option<(IdCode, Option<usize>, u32)>,
}

impl<'a> Waveform<'a> {
    /// Writes to `writer`, through a buffer.
    pub fn new(writer: impl io::Write + 'a) -> Self {
        Self {
            vcd: vcd::Writer::new(BufWriter::new(Box::new(writer))),
            cycles: (Bound::Unbounded, Bound::Unbounded),
            filter: Box::new(|_| true),
            netlist: None,
            traces: Vec::new(),
            states: Vec::new(),
            last_cycle: None,
            is_closed: false,
            error: None,
            text: String::new(),
        }
    }

    /// Writes to a new file.
    ///
    /// # Errors
    /// If the file cannot be made.
    pub fn create(path: impl AsRef<Path>) -> io::Result<Self> {
        File::create(path).map(Self::new)
    }

    /// Records only the cycles in `window`.
    pub fn cycles(mut self, window: impl RangeBounds<u64>) -> Self {
        self.cycles = (window.start_bound().cloned(), window.end_bound().cloned());
        self
    }

    /// Records only the channels whose paths `keep` accepts.
    pub fn only(mut self, keep: impl Fn(&str) -> bool + 'a) -> Self {
        self.filter = Box::new(keep);
        self
    }

    /// Ends the file. Dropping the waveform does too, but cannot return an error.
    ///
    /// # Errors
    /// The first error since the start: from the writer, or because the filter kept no channel, or
    /// because the cycles seen were not those of one run.
    pub fn finish(mut self) -> io::Result<()> {
        self.close()
    }

    fn close(&mut self) -> io::Result<()> {
        if std::mem::replace(&mut self.is_closed, true) {
            return Ok(());
        }
        // Without a cycle it has not even seen the network.
        let header =
            self.netlist.map_or_else(|| self.begin().and(self.vcd.enddefinitions()), |_| Ok(()));
        let end = header.and(self.vcd.timestamp(self.last_cycle.map_or(0, |last| last + 1)));
        self.error.take().map_or(end.and(self.vcd.flush()), Err)
    }

    fn begin(&mut self) -> io::Result<()> {
        self.vcd.version("xmas")?;
        self.vcd.timescale(1, TimescaleUnit::NS)
    }

    fn header(&mut self, view: View<'_>) -> io::Result<()> {
        let netlist = view.netlist();
        let paths = netlist.all_channels().map(|id| (Ok(id), netlist.channel_path(id)));
        let machines = netlist.all_components().filter(|(id, component)| {
            component.kind.is_machine() && view.debug_state(*id).is_some()
        });
        let paths = paths.chain(machines.map(|(id, _)| (Err(id), netlist.path(id))));
        let mut paths: Vec<_> = paths.filter(|(_, path)| (self.filter)(path)).collect();
        // A scope is written once, so its channels have to come together.
        let mut scopes = HashMap::new();
        paths.sort_by_cached_key(|(_, path)| {
            let ends = path.match_indices('.').map(|(at, _)| at).chain([path.len()]);
            let mut number = |end: usize| {
                let next = scopes.len();
                *scopes.entry(path[..end].to_owned()).or_insert(next)
            };
            ends.map(&mut number).collect::<Vec<_>>()
        });

        self.begin()?;
        let mut open = Vec::new();
        for (channel, path) in &paths {
            let names: Vec<_> = [netlist.name()].into_iter().chain(path.split('.')).collect();
            let shared = open.iter().zip(&names).take_while(|(a, b)| a == b).count();
            (shared..open.len()).try_for_each(|_| self.vcd.upscope())?;
            names[shared..].iter().try_for_each(|name| self.vcd.add_module(&in_ascii(name)))?;
            open = names;

            let channel = match channel {
                Ok(channel) => channel,
                Err(machine) => {
                    let code = self.vcd.add_var(VarType::String, 1, "state", None)?;
                    self.states.push((*machine, (code, String::new())));
                    continue;
                }
            };
            let initiator = netlist.component(netlist.link(*channel).initiator);
            let handshake =
                [(self.vcd.add_wire(1, "irdy")?, None), (self.vcd.add_wire(1, "trdy")?, None)];
            let data = (self.vcd.add_var(VarType::String, 1, "data", None)?, String::new());
            let width = (initiator.kind == Kind::Queue).then(|| initiator.depth.ilog2() + 1);
            let occupancy = width
                .map(|width| io::Result::Ok((self.vcd.add_wire(width, "occupancy")?, None, width)))
                .transpose()?;
            self.traces.push(ChannelVariables { channel: *channel, handshake, data, occupancy });
        }
        (0..open.len()).try_for_each(|_| self.vcd.upscope())?;
        self.vcd.enddefinitions()?;
        if paths.is_empty() {
            return Err(misuse(format!(
                "the waveform's filter keeps no channel of `{}`",
                netlist.name()
            )));
        }
        Ok(())
    }

    /// The part of `cycles` that it records.
    fn within_the_window(&self, cycles: RangeInclusive<u64>) -> Option<RangeInclusive<u64>> {
        let first = match self.cycles.0 {
            Bound::Included(first) => first,
            Bound::Excluded(before) => before.checked_add(1)?,
            Bound::Unbounded => 0,
        };
        let last = match self.cycles.1 {
            Bound::Included(last) => last,
            Bound::Excluded(end) => end.checked_sub(1)?,
            Bound::Unbounded => u64::MAX,
        };
        Some(first.max(*cycles.start())..=last.min(*cycles.end())).filter(|part| !part.is_empty())
    }

    /// Records wires that stay as they are for so many `cycles`.
    fn record(&mut self, view: View<'_>, cycles: u64) -> io::Result<()> {
        let netlist = view.netlist();
        let cycle = view.cycle();
        let first = self.netlist.replace(netlist);
        if first.is_none() {
            self.header(view)?;
        }
        if first.is_some_and(|first| !std::ptr::eq(first, netlist))
            || self.last_cycle >= Some(cycle)
        {
            return Err(misuse(format!(
                "a waveform is of one run, but cycle {cycle} of `{}` is of another",
                netlist.name()
            )));
        }
        let Some(shown) = self.within_the_window(cycle..=cycle + (cycles - 1)) else {
            return Ok(());
        };
        self.last_cycle = Some(*shown.end());
        self.vcd.timestamp(*shown.start())?;
        for ChannelVariables { channel, handshake, data, occupancy } in &mut self.traces {
            for ((id, old), new) in
                handshake.iter_mut().zip([view.irdy(*channel), view.trdy(*channel)])
            {
                if old.replace(new) != Some(new) {
                    self.vcd.change_scalar(*id, new)?;
                }
            }
            let packet = view.data(*channel).map(|packet| packet as &dyn fmt::Debug);
            show(&mut self.vcd, &mut self.text, data, packet)?;
            if let Some((id, old, width)) = occupancy {
                let new = view.held(netlist.link(*channel).initiator);
                if old.replace(new) != Some(new) {
                    self.vcd.change_vector(
                        *id,
                        (0..*width).rev().map(|bit| (new >> bit & 1 == 1).into()),
                    )?;
                }
            }
        }
        for (machine, state) in &mut self.states {
            show(&mut self.vcd, &mut self.text, state, view.debug_state(*machine))?;
        }
        Ok(())
    }
}

/// Gives a variable the text of `value`, unless it has that already. `text` is scratch.
fn show(
    vcd: &mut vcd::Writer<impl io::Write>,
    text: &mut String,
    (code, old): &mut (IdCode, String),
    value: Option<&dyn fmt::Debug>,
) -> io::Result<()> {
    text.clear();
    if let Some(value) = value {
        write!(Escaped(text), "{value:?}").map_err(io::Error::other)?;
    }
    if text.is_empty() {
        text.push('-');
    }
    if text != old {
        vcd.change_string(*code, text)?;
        old.clone_from(text);
    }
    Ok(())
}

/// A name has no escapes, so its bytes beyond ASCII are written as in a URL.
fn in_ascii(name: &str) -> String {
    name.bytes()
        .map(|byte| if byte.is_ascii() { char::from(byte).into() } else { format!("%{byte:02X}") })
        .collect()
}

fn misuse(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, message)
}

/// A VCD string ends at white space, and for GTKWave at any byte beyond ASCII. It and Surfer read C's
/// octal escapes in their place.
struct Escaped<'a>(&'a mut String);

impl fmt::Write for Escaped<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.bytes().try_for_each(|byte| match byte {
            b'!'..=b'~' if byte != b'\\' => self.0.write_char(byte.into()),
            _ => write!(self.0, "\\{byte:03o}"),
        })
    }
}

impl Probe for Waveform<'_> {
    fn observe(&mut self, wires: &Wires<'_>) {
        self.see_wires(wires.view(), 1);
    }

    fn __shortcut(&mut self) -> Option<Shortcut<'_>> {
        Some(Shortcut(Some(self)))
    }
}

impl Watcher for Waveform<'_> {
    fn see_wires(&mut self, view: View<'_>, cycles: u64) {
        if self.error.is_none() {
            self.error = self.record(view, cycles).err();
        }
    }

    fn can_skip(&self) -> bool {
        true
    }
}

impl Drop for Waveform<'_> {
    fn drop(&mut self) {
        // After `finish` there is nothing left to write, and without it nobody to tell.
        let _ = self.close();
    }
}

impl fmt::Debug for Waveform<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Waveform").field("cycles", &self.cycles).finish_non_exhaustive()
    }
}
