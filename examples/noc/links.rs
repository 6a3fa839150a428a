//! A topology from a list of links: a CSV file, or BookSim2's `anynet`.

use std::{collections::BTreeMap, fs::File, io::Read, path::Path};

use encoding_rs_io::DecodeReaderBytesBuilder;
use xmas_runtime::fabrics::UpDown;

use crate::Failure;

const MOST_BYTES: u64 = 1 << 22;
/// Routers, nodes and latencies are below this.
const NUMBERS: usize = 4_096;

/// Where a port leads: the router, its port, and the cycles on the wire.
pub type Far = (usize, usize, usize);

pub struct Links {
    /// The ports of each router that are for nodes. They come first.
    pub locals: usize,
    /// For each node, its router times `locals`, plus its port.
    pub seats: Vec<usize>,
    /// For each router and each further port. One without a link leads to itself.
    pub ports: Vec<Vec<Far>>,
}

/// What a file says.
#[derive(Default)]
struct List {
    /// Two routers, and the cycles from the first to the second and back.
    links: Vec<([usize; 2], [usize; 2])>,
    /// By node, its router. Without any, each router has one node.
    homes: BTreeMap<usize, usize>,
}

fn number(word: &str) -> Result<usize, String> {
    let number = word.parse().ok().filter(|&number| number < NUMBERS);
    number.ok_or_else(|| format!("{word:?} is no whole number from 0 to {}", NUMBERS - 1))
}

fn latency(word: &str) -> Result<usize, String> {
    Some(number(word)?)
        .filter(|&cycles| cycles > 0)
        .ok_or_else(|| "a link takes at least 1 cycle".into())
}

impl List {
    fn link(&mut self, ends: [usize; 2], latencies: [usize; 2]) -> Result<(), String> {
        if ends[0] == ends[1] {
            return Err(format!("router {} is linked to itself", ends[0]));
        }
        self.links.push((ends, latencies));
        Ok(())
    }

    /// `columns` has the places of the two routers and of the latency, which a header may change.
    fn add_row(&mut self, cells: &[&str], columns: &mut [Option<usize>; 3]) -> Result<(), String> {
        let titles = [
            &["from", "source", "src", "a"][..],
            &["to", "target", "dst", "b"],
            &["latency", "cycles"],
        ];
        let named = titles.map(|names| cells.iter().position(|cell| names.contains(cell)));
        if self.links.is_empty() && named[..2].iter().all(Option::is_some) {
            *columns = named;
            return Ok(());
        }
        let [from, to, cycles] =
            columns.map(|place| cells.get(place?).filter(|cell| !cell.is_empty()));
        let (Some(from), Some(to)) = (from, to) else {
            return Err("a link has two routers and perhaps a latency, as in `0,1,2` under `from,to,latency`".into());
        };
        let cycles = cycles.map_or(Ok(1), |cycles| latency(cycles))?;
        self.link([number(from)?, number(to)?], [cycles; 2])
    }

    /// A line such as `router 0 node 0 node 1 router 1 5`, where 5 is a latency in that direction.
    fn add_anynet(&mut self, words: &[&str]) -> Result<(), String> {
        let is_a_kind = |word: &str| matches!(word, "router" | "node");
        let items = Vec::from_iter(words.chunk_by(|_, next| !is_a_kind(next)));
        let &[own_kind, own] = items[0] else {
            return Err("a line begins as `router 0` does".into());
        };
        let own = number(own)?;
        for item in &items[1..] {
            let (kind, other, cycles) = match **item {
                [kind, other] => (kind, number(other)?, 1),
                [kind, other, cycles] => (kind, number(other)?, latency(cycles)?),
                _ => return Err(format!("expected `{} NUMBER` and perhaps a latency", item[0])),
            };
            match (own_kind, kind) {
                ("router", "router") => self.link_once([own, other], cycles)?,
                ("node", "node") => return Err("a node is linked to a node".into()),
                _ if cycles > 1 => {
                    return Err("only a link between routers can have a latency".into());
                }
                ("router", _) => self.seat(other, own)?,
                _ => self.seat(own, other)?,
            }
        }
        Ok(())
    }

    /// An `anynet` may name a link from both its ends.
    fn link_once(&mut self, [from, to]: [usize; 2], cycles: usize) -> Result<(), String> {
        match self.links.iter_mut().find(|(ends, _)| *ends == [to, from] || *ends == [from, to]) {
            Some((ends, latencies)) => latencies[usize::from(ends[0] == to)] = cycles,
            None => self.link([from, to], [cycles, 1])?,
        }
        Ok(())
    }

