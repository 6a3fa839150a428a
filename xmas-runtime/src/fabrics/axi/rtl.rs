//! A Verilog module with AXI's own ports, around an exported design.

use std::fmt::Write;

use super::{Burst, Request, Status};
use crate::{
    Error, Export, Exportable, Network, Verifiable, Verilog,
    export::verilog::names::{identifier, is_reserved},
    fabrics::AddressMap,
};

/// The widths of an ID, an address and a manager's number inside the design.
const ID_BITS: usize = 16;
const ADDRESS_BITS: usize = 64;
const MANAGER_BITS: usize = 8;

/// The fields of a [`Burst`], the most significant first.
const BURST: [(&str, usize); 6] =
    [("len", 8), ("size", 3), ("burst", 2), ("cache", 4), ("prot", 3), ("qos", 4)];

/// Exports a network that has the ports of an [`Interconnect`](super::Interconnect), inside a module with
/// AXI's own: `s0_axi_awaddr` and so on for manager 0, and `m0_axi_awaddr` for subordinate 0.
///
/// A subordinate's IDs have the manager's number above the manager's own ID.
#[derive(Clone, Debug)]
#[must_use]
pub struct Wrapper {
    name: String,
    map: AddressMap,
    managers: usize,
    address_bits: usize,
    id_bits: usize,
}

/// One of the five channels, of one manager or subordinate.
struct Link {
    /// What its AXI signals begin with, such as `s0_axi_aw`, and what those of the design do.
    outer: String,
    inner: String,
    enters: bool,
    /// Its AXI signals beside the handshake, with their widths.
    signals: Vec<(&'static str, usize)>,
    /// The bits of the design's packet, the most significant first.
    parts: Vec<String>,
    /// The declarations of those parts that lead nowhere.
    unused: String,
}

impl Wrapper {
    /// A module called `name`, for so many `managers` and a subordinate for each region of `map`. Addresses have
    /// 32 bits, and the managers' IDs 4.
    pub fn new(name: &str, map: &AddressMap, managers: usize) -> Self {
        Self { name: name.into(), map: map.clone(), managers, address_bits: 32, id_bits: 4 }
    }

    /// Sets the bits of an address, at most 64, and those of a manager's ID, at most 16.
    pub fn widths(self, address_bits: usize, id_bits: usize) -> Self {
        Self { address_bits, id_bits, ..self }
    }

    /// The design of `network`, whose bus has so many `BYTES`, and the module around it. Its test bench drives
    /// the design.
    ///
    /// # Errors
    /// If the name or a width cannot be, a region lies beyond the addresses, the network lacks a port, or it
    /// cannot be exported.
    pub fn verilog<const BYTES: usize>(
        &self,
        network: &(impl Network + Verifiable + Exportable),
    ) -> Result<Verilog, Error> {
        self.check()?;
        let links = self.links(BYTES);
        let wires = network.evaluate();
        for port in ["aw", "w", "ar", "sub_b", "sub_r"] {
            wires.channel(&format!("{port}[0]"))?;
        }
        let verilog = self.offers::<BYTES>().verilog(network)?;
        if verilog.port_count() != links.len() || verilog.top() == self.name {
            let subordinates = self.map.regions().len();
            return Err(Error::new(format!(
                "`{}` must have another name than the module around it, and just the ports of {} managers and {subordinates} subordinates",
                verilog.top(),
                self.managers
            )));
        }
        let text = self.module(verilog.top(), &links);
        Ok(verilog.followed_by(&text))
    }

    fn check(&self) -> Result<(), Error> {
        let Self { name, managers, address_bits, id_bits, .. } = self;
        let problem = if identifier(name) != *name || is_reserved(name) {
            format!("{name:?} cannot be the name of a module")
        } else if !(1..=ADDRESS_BITS).contains(address_bits) || !(1..=ID_BITS).contains(id_bits) {
            format!(
                "an address has from 1 to 64 bits and an ID from 1 to 16, not {address_bits} and {id_bits}"
            )
        } else if !(1..=1 << MANAGER_BITS).contains(managers) {
            format!("there are from 1 to 256 managers, not {managers}")
        } else if let Some(region) =
            self.map.regions().iter().find(|region| u128::from(*region.end()) >> address_bits > 0)
        {
            format!("the region {region:#x?} lies beyond addresses of {address_bits} bits")
        } else {
            return Ok(());
        };
        Err(Error::new(problem))
    }

    /// All that AXI can bring, as far as the tables tell it apart.
    fn offers<const BYTES: usize>(&self) -> Export {
        let mut requests = Vec::new();
        let mut owners = Vec::new();
        for id in 0..2 {
            for address in self.map.representatives() {
                let longest = if address.region().is_some() { 1 } else { 256 };
                requests.extend(
                    (1..=longest).map(|beats| Request::new(id, address, Burst::new(beats, 1))),
                );
            }
            owners.extend(
                (0..self.managers).map(|node| requests[requests.len() - 1].of_manager(node)),
            );
        }
        let beats = owners.iter().flat_map(|owner| {
            [false, true].map(|is_last| owner.read_beat([0; BYTES], Status::Okay, is_last))
        });
        Export::new()
            .offers("aw[*]", requests.clone())
            .offers("ar[*]", requests)
            .offers("sub_b[*]", owners.iter().map(|owner| owner.write_response(Status::Okay)))
            .offers("sub_r[*]", beats)
    }

