use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        a = sink(redy = |_| true);
        b = fork(2, patient = true);
        c = merge(policy = fair);
        d = source::<u8>(state = 0, |_, _| None);
        e = function(|p| *p, update = |_, _| ());
        f = switch(state: u8 = 0, |_, _| true);
        g = queue(2, latency = 1, latency = 2);
        h = queue(2, latency = 0);
    }
}

fn main() {}
