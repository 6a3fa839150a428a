use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        a = queue();
        b = queue(1, 2);
        c = sink(|_| true);
        d = switch(|p| 0, 3);
        e = function(3);
        f = merge(true);
    }
}

fn main() {}
