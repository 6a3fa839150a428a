//! The channels of a template, and the rule that every port has exactly one.

use std::collections::HashMap;

use super::{
    Arrow,
    template::{Builder, Doubt, Indices, Member, Part, label},
    walk::{Slots, evaluate_all},
};
use crate::{
    parse::ast::{Chain, Name, Side, Step},
    report::{Identity, Mistake, Place, did_you_mean, listing, nearest},
};

/// A step of a chain: a member, and the pin that it names, if it names one.
#[derive(Clone, Copy)]
struct Stop {
    member: u32,
    pin: Option<(Side, u32)>,
    place: Place,
}

impl<'a> Builder<'a, '_> {
    pub fn connect(&mut self, chain: &'a Chain, slots: &Slots) {
        let first_unnamed = self.template.members.len();
        if self.try_connect(chain, slots).is_none() {
            self.failures += 1;
            self.doubt_steps(&chain.steps);
            // The unnamed steps have no name to doubt, so their pins are excused instead.
            for side in Side::BOTH {
                let pins = self.template.pins[side as usize].iter_mut().rev();
                for pin in pins.take_while(|pin| pin.member as usize >= first_unnamed) {
                    pin.is_excused = true;
                }
            }
        }
    }

    fn try_connect(&mut self, chain: &'a Chain, slots: &Slots) -> Option<()> {
        let steps = &chain.steps;
        let last = chain.steps.len() - 1;
        let mut stops = Vec::with_capacity(steps.len());
        let mut all_found = true;
        for (index, step) in steps.iter().enumerate() {
            let Step::Named { name, port } = step else {
                stops.push(None);
                continue;
            };
            stops.push(self.find(name, port.as_ref(), slots, [index > 0, index < last]));
            all_found &= stops[index].is_some();
        }
        if !all_found {
            return None;
        }
        if stops.iter().any(Option::is_none) {
            self.add_unnamed(chain, &mut stops, slots)?;
        }
        for index in 0..last {
            let from = self.pin(chain, index, stops[index]?, Side::Output)?;
            let to = self.pin(chain, index + 1, stops[index + 1]?, Side::Input)?;
            self.link(
                &steps[index + 1],
                [(to, stops[index + 1]?.place), (from, stops[index]?.place)],
            )?;
        }
        Some(())
    }

    /// An unnamed step takes its path from the named port before it, or else the one after it.
    fn add_unnamed(
        &mut self,
        chain: &'a Chain,
        stops: &mut [Option<Stop>],
        slots: &Slots,
    ) -> Option<()> {
        let first_named = stops.iter().position(Option::is_some);
        let mut stem = match first_named {
            Some(0) | None => String::new(),
            Some(index) => self.anchor(chain, index, stops[index]?, Side::Input)? + ".from_",
        };
        let mut repeats = HashMap::new();
        for (index, step) in chain.steps.iter().enumerate() {
            let Step::Unnamed(call) = step else {
                if matches!(stops.get(index + 1), Some(None)) {
                    stem = self.anchor(chain, index, stops[index]?, Side::Output)? + ".";
                    repeats.clear();
                }
                continue;
            };
            let call = &self.block.body.calls[*call];
            let word = syn::ext::IdentExt::unraw(&call.word).to_string();
            let mut name = format!("{stem}{word}");
            if stem.is_empty() {
                let loops: Indices = chain
                    .loops
                    .iter()
                    .filter_map(|&slot| Some(slots[slot].as_ref()?.integer()))
                    .collect();
                let twins = self.nameless.entry((chain.digest, loops.clone())).or_default();
                *twins += 1;
                let twin = if *twins > 1 { format!("_{twins}") } else { String::new() };
                name = label(&format!("{word}_{:04x}{twin}", chain.digest), &loops);
                stem = format!("{name}.");
            } else {
                let repeat: &mut u32 = repeats.entry(word).or_default();
                *repeat += 1;
                if *repeat > 1 {
                    name += &format!("_{repeat}");
                }
            }
            let member = self.add_call(call, name, None, slots)?;
            stops[index] = Some(Stop { member, pin: None, place: call.word.span().into() });
        }
        Some(())
    }

    /// The path of a step's port, without a name that says nothing.
    fn anchor(&mut self, chain: &Chain, index: usize, stop: Stop, side: Side) -> Option<String> {
        let pin = self.pin(chain, index, stop, side)?;
        let member = &self.template.members[stop.member as usize];
        let is_plain =
            matches!(member.part, Part::Primitive { .. }) && member.pins[side as usize].1 == 1;
        Some(if is_plain { member.label.clone() } else { self.pin_label(side, pin) })
    }

    /// The name of a member's port, given its place on that side.
    fn port_label(&self, member: &Member<'_>, side: Side, index: u32) -> Option<String> {
        match member.part {
            Part::Primitive { primitive, .. } => Some(primitive.kind.port_name(
                &side.word()[..1],
                member.pins[side as usize].1,
                index,
            )),
            Part::Instance { template, .. } => {
                let inner = &self.around.templates.all[template];
                Some(
                    inner.members[inner.boundary[side as usize][index as usize] as usize]
                        .label
                        .clone(),
                )
            }
            Part::Port { .. } => None,
        }
    }

    fn pin_label(&self, side: Side, pin: u32) -> String {
        let member =
            &self.template.members[self.template.pins[side as usize][pin as usize].member as usize];
        match self.port_label(member, side, pin - member.pins[side as usize].0) {
            Some(port) => format!("{}.{port}", member.label),
            None => member.label.clone(),
        }
    }

    /// The path of an unnamed member would only repeat the port that it is connected to.
    fn describe_pin(&self, side: Side, pin: u32) -> String {
        let member =
            &self.template.members[self.template.pins[side as usize][pin as usize].member as usize];
        match (member.symbol, member.label.rsplit('.').next()) {
            (None, Some(word)) => format!("an unnamed `{}`", word.trim_start_matches("from_")),
            _ => format!("`{}`", self.pin_label(side, pin)),
        }
    }

    /// The ports on one side of a member, with long runs shortened.
    fn port_listing(&self, member: &Member<'_>, side: Side) -> String {
        let names = (0..member.pins[side as usize].1)
            .filter_map(|index| self.port_label(member, side, index));
        let names: Vec<_> = names.collect();
        let arrays = names.chunk_by(|a, b| a.split('[').next() == b.split('[').next());
        listing(arrays.flat_map(|array| match array {
            [first, _, .., last] => vec![format!("{first}` to `{last}")],
            short => short.to_vec(),
        }))
    }

    /// Resolves a named step. `needs` says which of its sides the chain connects.
    fn find(
        &mut self,
        name: &Name,
        port: Option<&Name>,
        slots: &Slots,
        needs: [bool; 2],
    ) -> Option<Stop> {
        if self.doubts[name.symbol.0 as usize] == Doubt::Undeclared {
            return None;
        }
        let key = (name.symbol, self.trap(evaluate_all(&name.indices, slots))?);
        let Some(&member) = self.by_name.get(&key) else {
            self.report_unknown(name, &key.1, needs);
            return None;
        };
        let Some(port) = port else { return Some(Stop { member, pin: None, place: name.place }) };
        let indices: Indices = self.trap(evaluate_all(&port.indices, slots))?;
        let pin = self.named_pin(member, self.block.name_of(port.symbol), &indices);
        if pin.is_none() && !self.around.report.has(&Mistake::new(port, "port")) {
            self.report_no_port(member, port, &indices);
        }
        Some(Stop { member, pin: Some(pin?), place: name.place.to(port.place) })
    }

    fn named_pin(&self, member: u32, name: &str, indices: &[i128]) -> Option<(Side, u32)> {
        let member = &self.template.members[member as usize];
        let count = |side: Side| member.pins[side as usize].1;
        let within = |index: i128, length: u32| {
            (index >= 0 && index < length.into()).then_some(index as u32)
        };
        let (side, offset) = match member.part {
            Part::Port { .. } => return None,
            Part::Primitive { primitive, .. } => match (name.as_bytes(), indices) {
                (&[letter @ (b'a' | b'b')], []) if Side::BOTH.map(count) != [2, 2] => (
                    Side::BOTH.into_iter().find(|&side| count(side) == 2)?,
                    u32::from(letter - b'a'),
                ),
                (&[letter @ (b'i' | b'o')], _) => {
                    let side = if letter == b'i' { Side::Input } else { Side::Output };
                    match (indices, count(side)) {
                        ([], 1) => (side, 0),
                        (&[index], ways) if ways > 1 || primitive.ways.is_some() => {
                            (side, within(index, ways)?)
                        }
                        _ => return None,
                    }
                }
                _ => return None,
            },
            Part::Instance { instance, template } => {
                let block = self.around.program.block(instance.block);
                let inner = &self.around.templates.all[template];
                let array = inner
                    .ports
                    .iter()
                    .find(|port_array| block.name_of(port_array.port.name.symbol) == name)?;
                let mut offset = (array.lengths.len() == indices.len()).then_some(0)?;
                for (&index, &length) in indices.iter().zip(&array.lengths) {
                    offset = offset * length + within(index, length)?;
                }
                (array.port.side, array.first + offset)
            }
        };
        Some((side, member.pins[side as usize].0 + offset))
    }

    /// The pin on `side` that step `index` stands for.
    fn pin(&mut self, chain: &Chain, index: usize, stop: Stop, side: Side) -> Option<u32> {
        let member = &self.template.members[stop.member as usize];
        let (first, count) = member.pins[side as usize];
        // In the middle of a chain, a step's port is for one arrow and its bare name for the other.
        let is_inner = index > 0 && index + 1 < chain.steps.len();
        let prefix = &self.around.prefix;
        let name = &member.label;
        let word = side.word();
        let rule = if side == Side::Input {
            "a channel cannot lead into"
        } else {
            "a channel cannot start at"
        };
        let message = match (stop.pin, count, &member.part) {
            (Some((named, pin)), ..) if named == side => return Some(pin),
            (Some((named, pin)), ..) if !is_inner => {
                format!(
                    "{rule} `{prefix}{}`, which is an {}\nnote: an arrow runs from an output to an input",
                    self.pin_label(named, pin),
                    named.word()
                )
            }
            (_, 1, _) => return Some(first),
            _ if self.around.report.has(&Mistake::new(&chain.steps[index], "side")) => return None,
            (_, 0, Part::Port { port, .. }) => {
                let way = if port.side == Side::Input { "come from it" } else { "go to it" };
                format!(
                    "{rule} `{prefix}{name}`, which is an {} of `{}`\nnote: in here, packets {way}",
                    port.side.word(),
                    self.block.name
                )
            }
            (_, 0, _) => format!(
                "{rule} `{prefix}{name}`, which has no {word}\nnote: an arrow runs from an output to an input"
            ),
            _ => {
                let example = self.port_label(member, side, 0).unwrap_or_default();
                let help = match (member.symbol, stop.pin) {
                    (None, _) => "declare it with a name, then connect each port".into(),
                    (_, None) => format!("say which, as in `{name}.{example}`"),
                    _ => format!("end this chain here, and name the {word} in another"),
                };
                format!(
                    "`{prefix}{name}` has several {word}s: {}\nhelp: {help}",
                    self.port_listing(member, side)
                )
            }
        };
        self.error(Mistake::new(&chain.steps[index], "side"), stop.place, |_| message);
        None
    }

    /// Joins two pins, given by side with where each is written.
    fn link(&mut self, arrow: &Step, ends: [(u32, Place); 2]) -> Option<()> {
        for side in [Side::Output, Side::Input] {
            let (pin, place) = ends[side as usize];
            let Some(peer) = self.template.pins[side as usize][pin as usize].peer else { continue };
            let name = self.pin_label(side, pin);
            let other = ends[side.opposite() as usize].0;
            let [first, second] = [peer, other].map(|pin| self.describe_pin(side.opposite(), pin));
            let (way, help) = match side {
                _ if peer == other => ("with", "remove one of them"),
                Side::Output => ("to", "use a `fork` to copy packets, or a `switch` to choose"),
                Side::Input => ("from", "use a `merge` to take turns, or a `join` to pair packets"),
            };
            self.error(Mistake::new(arrow, "second channel"), place, |prefix| {
                format!("`{prefix}{name}` has two channels: one {way} {first}, and this one {way} {second}\nhelp: {help}")
            });
            return None;
        }
        let [(input, to), (output, from)] = ends;
        self.template.pins[Side::Output as usize][output as usize].peer = Some(input);
        let pin = &mut self.template.pins[Side::Input as usize][input as usize];
        pin.peer = Some(output);
        pin.arrow = Some(Arrow {
            identity: Identity::of(arrow),
            place: self.around.blame.unwrap_or(from.to(to)),
            level: 0,
        });
        Some(())
    }

    fn report_unknown(&mut self, name: &Name, indices: &[i128], needs: [bool; 2]) {
        let block = self.block;
        let text = self.block.name_of(name.symbol);
        let mistake = Mistake::new(name, "unknown");
        if !self.unknown.insert(Identity::of(name)) {
            return;
        }
        let mut namesakes =
            self.template.members.iter().filter(|member| member.symbol == Some(name.symbol));
        if let Some(first) = namesakes.next() {
            let declared = match namesakes.next_back() {
                Some(last) => {
                    format!("the first is `{}` and the last `{}`", first.label, last.label)
                }
                None => format!("there is only `{}`", first.label),
            };
            let wanted = label(text, indices);
            return self.error(mistake, name.place, |prefix| {
                format!("`{prefix}{wanted}` does not exist\nnote: {declared}")
            });
        }
        let declared = || self.template.members.iter().filter_map(|member| member.symbol);
        let near = nearest(text, declared().map(|symbol| block.name_of(symbol)));
        let meant = declared().find(|&symbol| Some(block.name_of(symbol)) == near);
        match meant {
            Some(meant) => self.raise_doubt(meant, Doubt::Unconnected),
            None => self.stray = [0, 1].map(|side| self.stray[side] || needs[side]),
        }
        let help = did_you_mean(text, near);
        self.error(Mistake::new(block, text), name.place, |_| {
            format!("cannot find `{text}` in `{}`{help}", block.name)
        });
    }

    fn report_no_port(&mut self, member: u32, port: &Name, indices: &[i128]) {
        let member = &self.template.members[member as usize];
        let text = self.block.name_of(port.symbol);
        let mut message = format!(
            "`{}{}` has no port `{}`",
            self.around.prefix,
            member.label,
            label(text, indices)
        );
        if let Part::Instance { instance, template } = member.part {
            let block = self.around.program.block(instance.block);
            let names = || {
                self.around.templates.all[template]
                    .ports
                    .iter()
                    .map(|port_array| block.name_of(port_array.port.name.symbol))
            };
            if names().all(|name| name != text) {
                message += &did_you_mean(text, names());
            }
        }
        for side in Side::BOTH {
            let ports = self.port_listing(member, side);
            if !ports.is_empty() {
                let plural = if member.pins[side as usize].1 == 1 { " is" } else { "s are" };
                message += &format!("\nnote: its {}{plural} {ports}", side.word());
            }
        }
        self.error(Mistake::new(port, "port"), port.place, |_| message);
    }

    pub fn report_open_ports(&mut self) {
        for side in Side::BOTH {
            for index in 0..self.template.pins[side as usize].len() {
                let pin = &self.template.pins[side as usize][index];
                if pin.peer.is_none() && !pin.is_excused && !self.stray[side as usize] {
                    self.report_open(side, index as u32);
                }
            }
        }
    }

    fn report_open(&mut self, side: Side, pin: u32) {
        let member =
            &self.template.members[self.template.pins[side as usize][pin as usize].member as usize];
        if member.symbol.is_some_and(|symbol| self.doubts[symbol.0 as usize] != Doubt::None) {
            return;
        }
        let place = member.place;
        let word = side.word();
        let port =
            self.port_label(member, side, pin - member.pins[side as usize].0).unwrap_or_default();
        let (mistake, word) = match member.part {
            Part::Primitive { primitive, .. } => (Mistake::new(primitive, word), word),
            Part::Instance { instance, .. } => {
                (Mistake::new(instance, port.split('[').next().unwrap_or_default()), word)
            }
            Part::Port { port, .. } => (Mistake::new(port, "open"), port.side.word()),
        };
        let path = format!("{}{}", self.around.prefix, self.pin_label(side, pin));
        if !self
            .around
            .report
            .repeats(&mistake, || format!("the same goes for others like it, such as `{path}`"))
        {
            let close = if side == Side::Input {
                "feed it from `source(|_| None)`"
            } else {
                "end it in `sink()`"
            };
            self.error(mistake, place, |_| {
                format!("the {word} `{path}` has no channel\nhelp: connect it, or {close}")
            });
        }
    }
}