    fn links(&self, bytes: usize) -> Vec<Link> {
        let managers = (0..self.managers).map(|number| (number, true));
        let subordinates = (0..self.map.regions().len()).map(|number| (number, false));
        let ends = managers.chain(subordinates);
        let channels =
            ends.flat_map(|end| ["aw", "w", "b", "ar", "r"].map(|channel| (end, channel)));
        channels
            .map(|((number, is_a_manager), channel)| {
                self.link(number, is_a_manager, channel, bytes)
            })
            .collect()
    }

    fn link(&self, number: usize, is_a_manager: bool, channel: &str, bytes: usize) -> Link {
        let is_forward = channel != "b" && channel != "r";
        let [outer, inner] = if is_a_manager {
            [format!("s{number}_axi_{channel}"), format!("{channel}_{number}")]
        } else {
            [format!("m{number}_axi_{channel}"), format!("sub_{channel}_{number}")]
        };
        let mut link = Link {
            outer,
            inner,
            enters: is_forward == is_a_manager,
            signals: Vec::new(),
            parts: Vec::new(),
            unused: String::new(),
        };
        if channel != "w" {
            let manager_bits =
                if is_a_manager { 0 } else { self.managers.next_power_of_two().ilog2() as usize };
            link.add_owner(manager_bits, self.id_bits);
        }
        match channel {
            "aw" | "ar" => link.add_request(self.address_bits),
            "w" => link.add(&[("data", 8 * bytes), ("strb", bytes), ("last", 1)]),
            "b" => link.add(&[("resp", 2)]),
            _ => link.add(&[("data", 8 * bytes), ("resp", 2), ("last", 1)]),
        }
        link
    }

    fn module(&self, design: &str, links: &[Link]) -> String {
        let mut ports = String::new();
        let mut body = String::new();
        let mut connections = String::new();
        for Link { outer, inner, enters, signals, parts, unused } in links {
            let [forward, backward] =
                if *enters { ["input ", "output"] } else { ["output", "input "] };
            for (name, width) in signals {
                let size = if *width > 1 || *name == "id" {
                    format!("[{}:0] ", width - 1)
                } else {
                    String::new()
                };
                let _ = write!(ports, ",\n  {forward} wire {size}{outer}{name}");
            }
            let _ =
                write!(ports, ",\n  {forward} wire {outer}valid,\n  {backward} wire {outer}ready");
            body += unused;
            let _ = write!(
                connections,
                ",\n    .{inner}_valid({outer}valid),\n    .{inner}_ready({outer}ready),\n    .{inner}_data({{{}}})",
                parts.join(", ")
            );
        }
        format!(
            "
// The design with AXI4's ports. No input reaches an output without a register, and no valid waits for a ready.
// The reset rst is synchronous and active high. There are no exclusive accesses, and no user or region signals.
module {} (
  input  wire clk,
  input  wire rst{ports}
);
{}
  // An address with its region, and the length of a burst that no subordinate has.
  function automatic [77:0] aimed(input [63:0] address, input [7:0] len);
    begin
      aimed = {{decode(address), 8'd0}};
      if (&aimed[77:72]) aimed[7:0] = len;
    end
  endfunction

{body}
  {design} core (
    .clk(clk),
    .rst(rst){connections}
  );
endmodule
",
            self.name,
            self.map.decoder()
        )
    }
}

impl Link {
    fn add(&mut self, signals: &[(&'static str, usize)]) {
        self.signals.extend(signals);
        self.parts.extend(signals.iter().map(|(name, _)| format!("{}{name}", self.outer)));
    }

    /// So many bits that AXI has no signal for: zeros on the way in, and a wire that ends on the way out.
    fn pad(&mut self, width: usize) {
        if self.enters {
            self.parts.extend((width > 0).then(|| format!("{width}'d0")));
        } else if width > 0 {
            let name = format!("{}_unused_{}", self.inner, self.parts.len());
            let _ = writeln!(self.unused, "  wire [{}:0] {name};", width - 1);
            self.parts.push(name);
        }
    }

    fn add_owner(&mut self, manager_bits: usize, id_bits: usize) {
        let id = format!("{}id", self.outer);
        self.signals.push(("id", manager_bits + id_bits));
        self.pad(MANAGER_BITS - manager_bits);
        self.parts.extend((manager_bits > 0).then(|| format!("{id}[{id_bits} +: {manager_bits}]")));
        if self.enters {
            self.parts.push(format!("{id}[0]"));
        } else {
            self.pad(1);
        }
        self.pad(ID_BITS - id_bits);
        self.parts.push(format!("{id}[{}:0]", id_bits - 1));
    }

    fn add_request(&mut self, address_bits: usize) {
        if self.enters {
            let outer = &self.outer;
            self.signals.push(("addr", address_bits));
            self.parts.push(format!("aimed(64'({outer}addr), {outer}len)"));
        } else {
            self.pad(6 + ADDRESS_BITS - address_bits);
            self.add(&[("addr", address_bits)]);
            self.pad(8);
        }
        self.add(&BURST);
    }
}
