//! Saturation, confidence and deadlocks on a latency curve.

use xmas_runtime::{Curve, Plot, Sweep, xmas_network};

use crate::statistics::assert_near;

xmas_network! {
    pub block Client<const OPEN: bool>(load: f64) {
        output tx: u8;
        source(|oracle| oracle.chance(load).then_some(0), backlog = OPEN) -> tx;
    }
    pub block Half { input rx: u8; rx -> sink(ready = |oracle| oracle.chance(0.5)); }

    network Deep(load: f64) { deep = queue(4096); Client::<false>(load) -> deep -> Half(); }
    network Closed(load: f64) { Client::<false>(load) -> queue(1) -> sink(); }
    network Open(load: f64) { Client::<true>(load) -> queue(1) -> sink(); }
}

fn svg_texts(plot: Plot) -> Vec<String> {
    let mut svg = Vec::new();
    plot.write_svg(&mut svg).unwrap();
    let document = roxmltree::Document::parse(str::from_utf8(&svg).unwrap()).unwrap();
    document.descendants().filter_map(|node| Some(node.text()?.trim().to_owned())).collect()
}

#[test]
fn a_deep_queue_does_not_hide_saturation() {
    let curve = Sweep::new([0.4, 0.6, 0.8]).latency_curve(500, 5_000, Deep::new);
    assert_eq!(curve.saturation(), Some(0.6), "{curve}");
    let last = &curve.points()[2];
    assert_near(last.accepted(), 0.5, 0.03);
    assert_eq!((last.behind(), last.is_settled()), (Some("deep"), false));
}

#[test]
fn many_short_queues_in_a_row_do_not_either() {
    xmas_network! {
        use self::{Client, Half};
        network Row(load: f64) {
            for n in 0..100 { q[n] = queue(16); if n > 0 { q[n - 1] -> q[n]; } }
            Client::<true>(load) -> q[0];
            q[99] -> Half();
        }
    }
    let curve = Sweep::new([0.4, 0.7]).latency_curve(500, 4_000, Row::new);
    assert_eq!(curve.saturation(), Some(0.7), "{curve}");
}

#[test]
fn a_source_that_skips_its_draws_is_not_saturated_below_its_capacity() {
    let loads = (1..=12).map(|step| f64::from(step) / 20.0);
    let curve = Sweep::new(loads).seeds(0..3).latency_curve(500, 10_000, Closed::new);
    assert!([Some(0.5), Some(0.55)].contains(&curve.saturation()), "{curve}");
}

#[test]
fn one_source_in_a_hundred_that_falls_behind_is_seen() {
    xmas_network! {
        use self::Client;
        block Many<const OPEN: bool>(load: f64) {
            for n in 0..99 { Client::<OPEN>(load) -> queue(2) -> sink(); }
            slow = Client::<OPEN>(load);
            slow -> queue(2) -> sink(ready = |oracle| oracle.chance(0.25));
        }
        network ManyOpen(load: f64) { all = Many::<true>(load); }
        network ManyClosed(load: f64) { all = Many::<false>(load); }
    }
    let sweep = Sweep::new([0.1, 0.2, 0.3]);
    for curve in [
        sweep.latency_curve(500, 6_000, ManyOpen::new),
        sweep.latency_curve(500, 6_000, ManyClosed::new),
    ] {
        assert_eq!(curve.saturation(), Some(0.3), "{curve}");
        assert!(curve.points()[2].behind().unwrap().starts_with("all.slow"));
    }
}

#[test]
fn a_sweep_finds_the_saturation_to_a_precision() {
    let curve =
        Sweep::new([0.1, 0.9]).find_saturation(0.01).latency_curve(1_000, 60_000, Open::new);
    assert_near(curve.saturation(), 0.505, 0.0101);
    let saturated = curve.points().iter().position(|it| it.is_saturated()).unwrap();
    assert!(curve.points()[saturated].load() - curve.points()[saturated - 1].load() <= 0.01);
}

