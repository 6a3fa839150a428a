//! Latency curves as SVG.

use std::io;

use plotters::prelude::*;

use super::{Curve, Point};

const COLOURS: [RGBColor; 12] = [
    RGBColor(0x1f, 0x5f, 0xa8),
    RGBColor(0xd9, 0x77, 0x06),
    RGBColor(0x2e, 0x8b, 0x57),
    RGBColor(0x7b, 0x3f, 0xa0),
    RGBColor(0x17, 0x9f, 0xb0),
    RGBColor(0x55, 0x55, 0x55),
    RGBColor(0xe3, 0x5f, 0xb5),
    RGBColor(0x9a, 0xb8, 0x00),
    RGBColor(0x7a, 0x45, 0x1c),
    RGBColor(0x8f, 0xb4, 0xff),
    RGBColor(0xf2, 0xcc, 0x0c),
    RGBColor(0x00, 0x00, 0x00),
];
const DEADLOCK: RGBColor = RGBColor(0xc0, 0x39, 0x2b);
const GRID: RGBColor = RGBColor(0xe4, 0xe4, 0xe4);
/// An axis can be drawn for loads between this and its inverse.
const GREATEST_LOAD: f64 = 1e15;

/// Latency against load, for one or more curves.
///
/// Each point has its confidence interval. A hollow one has not settled, a dashed line marks the
/// saturation, and a red cross a load at which runs deadlocked.
#[derive(Clone, Debug)]
#[must_use]
pub struct Plot<'a> {
    title: String,
    unit: Option<String>,
    curves: Vec<(String, &'a Curve)>,
}

fn printable(text: &str) -> String {
    text.replace(crate::error::is_unprintable, " ")
}

impl Curve {
    /// Plots this curve alone. A [`Plot`] has more to choose.
    ///
    /// # Errors
    /// As for [`Plot::write_svg`].
    pub fn write_svg(&self, title: &str, writer: impl io::Write) -> io::Result<()> {
        Plot::new(title).curve("mean, with its 95% interval", self).write_svg(writer)
    }
}

impl<'a> Plot<'a> {
    /// A plot with no curve yet.
    pub fn new(title: &str) -> Self {
        Self { title: printable(title), unit: None, curves: Vec::new() }
    }

    /// Sets the unit of the loads, in place of the first curve's.
    pub fn unit(self, unit: &str) -> Self {
        Self { unit: Some(printable(unit)), ..self }
    }

    /// Adds a curve, with its name for the legend.
    pub fn curve(mut self, name: &str, curve: &'a Curve) -> Self {
        self.curves.push((printable(name), curve));
        self
    }

    fn points(&self) -> impl Iterator<Item = &Point> + Clone {
        self.curves.iter().flat_map(|(_, curve)| drawn(curve))
    }

