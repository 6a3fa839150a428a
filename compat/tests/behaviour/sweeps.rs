//! Sweeps and latency curves.

use xmas_runtime::{Curve, Sweep, xmas_network};

xmas_network! {
    /// Carries half a packet a cycle.
    network Narrow(load: f64) {
        source::<()>(|oracle| oracle.chance(load).then_some(())) -> queue(8) -> queue(1) -> sink();
        source::<()>(|_| None) -> sink();
    }
}

fn curve() -> Curve {
    Sweep::new([0.7, 0.0, 0.1, 0.4, 0.6]).seeds(0..3).with_progress().latency_curve(
        200,
        4_000,
        Narrow::new,
    )
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let on = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(curve)
    };
    assert_eq!(on(1), on(5));
    assert_eq!(
        Sweep::new(["a", "b"]).seeds([7, 3]).run(|name, seed| format!("{name}{seed}")),
        [["a7", "a3"], ["b7", "b3"]]
    );
}

#[test]
fn a_curve_finds_the_saturation_point_and_the_spread() {
    let curve = curve();
    assert_eq!(curve.saturation(), Some(0.6));
    let [idle, light, busy, _, overloaded] = curve.points() else { panic!() };
    assert_eq!((idle.latency(), idle.is_saturated()), (None, false));
    assert!(light.latency() < busy.latency() && busy.latency() < overloaded.latency());
    let (least, greatest) = busy.spread().unwrap();
    assert!(least < busy.latency().unwrap() && busy.latency().unwrap() < greatest);
    assert!(
        (overloaded.offered().unwrap() - 0.7).abs() < 0.02
            && (overloaded.accepted().unwrap() - 0.5).abs() < 0.01
    );
}

#[test]
fn a_curves_files_are_valid_and_keep_the_title_as_text() {
    let (curve, mut svg, mut csv) = (curve(), Vec::new(), Vec::new());
    let title = "<script>a & \"b\"</script>";
    curve.write_svg(&format!("{title}\u{7}"), &mut svg).unwrap();
    let document = roxmltree::Document::parse(str::from_utf8(&svg).unwrap()).unwrap();
    assert!(
        document.descendants().any(|node| node.text().is_some_and(|text| text.trim() == title))
    );
    assert!(!document.descendants().any(|node| node.has_tag_name("script")));
    assert!(curve.write_svg("", &mut [0; 10][..]).is_err());

    curve.write_csv(&mut csv).unwrap();
    let lines: Vec<_> = str::from_utf8(&csv).unwrap().lines().collect();
    assert_eq!((lines.len(), lines[1]), (6, "0,,,,,,false"));

    Sweep::new([]).latency_curve(0, 0, Narrow::new).write_svg("nothing", &mut svg).unwrap();
}