    fn seat(&mut self, node: usize, router: usize) -> Result<(), String> {
        let other = self.homes.insert(node, router).filter(|&other| other != router);
        other.map_or(Ok(()), |other| Err(format!("node {node} is on routers {other} and {router}")))
    }

    fn parse(text: &str) -> Result<Self, String> {
        let mut list = Self::default();
        let mut columns = [0, 1, 2].map(Some);
        for (number, line) in
            (1..).zip(text.replace("\r\n", "\n").to_lowercase().split(['\n', '\r']))
        {
            let line = line.split('#').next().unwrap_or_default();
            let mut cells = Vec::from_iter(
                line.split([',', ';', '\t']).map(|cell| cell.trim().trim_matches('"')),
            );
            if cells.len() == 1 {
                cells = line.split_whitespace().collect();
            }
            let added = match line.split_whitespace().next() {
                _ if cells.iter().all(|cell| cell.is_empty()) || line.starts_with("sep=") => Ok(()),
                Some("router" | "node") => {
                    list.add_anynet(&Vec::from_iter(line.split_whitespace()))
                }
                _ => list.add_row(&cells, &mut columns),
            };
            added.map_err(|cause| format!("line {number}: {cause}"))?;
        }
        Ok(list)
    }
}

impl Links {
    pub fn read(path: &Path) -> Result<Self, Failure> {
        let name = path.display();
        let mut bytes = Vec::new();
        let read = |file: File| {
            let text = DecodeReaderBytesBuilder::new().strip_bom(true).build(file);
            text.take(MOST_BYTES + 1).read_to_end(&mut bytes)
        };
        File::open(path).and_then(read).map_err(|cause| format!("cannot read {name}: {cause}"))?;
        if bytes.len() as u64 > MOST_BYTES || bytes.contains(&0) {
            return Err(format!("{name} is no text of at most 4 MB").into());
        }
        let links = List::parse(&String::from_utf8_lossy(&bytes)).and_then(Self::new);
        Ok(links.map_err(|cause| format!("{name}, {cause}"))?)
    }

    fn new(List { links, mut homes }: List) -> Result<Self, String> {
        let named = links.iter().flat_map(|(ends, _)| ends).chain(homes.values());
        let routers = 1 + named.max().ok_or("which has no link")?;
        if homes.is_empty() {
            homes.extend((0..routers).map(|router| (router, router)));
        }
        if let Some(node) = (0..homes.len()).find(|node| !homes.contains_key(node)) {
            return Err(format!("whose nodes do not count from 0: it lacks node {node}"));
        }
        let mut guests = vec![Vec::new(); routers];
        homes.iter().for_each(|(&node, &router)| guests[router].push(node));
        let locals = guests.iter().map(Vec::len).max().unwrap_or(1);
        let seat = |(node, &router): (&usize, &usize)| {
            router * locals + guests[router].partition_point(|other| other < node)
        };

        let mut ports = vec![Vec::new(); routers];
        for ([from, to], [there, back]) in links {
            let [out, into] = [from, to].map(|router| locals + ports[router].len());
            ports[from].push((to, into, there));
            ports[to].push((from, out, back));
        }
        if let Some(router) = ports.iter().position(Vec::is_empty).filter(|_| routers > 1) {
            return Err(format!("in which router {router} has no link"));
        }
        let most = ports.iter().map(Vec::len).fold(1, usize::max);
        for (router, own) in ports.iter_mut().enumerate() {
            own.extend((own.len()..most).map(|port| (router, locals + port, 1)));
        }
        let links = Self { locals, seats: homes.iter().map(seat).collect(), ports };
        UpDown::spread(&links.for_the_routes()).map_err(|cause| format!("in which {cause}"))?;
        Ok(links)
    }

    /// Each link once, with the ports counted as if each router had one node.
    pub fn for_the_routes(&self) -> Vec<[(usize, usize); 2]> {
        let mut links = Vec::new();
        for (router, own) in self.ports.iter().enumerate() {
            for (port, &(other, facing, _)) in
                own.iter().enumerate().filter(|(_, far)| far.0 > router)
            {
                links.push([(router, 1 + port), (other, 1 + facing - self.locals)]);
            }
        }
        links
    }

    /// How many there are, each direction on its own.
    pub fn count(&self) -> usize {
        2 * self.for_the_routes().len()
    }
}
