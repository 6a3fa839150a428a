//! Designs with the shapes that the engine has fast paths for.

use super::{
    design::{Block, End, Kind},
    generate::Generator,
};

impl Generator {
    /// `count` routers with a crossbar each. Each port leads a fixed distance on, which makes no
    /// ring unless it wraps round, and a port with nothing there is closed.
    pub fn grid(&mut self, count: usize) -> usize {
        let ports = self.pick(&[3, 3, 5]);
        let has_credits = self.percent(50);
        let mut router = Block { ports: [ports; 2], ..Block::default() };
        let kind = self.merge(ports);
        let merges: Vec<_> = (0..ports).map(|_| self.part(&mut router, kind)).collect();
        for port in 0..ports {
            let switch = self.part(&mut router, Kind::Switch(ports));
            self.link(&mut router, (None, port), (switch, 0), 100);
            router.links.extend(
                merges.iter().enumerate().map(|(to, &merge)| ((switch, to), (merge, port))),
            );
            let mut out = (merges[port], 0);
            if has_credits && port > 0 {
                out = self.credit_link(&mut router, out);
            }
            router.links.push((out, (None, port)));
        }
        self.design.blocks.push(router);

        let inner = self.design.blocks.len() - 1;
        let width = self.pick(&[2, 4, 8, 11]);
        let mut block = Block { ports: [1, 1], ..Block::default() };
        let wraps = self.percent(15);
        let name = |word: &str, n: usize| format!("{word}[{}][{}]", n / width, n % width);
        let instance = |n: usize| Kind::Instance { block: inner, growth: n as u32 % 3 };
        let routers: Vec<_> = (0..count)
            .map(|n| block.add(name("router", n), instance(n), n as u32, false))
            .collect();
        let silent = Kind::Source { rate: 0.0, patient: false, backlog: false };
        let rim = Kind::Sink { rate: None };
        let source = self.source();
        let sink = self.sink();
        for (n, &router) in routers.iter().enumerate() {
            let mut end = |word: &str, port: usize, kind: Kind| {
                (block.add(format!("{}[{port}]", name(word, n)), kind, n as u32, false), 0)
            };
            let local = if n == 0 {
                [(None, 0); 2]
            } else {
                [end("feed", 0, source), end("drain", 0, sink)]
            };
            let mut links = vec![(local[0], (router, 0)), ((router, 0), local[1])];
            for (port, distance) in (1..ports).zip([1, width, 2, width + 1]) {
                let next = routers.get(if wraps { (n + distance) % count } else { n + distance });
                links.push((
                    (router, port),
                    next.map_or_else(|| end("drain", port, rim), |&it| (it, port)),
                ));
                links.extend(
                    (n < distance && !wraps).then(|| (end("feed", port, silent), (router, port))),
                );
            }
            block.links.extend(links);
        }
        self.design.blocks.push(block);
        inner + 1
    }

    /// A buffer that is only entered with a credit, which is a packet of no size.
    pub fn credit_link(&mut self, block: &mut Block, from: End) -> End {
        let depth = self.pick(&[1, 2, 3, 8, 20]);
        let kinds =
            [Kind::Join { combines: false }, Kind::Fork(2), Kind::Token, Kind::Tokens(depth)];
        let [spend, leave, token, credits] = kinds.map(|kind| self.part(block, kind));
        let back = self.below(2);
        self.link(block, (spend, 0), (leave, 0), 100);
        block.links.extend([
            (from, (spend, 0)),
            ((leave, back), (token, 0)),
            ((token, 0), (credits, 0)),
            ((credits, 0), (spend, 1)),
        ]);
        (leave, 1 - back)
    }

    /// Layers of queues, functions, switches and merges with no twins, wired at random.
    pub fn tangle(&mut self) -> usize {
        let mut block = Block { ports: [1, 1], ..Block::default() };
        let width = self.pick(&[5, 9, 24]);
        let mut open = vec![(None, 0)];
        for _ in 1..width {
            let kind = self.source();
            open.push((self.part(&mut block, kind), 0));
        }
        for _ in 0..3 {
            let mut outputs = Vec::new();
            for mut from in std::mem::take(&mut open) {
                let queue = self.queue();
                let ways = 2 + self.below(3);
                let mut row = vec![queue];
                row.extend(std::iter::repeat_n(Kind::Function, self.below(3)));
                for kind in row.into_iter().chain([Kind::Switch(ways)]) {
                    let part = (self.part(&mut block, kind), 0);
                    block.links.push((std::mem::replace(&mut from, part), part));
                }
                outputs.extend((0..ways).map(|way| (from.0, way)));
            }
            while !outputs.is_empty() {
                let ways = outputs.len().min(1 + self.below(5));
                let ends: Vec<_> =
                    (0..ways).map(|_| outputs.swap_remove(self.below(outputs.len()))).collect();
                let kind = self.merge(ways);
                let merge = if ways > 1 { self.part(&mut block, kind) } else { None };
                block.links.extend(
                    ends.iter()
                        .zip(0..)
                        .map(|(&from, way)| (from, (merge, way)))
                        .filter(|_| ways > 1),
                );
                open.push(if ways > 1 { (merge, 0) } else { ends[0] });
            }
        }
        block.links.extend(open.pop().map(|from| (from, (None, 0))));
        self.close(&mut block, open, 20);
        self.design.blocks.push(block);
        self.design.blocks.len() - 1
    }
}
