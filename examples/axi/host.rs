//! Drives all ports of the exported core at random, for its test bench.

use std::collections::VecDeque;

use xmas_runtime::fabrics::{
    AddressMap,
    axi::{Burst, Request, Status, WriteBeat},
};

use super::network::Core;

#[derive(Default)]
pub struct Host {
    random: u64,
    /// For each subordinate, the writes whose last beat it lacks.
    writes: [VecDeque<Request>; 4],
}

impl Host {
    fn below(&mut self, count: u64) -> u64 {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.random >> 33) % count
    }

    /// One in five is unmapped.
    fn request(&mut self, map: &AddressMap) -> Request {
        let address = map.decode((self.below(5) << 28) + 8 * self.below(256));
        Request::new(self.below(16) as u16, address, Burst::new(1 + self.below(6) as usize, 8))
    }

    /// The data and the `is_last` of each beat.
    fn beats(&mut self, request: &Request) -> Vec<([u8; 8], bool)> {
        let count = request.burst().beats();
        (1..=count).map(|nth| ((self.below(1 << 31) << nth).to_le_bytes(), nth == count)).collect()
    }

    /// Acts as each manager and subordinate, before a cycle.
    pub fn act(&mut self, core: &mut Core, map: &AddressMap) {
        let ports = &mut core.ports;
        for n in 0..4 {
            if ports.aw[n].pending() == 0 && self.below(12) == 0 {
                let write = self.request(map);
                ports.aw[n].push(write);
                ports.w[n].extend(
                    self.beats(&write)
                        .into_iter()
                        .map(|(data, is_last)| WriteBeat::new(data, [true; 8], is_last)),
                );
                ports.ar[n].push(self.request(map));
            }
            if self.below(4) == 0 {
                ports.r[n].stall()
            } else {
                ports.r[n].resume()
            }

            self.writes[n].extend(ports.sub_aw[n].drain());
            while !self.writes[n].is_empty()
                && let Some(beat) = ports.sub_w[n].pop()
            {
                let finished = beat.is_last().then(|| self.writes[n].pop_front()).flatten();
                ports.sub_b[n].extend(finished.map(|write| write.write_response(Status::Okay)));
            }
            while let Some(read) = ports.sub_ar[n].pop() {
                ports.sub_r[n].extend(
                    self.beats(&read)
                        .into_iter()
                        .map(|(data, is_last)| read.read_beat(data, Status::Okay, is_last)),
                );
            }
        }
    }
}
