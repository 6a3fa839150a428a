//! The `serde` feature.

use xmas_runtime::{Network, Statistics, xmas_network};

xmas_network! {
    network Line {
        q = queue(50);
        source::<()>(|_| Some(())) -> q -> sink(ready = |oracle| oracle.chance(0.25));
    }
}

#[test]
fn a_report_can_be_read_back() {
    let mut net = Line::new();
    let mut statistics = Statistics::new(&net);
    net.watch(1_000, &mut statistics);
    let report = statistics.report();
    let transfers = report.channel("q").unwrap().transfers();
    assert!((200..300).contains(&transfers));

    let json = serde_json::to_value(&report).unwrap();
    let channels = json["channels"].as_array().unwrap();
    assert_eq!(channels.iter().find(|it| it["path"] == "q").unwrap()["transfers"], transfers);
    assert_eq!(json["latency"]["p99"], report.latency().percentile(99.0).unwrap());
}