#[test]
fn the_confidence_interval_holds_the_true_mean_about_19_times_in_20() {
    let holds = (0..60).filter(|&seed| {
        let curve = Sweep::new([0.25]).seeds([seed]).latency_curve(100, 4_000, Open::new);
        let (low, high) = curve.points()[0].confidence().unwrap();
        assert!(high - low < 0.8 && !curve.points()[0].is_saturated());
        (low..=high).contains(&1.5)
    });
    assert!((52..60).contains(&holds.count()));
}

#[test]
fn packets_under_way_at_the_end_do_not_bias_the_latency() {
    xmas_network! {
        network Detour(load: f64) {
            way = switch(|is_near| *is_near);
            source::<bool>(|oracle| oracle.chance(load).then(|| oracle.cycle() % 2 == 0)) -> way;
            way.a -> queue(2) -> sink();
            way.b -> queue(1024, latency = 801) -> sink();
        }
    }
    let curve = Sweep::new([1.0]).latency_curve(0, 1_000, Detour::new);
    assert_eq!(curve.points()[0].latency(), Some(401.0));
}

#[test]
fn a_point_says_when_its_latency_drifts() {
    xmas_network! {
        network Warming(load: f64) {
            source::<u8>(|oracle| oracle.chance(load).then_some(0), backlog = true)
                -> sink(ready = |oracle| { let is_cold = oracle.cycle() < 2_000; oracle.chance(if is_cold { 0.2 } else { 0.9 }) });
        }
    }
    let point = |warm_up| {
        Sweep::new([0.1]).seeds(0..4).latency_curve(warm_up, 4_000, Warming::new).points()[0]
            .clone()
    };
    assert_eq!(
        (point(0).is_settled(), point(0).is_saturated(), point(3_000).is_settled()),
        (false, false, true)
    );
    assert!(point(0).to_string().ends_with("not settled"));
}

fn ring_curve() -> Curve {
    xmas_network! {
        network Ring(load: f64) {
            enter = merge();
            leave = switch(|laps| *laps == 0);
            source::<u8>(|oracle| oracle.chance(load).then_some(2)) -> enter.a -> queue(2) -> leave.a -> sink();
            leave.b -> function(|laps| laps - 1) -> queue(2) -> enter.b;
        }
    }
    Sweep::new([0.001, 0.06]).seeds(0..8).latency_curve(100, 2_000, Ring::new)
}

#[test]
fn runs_that_deadlock_are_told_of_everywhere_and_not_averaged() {
    let curve = ring_curve();
    let [light, heavy] = curve.points() else { panic!() };
    assert_eq!((light.deadlocks(), light.deadlock()), (0, None));
    assert!((1..8).contains(&heavy.deadlocks()) && !heavy.is_settled(), "{curve}");
    assert_near(heavy.accepted(), 0.06, 0.015);
    let remark = format!("deadlock in {} of 8 runs", heavy.deadlocks());
    let mut csv = Vec::new();
    curve.write_csv(&mut csv).unwrap();
    for text in [curve.to_string(), String::from_utf8(csv).unwrap()] {
        assert!(text.contains(&remark) && text.contains("waits for room in"), "{text}");
    }
    assert!(svg_texts(Plot::new("").curve("ring", &curve)).iter().any(|it| it.contains(&remark)));
}

#[test]
fn a_plot_compares_curves_in_the_users_unit() {
    let sweep = Sweep::new([0.1, 0.3, 0.7]);
    let (open, deep) =
        (sweep.latency_curve(100, 1_000, Open::new), sweep.latency_curve(100, 1_000, Deep::new));
    let texts =
        svg_texts(Plot::new("a\u{ffff}b").unit("flits").curve("open", &open).curve("deep", &deep));
    for text in
        ["a b", "offered load (flits)", "open; saturated at 0.700", "deep; saturated at 0.700"]
    {
        assert!(texts.iter().any(|it| it == text), "{text} is not among {texts:?}");
    }
    for load in [1e308, 1e-320] {
        let curve = Sweep::new([load]).latency_curve(0, 10, |_| Open::new(0.1));
        assert!(
            curve
                .write_svg("", Vec::new())
                .unwrap_err()
                .to_string()
                .starts_with("no axis can be drawn")
        );
    }
}
