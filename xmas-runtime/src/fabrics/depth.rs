//! Changes the depth of links without a rebuild.

use crate::{
    Error, Network,
    engine::{Running, View},
    netlist::{Kind, matches},
};

/// The blocks that have queues of `credits`.
const LINKS: [&str; 3] = ["Link", "OutputChannel", "CreditSender"];

/// Gives each link whose path matches `pattern` buffers of `depth` flits, and as many credits, as if it
/// had been built so. A `*` matches any text. Returns how many links those are.
///
/// A link is a [`Link`](super::Link), an output `router[r].out[port][vc]` of a [`Graph`](super::Graph),
/// or a [`CreditSender`](crate::blocks::CreditSender).
///
/// ```
/// # use xmas_runtime::{fabrics::{Flit, Order, set_link_depth}, xmas_network};
/// # xmas_network! { use xmas_runtime::fabrics::Mesh; network Noc {
/// #     input rx[2]: Flit; output tx[2]: Flit; mesh = Mesh::<(), 2, 1, 1, 8>(Order::Xy, 1);
/// #     for n in 0..2 { rx[n] -> mesh.rx[n][0]; mesh.tx[n][0] -> tx[n]; }
/// # } }
/// let mut net = Noc::new();
/// assert_eq!(set_link_depth(&mut net, "mesh.*", 2), Ok(8));
/// ```
///
/// # Errors
/// If no link matches, if `depth` is not from 1 to the `DEPTH` that a link was built with, or if
/// it has more flits than that under way now. Then nothing is changed.
pub fn set_link_depth(
    network: &mut impl Network,
    pattern: &str,
    depth: usize,
) -> Result<usize, Error> {
    let view = View::of(network);
    let netlist = view.netlist();
    let mut links = Vec::new();
    let mut changes = Vec::new();
    for (credits, queue) in netlist.all_of(Kind::Queue) {
        let is_in_a_link =
            LINKS.contains(&netlist.label(netlist.scopes[queue.scope.index()].block));
        let Some(index) =
            netlist.label(queue.label).strip_prefix("credits").filter(|_| is_in_a_link)
        else {
            continue;
        };
        let link = netlist.scope_labels(queue.scope).join(".");
        if !matches(pattern, &link) {
            continue;
        }
        let spent = view.capacity(credits).saturating_sub(view.held(credits));
        let least = spent.max(1);
        if !(least..=queue.depth as usize).contains(&depth) {
            return Err(Error::new(format!(
                "the depth of link `{link}` must be from {least} to {} now, not {depth}",
                queue.depth
            )));
        }
        links.push(queue.scope);
        changes.push((credits, spent, view.find_queue(&format!("{link}.buffer{index}")).ok()));
    }
    links.dedup();
    if links.is_empty() {
        return Err(Error::new(format!("no link in `{}` matches `{pattern}`", netlist.name())));
    }

    let mut running = Running::of(network);
    for (credits, spent, buffer) in changes {
        for queue in buffer.into_iter().chain([credits]) {
            running.set_capacity(queue, depth)?;
        }
        running.set_tokens(credits, depth - spent);
    }
    Ok(links.len())
}
