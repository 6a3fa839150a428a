//! Traces as people and spreadsheets save them.

use xmas_runtime::{
    Error, Wires,
    fabrics::{Flit, Order, Replay, Waiting},
    xmas_network,
};

const CLEAN: &str = "cycle,source,target,flits\n0,0,3,5\n0,1,3,2\n1000,2,0,1\n";

xmas_network! {
    use xmas_runtime::fabrics::{Mesh, Player};

    network Noc {
        input packets[4]: Waiting;
        mesh = Mesh::<(), 2, 2, 1>(Order::Xy, 2);
        for n in 0..4 {
            node[n] = Player::<1>(n);
            packets[n] -> node[n].packets;
            node[n].tx[0] -> mesh.rx[n][0];
            mesh.tx[n][0] -> node[n].rx[0];
        }
    }
}

/// The end, and the cycle and the node of each flit's arrival.
fn play(bytes: impl AsRef<[u8]>) -> Result<(u64, Vec<(u64, usize)>), Error> {
    let mut arrivals = Vec::new();
    let mut probe = |wires: &Wires| {
        let ejected = wires.transfers().filter(|channel| channel.target().contains(".eject["));
        arrivals.extend(
            ejected.map(|channel| (wires.cycle(), channel.data::<Flit>().unwrap().target())),
        );
    };
    let end = Replay::new(bytes.as_ref())?.play(
        &mut Noc::new(),
        |net| &mut net.ports.packets,
        &mut probe,
    )?;
    Ok((end, arrivals))
}

#[test]
fn a_trace_ends_after_its_last_flit() {
    let (end, arrivals) = play(CLEAN).unwrap();
    assert_eq!((end, arrivals.len(), arrivals[7]), (1_007, 8, (1_006, 0)));
    assert_eq!(play("cycle,source,target,flits"), Ok((0, Vec::new())));
}

#[test]
fn any_way_of_saving_it_gives_the_same_result() {
    let utf16 = |text: String| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    let variants: [Vec<u8>; 14] = [
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into(),
        CLEAN.replace('\n', "\r").into(),
        format!("sep=;\nMy trace;;;\n\n{};;;\n", CLEAN.replace(',', ";")).into(),
        utf16(format!("\u{feff}{}", CLEAN.replace(',', "\t"))),
        CLEAN.replace(',', "   ").trim_end().into(),
        CLEAN.replace("1000", "\"1,000\"").replace(",5", ", 5.0 ").into(),
        CLEAN.replace("1000", "1.00E+03").replace("\n0,1", "\n# a remark\n#0,1,2,3\n#so,on\n0,1").into(),
        "Flits, \"Target\",note,CYCLE,Source\n5,3,\"two\nlines, one \"\"cell\"\"\",0,0\n2,3,5\" wide,0,1\n1,0,,1000,2,\n".into(),
        [b"caf\xe9\n", CLEAN.as_bytes()].concat(),
        CLEAN.replace('\n', ",,\n\n").into(),
        ("# a line of the \"licence\n".repeat(25) + CLEAN).into(),
        format!("% {}", CLEAN.replace(',', " ")).into(),
        CLEAN.replace("source,target,flits", "src,dst,size").into(),
        CLEAN.replace("\n0,1", "\n# a,\"remark\n0,1").into(),
    ];
    for variant in variants {
        assert_eq!(play(&variant), play(CLEAN), "{}", String::from_utf8_lossy(&variant));
    }
}

#[test]
fn a_bad_row_is_an_error_with_its_line_and_cause() {
    let long = format!("1001,0,0,1,{}", " ".repeat(5_000));
    let rows = [
        ("999,0,0,1", "cycle 999 comes after cycle 1000"),
        ("1001,4,0,1", "there is no node 4"),
        ("1001,0,0,0", "a packet has from 1 to 65,535 flits, not 0"),
        ("1001,0,-1,1", "`target` is \"-1\", which is not a whole number"),
        ("1001,0,0,1.5", "`flits` is \"1.5\", which is not a whole number"),
        ("2.000,0,0,1", "`cycle` is \"2.000\", which may have a decimal mark"),
        ("2,000,0,0,1", "the row has 5 cells, but the header has 4"),
        ("#VALUE!,0,0,1", "`cycle` is \"#VALUE!\", which is not a whole number"),
        ("####,0,0,1", "`cycle` is \"####\", which is not a whole number"),
        ("1001,0,0", "`flits` is missing"),
        ("\"1001,0,0,1\n", "a quote is never closed"),
        (&long, "the row is longer than 4096 bytes"),
    ];
    for (row, cause) in rows {
        let error = play(format!("{}{row}", CLEAN.replace('\n', "\r\n"))).unwrap_err().to_string();
        assert!(error.starts_with(&format!("the trace, line 5: {cause}")), "{error}");
    }
    assert!(play("\ncycle,from,target,flits\n").unwrap_err().to_string().ends_with("line 2: expected a header with the columns `cycle,source,target,flits`, but found no `source`"));
    assert!(
        play("").is_err()
            && Replay::open("no/such.csv")
                .unwrap_err()
                .to_string()
                .starts_with("cannot read no/such.csv")
    );
}

#[test]
fn nothing_that_looks_like_a_packet_is_passed_over() {
    let error = |bytes: &[u8]| play(bytes).unwrap_err().to_string();
    assert!(
        error(format!("0,0,3,5\n{CLEAN}").as_bytes())
            .contains("line 1: this packet stands above the header")
    );
    assert!(
        error(b"cycle,source,target,flits,note\n0,0,3,5,\"a\n1,0,3,5,b\"\n")
            .contains("line 2: a quote is never closed")
    );
    assert!(
        error(b"columns: cycle source target flits vnet\n0 0 3 1 1\n")
            .contains("the row has 5 cells, but the header has 6")
    );
    assert!(error(b"\x1f\x8b\x08\x00").contains("no CSV file, but compressed with gzip"));
    assert!(error(b"\x7fELF\x02\x00\x00").contains("this is no text"));
}

#[test]
fn a_trace_without_a_header_is_played_if_its_columns_are_named() {
    let trace = Replay::with_columns(
        "# a remark\n5;x;3;0;1000\n1;y;0;2;1000".as_bytes(),
        ["size", "", "dst", "src", "cycle"],
    );
    assert_eq!(
        trace.unwrap().play(&mut Noc::new(), |net| &mut net.ports.packets, &mut ()),
        Ok(1_013)
    );
}
