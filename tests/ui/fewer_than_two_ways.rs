use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        split = fork(1);
        route = switch(0, |_| 0);
        arbiter = merge(1);
    }
}

fn main() {}
