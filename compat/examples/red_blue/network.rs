//! The first example of the xMAS papers: a switch that sorts packets by colour.

use xmas_runtime::xmas_network;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Colour {
    Red,
    Blue,
}

xmas_network! {
    /// The red sink is ready in a share `red_speed` of the cycles.
    pub network RedBlue(load: f64, red_speed: f64) {
        src = source::<Colour>(|oracle| {
            oracle.chance(load).then(|| oracle.pick(&[Colour::Red, Colour::Blue]))
        });
        q0 = queue(2);
        by_colour = switch(|packet| *packet == Colour::Red);
        reds = sink(
            state: u64 = 0,
            ready = |_, oracle| oracle.chance(red_speed),
            take = |count, _| *count += 1,
        );
        blues = sink(state: u64 = 0, take = |count, _| *count += 1);

        src -> q0 -> by_colour;
        by_colour.a -> queue(2) -> reds;
        by_colour.b -> queue(2) -> blues;
    }
}
