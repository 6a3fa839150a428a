//! The library's fabrics and blocks, and the cache protocol.

use xmas_runtime::{
    Opaque, Search,
    fabrics::{Flit, Order, Pattern, Routing, Traffic},
    xmas_network,
};

use crate::{
    export, export_alone,
    mesi::Chip,
    noc::{self, NODES, Noc, Word},
    rtl::has_tools,
    scramble,
};

xmas_network! {
    use xmas_runtime::{
        blocks::{CreditCounter, CreditReceiver, CreditSender, Crossbar, Delay, Deserialiser, ReorderBuffer, Serialiser, TokenBucket},
        fabrics::{Mesh, Terminal, Torus, VcMesh, WestFirstMesh},
    };

    /// `KIND` 0 is a mesh, 1 a torus, 2 an adaptive mesh, and 3 a mesh that allocates its channels.
    block Fabric<const KIND: usize, const W: usize, const H: usize>(traffic: &Traffic) {
        if KIND == 0 {
            fabric = Mesh::<(), W, H, 2, 2>(Order::Xy, 1);
        } else if KIND == 1 {
            fabric = Torus::<(), W, H, 2, 2>(1);
        } else if KIND == 2 {
            fabric = WestFirstMesh::<(), W, H, 2, 2>(1);
        } else {
            fabric = VcMesh::<(), W, H, 2, 2>(Routing::O1Turn, 2);
        }
        for n in 0..W * H {
            node[n] = Terminal(n, traffic);
            for vc in 0..2 { node[n].tx[vc] -> fabric.rx[n][vc]; fabric.tx[n][vc] -> node[n].rx[vc]; }
        }
    }

    network SmallMesh(traffic: &Traffic) { noc = Fabric::<0, 2, 2>(traffic); }
    network SmallTorus(traffic: &Traffic) { noc = Fabric::<1, 3, 2>(traffic); }
    network Allocating(traffic: &Traffic) { noc = Fabric::<3, 2, 2>(traffic); }
    network TurnMesh(traffic: &Traffic) { noc = Fabric::<2, 2, 2>(traffic); }

    network CreditLink {
        input rx[2]: Opaque<u8>;
        output tx[2]: Opaque<u8>;

        sender = CreditSender::<Opaque<u8>, 2, 3>();
        receiver = CreditReceiver::<Opaque<u8>, 2, 3>();
        sender.tx -> queue(2) -> receiver.rx;
        receiver.credit -> queue(2, latency = 2) -> sender.credit;
        for vc in 0..2 { rx[vc] -> sender.rx[vc]; receiver.tx[vc] -> tx[vc]; }
    }

    /// Words are numbered, cut into bytes and put together, overtake each other, and are sorted again.
    network Blocks {
        input rx: [Opaque<u8>; 3];
        output tx: (u8, [Opaque<u8>; 3]);

        cut = Serialiser::<[Opaque<u8>; 3], (bool, Opaque<u8>)>(|_| 3, |word, n| (n == 2, word[n]));
        glue = Deserialiser::<(bool, Opaque<u8>), [Opaque<u8>; 3]>(|&(is_last, _)| is_last, |bytes| [0, 1, 2].map(|n| bytes[n.min(bytes.len() - 1)].1));
        number = function(
            state: u8 = 0,
            |next, word| -> (u8, [Opaque<u8>; 3]) { (*next, *word) },
            update = |next, _| *next = (*next + 1) % 4,
        );
        counter = CreditCounter::<4>();
        spend = join();
        done = fork();
        spread = Crossbar::<(u8, [Opaque<u8>; 3]), 1, 2>(|(number, _)| usize::from(number % 2));
        gather = Crossbar::<(u8, [Opaque<u8>; 3]), 2, 1>(|_| 0);

        rx -> TokenBucket::<[Opaque<u8>; 3], 1>(1, 2) -> TokenBucket::<[Opaque<u8>; 3], 2>(2, 3) -> queue(1) -> cut -> glue -> spend.a -> number -> spread.rx[0];
        counter.issued -> queue(2, patient = true) -> spend.b;
        for way in 0..2 { spread.tx[way] -> queue(2) -> Delay::<(u8, [Opaque<u8>; 3])>(0.2) -> gather.rx[way]; }
        gather.tx[0] -> ReorderBuffer::<(u8, [Opaque<u8>; 3]), 4>(|(number, _)| usize::from(*number)) -> done.a -> tx;
        done.b -> function(|_| -> () {}) -> queue(2) -> counter.returned;
    }
}

