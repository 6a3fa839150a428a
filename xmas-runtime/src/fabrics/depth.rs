//! Changes the depth of links without a rebuild.

use crate::{
    Error, Network,
    engine::{Running, View},
    netlist::{ComponentId, Kind, matches},
};

/// Gives each [`Link`](super::Link) whose path matches `pattern` buffers of `depth` flits, and as
/// many credits. A `*` matches any text. Returns how many links those are.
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
/// one of its buffers holds more than that now. Then nothing is changed.
pub fn set_link_depth(
    network: &mut impl Network,
    pattern: &str,
    depth: usize,
) -> Result<usize, Error> {
    let view = View::of(network);
    let netlist = view.netlist();
    let mut links = Vec::new();
    let mut channels: Vec<[ComponentId; 2]> = Vec::new();
    for (buffer, queue) in netlist.all_of(Kind::Queue) {
        let is_in_a_link = netlist.label(netlist.scopes[queue.scope.index()].block) == "Link";
        let Some(index) =
            netlist.label(queue.label).strip_prefix("buffer").filter(|_| is_in_a_link)
        else {
            continue;
        };
        let link = netlist.scope_labels(queue.scope).join(".");
        let credits =
            matches(pattern, &link).then(|| view.find_queue(&format!("{link}.credits{index}")));
        let Some(Ok(credits)) = credits else { continue };
        let least = view.held(buffer).max(1);
        if !(least..=queue.depth as usize).contains(&depth) {
            return Err(Error::new(format!(
                "the depth of link `{link}` must be from {least} to {} now, not {depth}",
                queue.depth
            )));
        }
        links.push(queue.scope);
        channels.push([buffer, credits]);
    }
    links.dedup();
    if links.is_empty() {
        return Err(Error::new(format!("no link in `{}` matches `{pattern}`", netlist.name())));
    }

    let mut running = Running::of(network);
    for [buffer, credits] in channels {
        running.set_capacity(buffer, depth)?;
        running.set_tokens(credits, depth - running.view().held(buffer));
    }
    Ok(links.len())
}
