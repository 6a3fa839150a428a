//! The red and blue network as van Gastel and Schmaltz use it, with the host at both ends.

use xmas_runtime::xmas_network;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Colour {
    Red,
    Blue,
}

xmas_network! {
    pub network Sorter {
        input packets: Colour;
        output reds: Colour;
        output blues: Colour;

        q0 = queue(2);
        q1 = queue(2);
        q2 = queue(2);
        by_colour = switch(|packet| *packet == Colour::Red);

        packets -> q0 -> by_colour;
        by_colour.a -> q1 -> reds;
        by_colour.b -> q2 -> blues;
    }
}
