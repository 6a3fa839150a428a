//! A latency curve as SVG.

use std::io;

use plotters::prelude::*;

use super::Curve;

const LINE: RGBColor = RGBColor(0x1f, 0x5f, 0xa8);
const SATURATION: RGBColor = RGBColor(0xc0, 0x39, 0x2b);
const GRID: RGBColor = RGBColor(0xe4, 0xe4, 0xe4);

impl Curve {
    /// Plots the latency against the load, with the seeds' spread and the saturation point.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn write_svg(&self, title: &str, mut writer: impl io::Write) -> io::Result<()> {
        // XML has no way to spell most control characters.
        let title = title.replace(char::is_control, " ");
        let mut svg = String::new();
        self.draw(&title, &mut svg).map_err(io::Error::other)?;
        writer.write_all(svg.as_bytes())?;
        writer.flush()
    }

    fn draw(&self, title: &str, svg: &mut String) -> Result<(), DrawingAreaErrorKind<io::Error>> {
        let measured = self.points().iter().filter(|it| it.load().is_finite());
        let points: Vec<_> = measured
            .clone()
            .filter_map(|it| Some((it.load(), it.latency()?, it.spread()?)))
            .collect();
        let right = 1.05
            * measured
                .map(|it| it.load())
                .reduce(f64::max)
                .filter(|&load| load > 0.0)
                .unwrap_or(1.0);
        let top = 1.1 * points.iter().map(|&(.., (_, greatest))| greatest).fold(1.0, f64::max);

        let page = SVGBackend::with_string(svg, (760, 460)).into_drawing_area();
        page.fill(&WHITE)?;
        let mut builder = ChartBuilder::on(&page);
        builder
            .caption(title, ("sans-serif", 24))
            .margin(16)
            .x_label_area_size(52)
            .y_label_area_size(64);
        let mut chart = builder.build_cartesian_2d(0.0..right, 0.0..top)?;
        let mut axes = chart.configure_mesh();
        axes.x_desc("offered load (packets per source and cycle)").y_desc("mean latency (cycles)");
        axes.label_style(("sans-serif", 17)).max_light_lines(0).bold_line_style(GRID).draw()?;

        let legend = |colour: RGBColor| {
            move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2))
        };
        let line = LineSeries::new(
            points.iter().map(|&(load, mean, _)| (load, mean)),
            LINE.stroke_width(2),
        );
        chart.draw_series(line)?.label("mean, with the spread of the seeds").legend(legend(LINE));
        chart.draw_series(points.iter().map(|&(load, mean, (least, greatest))| {
            ErrorBar::new_vertical(load, least, mean, greatest, LINE.filled(), 6)
        }))?;
        if let Some(load) = self.saturation().filter(|load| load.is_finite()) {
            let mark =
                DashedLineSeries::new([(load, 0.0), (load, top)], 6, 4, SATURATION.stroke_width(2));
            chart
                .draw_series(mark)?
                .label(format!("saturated at {load:.3}"))
                .legend(legend(SATURATION));
        }
        let mut key = chart.configure_series_labels();
        key.position(SeriesLabelPosition::UpperLeft).label_font(("sans-serif", 17));
        key.background_style(WHITE).border_style(GRID).draw()?;
        page.present()
    }
}
