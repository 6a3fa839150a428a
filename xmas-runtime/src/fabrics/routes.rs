//! The routes of the topologies on a [`Graph`](super::Graph). Each takes a shortest way, but for Valiant's and
//! the dragonfly's, which takes the one link between two groups even where a third group is nearer.

use super::{Head, Order, Ways, grids::port_in_order};

/// How a [`VcMesh`](super::VcMesh) routes. All but the first two need two channels in each class.
///
/// Write `MeshRouting`, which is the same type: [`Routing`](crate::Routing) is also the name of a channel's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Routing {
    /// Along its row, and then along its column.
    Xy,
    /// Along its column, and then along its row.
    Yx,
    /// Either of those at random, each on half of the channels.
    O1Turn,
    /// By `Xy` to a random node on the lower half of the channels, and on from there on the upper half.
    Valiant,
    /// Any shortest way on a channel that is empty, or else by `Xy` on channel 0. That escape channel is kept for the
    /// packets that are under way, so none enters the mesh on it.
    MinimalAdaptive,
}

impl Routing {
    /// Among how many random choices a packet has one.
    pub(super) fn choices(self, nodes: usize, channels: usize) -> usize {
        assert!(
            channels > 1 || matches!(self, Self::Xy | Self::Yx),
            "`Routing::{self:?}` needs two virtual channels in each class"
        );
        match self {
            Self::O1Turn => 2,
            Self::Valiant => nodes,
            Self::Xy | Self::Yx | Self::MinimalAdaptive => 1,
        }
    }

    /// In a mesh of this `width`, with one node on port 0 of each router.
    #[inline(always)]
    pub(super) fn ways(self, head: &Head, width: usize) -> Ways {
        if !matches!(self, Self::Xy | Self::Yx) {
            return self.ways_by_choice(*head, width);
        }
        let place = |node: usize| [node % width, node / width];
        let order = if self == Self::Xy { Order::Xy } else { Order::Yx };
        head.to(port_in_order(place(head.router()), place(head.target()), order), head.channels())
    }

    /// The routes that leave something to chance, or to the load.
    #[inline]
    fn ways_by_choice(self, head: Head, width: usize) -> Ways {
        let head = &head;
        let here = head.router();
        let xy = |there: usize| in_a_plane(here, there, width).into_iter().flatten().next();
        let yx = |there: usize| in_a_plane(here, there, width).into_iter().flatten().next_back();
        let target = head.target();
        let (way, channels) = match self {
            Self::Xy | Self::Yx => unreachable!("they leave nothing open"),
            Self::O1Turn if head.choice() == 0 => (xy(target), head.half(false)),
            Self::O1Turn => (yx(target), head.half(true)),
            Self::Valiant
                if here != head.choice()
                    && (head.port() == 0 || head.half(false).contains(&head.channel())) =>
            {
                (xy(head.choice()), head.half(false))
            }
            Self::Valiant => (xy(target), head.half(true)),
            Self::MinimalAdaptive => (xy(target), 0..usize::from(head.port() != 0)),
        };
        let Some(way) = way else { return head.to(0, head.channels()) };
        let further = in_a_plane(here, target, width)
            .into_iter()
            .flatten()
            .filter(|_| self == Self::MinimalAdaptive);
        further.fold(head.to(1 + way, channels), |ways, way| {
            ways.or(head.to(1 + way, 1..head.channels().end))
        })
    }
}

/// The ways along the row and along the column that lead nearer. Way `2 d` leads up in dimension `d`, and
/// `2 d + 1` down.
#[inline]
fn in_a_plane(here: usize, there: usize, width: usize) -> [Option<usize>; 2] {
    let toward = |first: usize, here: usize, there: usize| {
        (here != there).then(|| first + usize::from(there < here))
    };
    [toward(0, here % width, there % width), toward(2, here / width, there / width)]
}

pub fn in_a_concentrated_mesh(head: &Head, width: usize, locals: usize) -> Ways {
    let way = in_a_plane(head.router(), head.target() / locals, width).into_iter().flatten().next();
    head.to(way.map_or(head.target() % locals, |way| locals + way), head.channels())
}

/// The lowest dimension in which two routers differ, and their digits there.
fn first_difference(here: usize, there: usize, side: usize) -> Option<[usize; 3]> {
    let rests = std::iter::successors(Some([here, there]), |[here, there]| {
        Some([here / side, there / side])
    });
    let digits = rests
        .take_while(|[here, there]| here != there)
        .map(|rest| rest.map(|number| number % side));
    digits
        .enumerate()
        .find(|(_, [here, there])| here != there)
        .map(|(dimension, [here, there])| [dimension, here, there])
}

/// In a torus, a packet that will cross a ring's dateline takes the upper half of the channels all the way
/// along that ring. None goes more than halfway, so neither half closes the ring.
pub fn in_a_cube(head: &Head, side: usize, wraps: bool) -> Ways {
    let Some([dimension, here, there]) = first_difference(head.router(), head.target(), side)
    else {
        return head.to(0, head.channels());
    };
    let up = 1 + 2 * dimension;
    if !wraps {
        return head.to(up + usize::from(there < here), head.channels());
    }
    // Halfway round, every other node goes each way.
    let goes_down = 2 * ((there + side - here) % side) + here % 2 > side;
    let is_in_the_ring = (up..up + 2).contains(&head.port());
    let crosses = if is_in_the_ring {
        head.half(true).contains(&head.channel())
    } else {
        goes_down != (there < here)
    };
    head.to(up + usize::from(goes_down), head.half(crosses))
}

pub fn in_a_flattened_butterfly(head: &Head, side: usize, locals: usize) -> Ways {
    let port = match first_difference(head.router(), head.target() / locals, side) {
        Some([dimension, here, there]) => {
            locals + dimension * (side - 1) + (there + side - here) % side - 1
        }
        None => head.target() % locals,
    };
    head.to(port, head.channels())
}

/// A packet takes the upper half of the channels within its target's group, and the lower before that.
pub fn in_a_dragonfly(head: &Head, [groups, routers, globals, locals]: [usize; 4]) -> Ways {
    let here = head.router();
    let there = head.target() / locals;
    let local = |member: usize| locals + (member + routers - here % routers) % routers - 1;
    let Some(link) = ((there / routers + groups - here / routers) % groups).checked_sub(1) else {
        return if here == there {
            head.to(head.target() % locals, head.channels())
        } else {
            head.to(local(there % routers), head.half(true))
        };
    };
    if link / globals == here % routers {
        head.to(locals + routers - 1 + link % globals, head.channels())
    } else {
        head.to(local(link / globals), head.half(false))
    }
}

/// A packet climbs by the digits of its random choice, until its target is below it.
pub fn in_a_fat_tree(head: &Head, radix: usize, routers_of_a_level: usize) -> Ways {
    let unit = radix.pow((head.router() / routers_of_a_level) as u32);
    let is_below = head.target() / unit / radix == head.router() % routers_of_a_level / unit;
    head.to(
        if is_below { head.target() / unit % radix } else { radix + head.choice() / unit % radix },
        head.channels(),
    )
}