    /// Draws the plot.
    ///
    /// # Errors
    /// If `writer` fails, or the greatest load is beyond 10¹⁵ or, above 0, below 10⁻¹⁵.
    pub fn write_svg(&self, mut writer: impl io::Write) -> io::Result<()> {
        let greatest = self.points().map(|point| point.load().abs()).fold(0.0, f64::max);
        if greatest != 0.0 && !(1.0 / GREATEST_LOAD..=GREATEST_LOAD).contains(&greatest) {
            let message = format!("no axis can be drawn for a load of {greatest:e}");
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        let mut svg = String::new();
        let right = if greatest > 0.0 { 1.05 * greatest } else { 1.0 };
        self.draw(right, &mut svg).map_err(io::Error::other)?;
        writer.write_all(svg.as_bytes())?;
        writer.flush()
    }

    /// A latency past saturation only tells how long the run was, so it does not set the scale.
    fn top(&self) -> f64 {
        let highest = |keep: fn(&&Point) -> bool| {
            self.points().filter(keep).filter_map(Point::latency).reduce(f64::max)
        };
        let all = highest(|_| true).unwrap_or(1.0);
        1.15 * highest(|point| !point.is_saturated())
            .map_or(all, |steady| all.min(1.5 * steady))
            .max(1.0)
    }

    fn draw(&self, right: f64, svg: &mut String) -> Result<(), DrawingAreaErrorKind<io::Error>> {
        let page = SVGBackend::with_string(svg, (760, 460)).into_drawing_area();
        let top = self.top();
        page.fill(&WHITE)?;
        let mut builder = ChartBuilder::on(&page);
        builder
            .caption(&self.title, ("sans-serif", 24))
            .margin(16)
            .x_label_area_size(52)
            .y_label_area_size(64);
        let mut chart = builder.build_cartesian_2d(0.0..right, 0.0..top)?;
        let mut axes = chart.configure_mesh();
        let unit = self.unit.as_deref().or(self.curves.first().map(|(_, curve)| curve.unit));
        axes.x_desc(format!("offered load ({})", unit.unwrap_or("none")))
            .y_desc("mean latency (cycles)");
        axes.label_style(("sans-serif", 17)).max_light_lines(0).bold_line_style(GRID).draw()?;

        for (number, (name, curve)) in self.curves.iter().enumerate() {
            let colour = COLOURS[number % COLOURS.len()];
            // A colour that comes again has a broader line.
            let pen = colour.stroke_width(2 + 2 * (number / COLOURS.len()) as u32);
            let measured =
                || drawn(curve).filter_map(|point| Some((point, (point.load(), point.latency()?))));
            let saturation = curve.saturation().filter(|load| load.is_finite());
            let note =
                saturation.map(|load| format!("; saturated at {load:.3}")).unwrap_or_default();
            chart
                .draw_series(LineSeries::new(clipped(measured().map(|(_, at)| at), top), pen))?
                .label(format!("{name}{note}"))
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], pen));
            let shown = || measured().filter(|(_, (_, mean))| *mean <= top);
            chart.draw_series(shown().filter_map(|(point, (load, mean))| {
                let (low, high) = point.confidence()?;
                Some(ErrorBar::new_vertical(load, low, mean, high.min(top), colour.filled(), 6))
            }))?;
            let unsettled = shown().filter(|(point, _)| !point.is_settled());
            chart.draw_series(unsettled.map(|(_, at)| Circle::new(at, 6, pen)))?;
            if let Some(load) = saturation {
                chart.draw_series(DashedLineSeries::new(
                    [(load, 0.0), (load, top)],
                    6,
                    4,
                    colour.into(),
                ))?;
            }
        }
        let ring = BLACK.stroke_width(2);
        let cross = DEADLOCK.stroke_width(2);
        let is_ringed =
            |point: &Point| !point.is_settled() && point.latency().is_some_and(|mean| mean <= top);
        if self.points().any(is_ringed) {
            let none = chart.draw_series(None::<Circle<(f64, f64), i32>>)?;
            none.label("not settled").legend(move |(x, y)| Circle::new((x + 10, y), 6, ring));
        }
        let deadlocked = self.points().filter(|point| point.deadlocks() > 0);
        if let Some(first) = deadlocked.clone().next() {
            chart
                .draw_series(
                    deadlocked.map(|point| Cross::new((point.load(), 0.97 * top), 6, cross)),
                )?
                .label(format!("{} at {:.3}", first.remark(), first.load()))
                .legend(move |(x, y)| Cross::new((x + 10, y), 6, cross));
        }
        let mut key = chart.configure_series_labels();
        key.position(SeriesLabelPosition::UpperLeft).label_font(("sans-serif", 17));
        key.background_style(WHITE.mix(0.8)).border_style(GRID).draw()?;
        page.present()
    }
}

fn drawn(curve: &Curve) -> impl Iterator<Item = &Point> + Clone {
    curve.points().iter().filter(|point| point.load().is_finite())
}

/// The line through `points`, up to where it first leaves through the top.
fn clipped(points: impl Iterator<Item = (f64, f64)>, top: f64) -> Vec<(f64, f64)> {
    let mut line = Vec::<(f64, f64)>::new();
    for (x, y) in points {
        if y > top {
            line.extend(line.last().map(|&(a, b)| (a + (x - a) * (top - b) / (y - b), top)));
            break;
        }
        line.push((x, y));
    }
    line
}
