//! Routes for a fabric of any shape.

use std::collections::VecDeque;

use super::Exit;
use crate::Error;

/// A router's port, and the router that it leads to.
type Neighbour = (usize, usize);

/// Up/down routes, which cannot deadlock.
///
/// A link leads *up* if it comes nearer to router 0, or stays as near and leads to a lower number. A
/// route is a shortest one that never goes up after it has gone down. Node `n` is on port 0 of
/// router `n`. `examples/irregular` builds such a fabric.
#[derive(Clone, Debug)]
pub struct UpDown {
    /// By target and router: the port to take while a packet may still go up, and after that.
    ports: Vec<Vec<[usize; 2]>>,
    /// For each router, a bit for each port by which packets come down.
    from_above: Vec<u64>,
}

impl UpDown {
    /// The routes over `links`, each of which joins two `(router, port)`s in both directions.
    ///
    /// # Errors
    /// If a port is outside `1..64` or has two links, or some router cannot be reached.
    pub fn new(links: &[[(usize, usize); 2]]) -> Result<Self, Error> {
        Self::over(links, false)
    }

    /// The same, but where several ports are equally good, the targets take turns among them. That shares
    /// the load over parallel links and over spines.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn spread(links: &[[(usize, usize); 2]]) -> Result<Self, Error> {
        Self::over(links, true)
    }

    fn over(links: &[[(usize, usize); 2]], spreads: bool) -> Result<Self, Error> {
        let neighbours = neighbours(links)?;
        let mut levels = vec![None; neighbours.len()];
        let mut open = VecDeque::from([(0, 0)]);
        while let Some((router, level)) = open.pop_front() {
            if levels[router].is_none() {
                levels[router] = Some(level);
                open.extend(neighbours[router].iter().map(|&(_, next)| (next, level + 1)));
            }
        }
        if let Some(router) = levels.iter().position(Option::is_none) {
            return Err(Error::new(format!("no links lead from router 0 to router {router}")));
        }
        let is_up = |from: usize, to: usize| (levels[to], to) < (levels[from], from);
        let from_above = neighbours.iter().enumerate().map(|(router, ports)| {
            ports.iter().map(|&(port, other)| u64::from(is_up(router, other)) << port).sum()
        });
        let ports =
            (0..neighbours.len()).map(|target| ports_to(target, &neighbours, is_up, spreads));
        Ok(Self { ports: ports.collect(), from_above: from_above.collect() })
    }

    /// Where `router` sends a packet for `target` that has come by `port`.
    #[inline]
    pub fn exit(&self, router: usize, target: usize, port: usize) -> Exit {
        Exit::port(self.port(router, target, port))
    }

    /// The same as a number, for the route of a [`Graph`](super::Graph).
    #[inline]
    pub fn port(&self, router: usize, target: usize, port: usize) -> usize {
        self.ports[target][router][(self.from_above[router] >> port & 1) as usize]
    }
}

fn neighbours(links: &[[(usize, usize); 2]]) -> Result<Vec<Vec<Neighbour>>, Error> {
    let last = links.iter().flatten().map(|&(router, _)| router).max().unwrap_or(0);
    if last > links.len() {
        return Err(Error::new(format!(
            "{} links cannot connect the routers 0..={last}",
            links.len()
        )));
    }
    let mut neighbours = vec![Vec::<Neighbour>::new(); last + 1];
    for ((router, port), (other, _)) in links.iter().flat_map(|&[a, b]| [(a, b), (b, a)]) {
        let problem = match port {
            0 => "is its node's",
            64.. => "is beyond the 64 that a router can have",
            _ if neighbours[router].iter().any(|&(taken, _)| taken == port) => "has two links",
            _ => {
                neighbours[router].push((port, other));
                continue;
            }
        };
        return Err(Error::new(format!("port {port} of router {router} {problem}")));
    }
    Ok(neighbours)
}

/// Searches breadth first, backwards from `target`, over a router and whether a packet has gone down.
fn ports_to(
    target: usize,
    neighbours: &[Vec<Neighbour>],
    is_up: impl Fn(usize, usize) -> bool,
    spreads: bool,
) -> Vec<[usize; 2]> {
    let mut hops = vec![[0; 2]; neighbours.len()];
    let mut ports = vec![[None; 2]; neighbours.len()];
    ports[target] = [Some(0); 2];
    let mut open = VecDeque::from([(target, false), (target, true)]);
    while let Some((router, is_down)) = open.pop_front() {
        for &(_, from) in
            neighbours[router].iter().filter(|&&(_, neighbour)| is_up(neighbour, router) != is_down)
        {
            let port = neighbours[from]
                .iter()
                .find(|&&(_, neighbour)| neighbour == router)
                .map(|&(port, _)| port);
            for was_down in [false, is_down] {
                if ports[from][usize::from(was_down)].is_none() {
                    ports[from][usize::from(was_down)] = port;
                    hops[from][usize::from(was_down)] = 1 + hops[router][usize::from(is_down)];
                    open.push_back((from, was_down));
                }
            }
        }
    }
    for (router, was_down) in
        (0..neighbours.len()).filter(|_| spreads).flat_map(|router| [(router, 0), (router, 1)])
    {
        let is_as_good = |&&(_, next): &&Neighbour| {
            let is_down = usize::from(!is_up(router, next));
            is_down >= was_down
                && ports[next][is_down].is_some()
                && hops[next][is_down] + 1 == hops[router][was_down]
        };
        let good = Vec::from_iter(neighbours[router].iter().filter(is_as_good));
        if !good.is_empty() {
            ports[router][was_down] = Some(good[(router + target) % good.len()].0);
        }
    }
    // No route brings a packet to where it has none.
    ports.into_iter().map(|both| both.map(Option::unwrap_or_default)).collect()
}