fn busy(nodes: usize) -> Traffic {
    Traffic::new(Pattern::Uniform, [nodes]).unwrap().load(0.6)
}

fn mesh(name: &str, cycles: u64) -> crate::Rtl {
    export(name, Noc::new(), noc::any_packets(NODES), cycles, |net, random| {
        for (n, port) in
            (0..).zip(net.ports.rx.iter_mut().flatten()).filter(|(_, port)| port.pending() == 0)
        {
            let own = scramble(random ^ n);
            port.extend(Flit::worm(
                own as usize % NODES,
                (0..=own >> 62).map(|k| Word::new(scramble(own ^ k))),
            ));
        }
        for (n, port) in net.ports.tx.iter_mut().flatten().enumerate() {
            if random >> n & 1 == 1 { port.stall() } else { port.resume() }
        }
    })
}

#[test]
fn the_mesh_with_a_payload_equals_its_model() {
    let rtl = mesh("mesh", 150);
    assert_eq!(rtl.read("design.sv"), mesh("mesh_again", 1).read("design.sv"));
    if has_tools() {
        rtl.icarus().unwrap();
        rtl.lint().unwrap();
    }
}

#[test]
#[ignore = "long"]
fn the_torus_and_the_adaptive_mesh_equal_their_models() {
    if has_tools() {
        export_alone("torus", SmallTorus::new(&busy(6)), 300).assert_sound();
        export_alone("turn_mesh", TurnMesh::new(&busy(4)), 300).assert_sound();
    }
}

#[test]
#[ignore = "long"]
fn the_mesh_that_allocates_channels_equals_its_model() {
    if has_tools() {
        export_alone("allocating", Allocating::new(&busy(4)), 300).assert_sound();
    }
}

#[test]
#[ignore = "long"]
fn the_cache_protocol_equals_its_model() {
    if has_tools() {
        export_alone("caches", Chip::new(None), 400).assert_sound();
    }
}

#[test]
#[ignore = "long"]
fn each_block_equals_its_model() {
    let mut delivered = 0;
    let rtl = export("blocks", Blocks::new(), Search::new(), 600, |net, random| {
        net.ports.rx.push([0, 8, 16].map(|shift| Opaque::new((random >> shift) as u8)));
        delivered += net.ports.tx.drain().len();
    });
    assert!(delivered > 50, "{delivered}");
    if has_tools() {
        rtl.assert_sound();
        rtl.verilator().unwrap();
    }
}

#[test]
#[ignore = "long"]
fn yosys_proves_the_invariants_and_refutes_a_wrong_one() {
    if !has_tools() {
        return;
    }
    let link = export("link", CreditLink::new(), Search::new(), 200, |net, random| {
        net.ports.rx[random as usize % 2].push(Opaque::new((random >> 8) as u8));
        if random >> 62 == 0 { net.ports.tx[0].resume() } else { net.ports.tx[0].stall() }
    });
    for (rtl, total, invariants) in
        [(link, 3, 2), (export_alone("small_mesh", SmallMesh::new(&busy(4)), 200), 2, 2)]
    {
        rtl.assert_sound();
        rtl.prove().unwrap();
        let design = rtl.read("design.sv");
        assert!(design.matches("// A flow invariant").count() >= invariants);
        rtl.write("design.sv", &design.replacen(&format!("_term == {total});"), "_term == 1);", 1));
        assert!(rtl.prove().unwrap_err().contains("model found for base case: FAIL"));
    }
}
