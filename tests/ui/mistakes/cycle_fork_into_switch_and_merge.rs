use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        split = fork();
        route = switch(|packet| *packet == 0);
        arbiter = merge();

        source::<u8>(|_| None) -> split;
        split.a -> route;
        split.b -> arbiter.a;
        source::<u8>(|_| None) -> arbiter.b;
        route.a -> sink();
        route.b -> sink();
        arbiter -> sink();
    }
}

fn main() {}
