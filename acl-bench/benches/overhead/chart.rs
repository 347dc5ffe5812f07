//! The ratios as a bar chart: a panel for each engine, a bar for each query and user.

use crate::report::Figure;

const USERS: [(&str, &str); 3] =
    [("narrow", "#9ecae1"), ("typical", "#4292c6"), ("broad", "#08519c")];
const PANEL: f64 = 280.0;
const PER_UNIT: f64 = 48.0;
/// Longer bars are cut here, and still show their number.
const LONGEST: f64 = 4.0;
const QUERY_HEIGHT: f64 = 44.0;

pub fn draw(figures: &[Figure]) -> String {
    let engines: Vec<_> = figures.chunk_by(|a, b| a.engine == b.engine).collect();
    let height = 90.0
        + QUERY_HEIGHT
            * engines.iter().map(|engine| engine.len() / USERS.len()).max().unwrap_or(0) as f64;
    let mut shapes =
        vec![text(10.0, 20.0, "Guarded ÷ bare. The grey line is 1, and a red mark is the target.")];
    for (at, (name, colour)) in USERS.into_iter().enumerate() {
        let x = 470.0 + 80.0 * at as f64;
        shapes.extend([bar(x, 10.0, 12.0, 12.0, colour), text(x + 16.0, 20.0, name)]);
    }
    for (panel, engine) in engines.iter().enumerate() {
        let left = 75.0 + PANEL * panel as f64;
        shapes.extend(engine.first().map(|figure| text(left, 52.0, figure.engine.name())));
        shapes.push(bar(left + PER_UNIT, 60.0, 1.0, height - 85.0, "#999"));
        for (row, query) in engine.chunk_by(|a, b| a.query == b.query).enumerate() {
            let top = 64.0 + QUERY_HEIGHT * row as f64;
            shapes.extend(
                query
                    .first()
                    .filter(|_| panel == 0)
                    .map(|figure| text(10.0, top + 22.0, &figure.query.to_string())),
            );
            for (at, (figure, (_, colour))) in query.iter().zip(USERS).enumerate() {
                let (y, width) = (top + 12.0 * at as f64, PER_UNIT * figure.ratio().min(LONGEST));
                shapes.push(bar(left, y, width, 11.0, colour));
                shapes.extend(
                    figure
                        .target()
                        .map(|target| bar(left + PER_UNIT * target, y, 2.0, 12.0, "#d62728")),
                );
                shapes.push(text(
                    left + PER_UNIT * LONGEST + 6.0,
                    y + 10.0,
                    &format!("{:.2}", figure.ratio()),
                ));
            }
        }
    }
    let width = 60.0 + PANEL * engines.len().max(3) as f64;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" font-family=\"sans-serif\" font-size=\"12\">\n{}\n{}\n</svg>\n",
        bar(0.0, 0.0, width, height, "white"),
        shapes.join("\n")
    )
}

fn bar(x: f64, y: f64, width: f64, height: f64, colour: &str) -> String {
    format!(
        r#"<rect x="{x:.0}" y="{y:.0}" width="{width:.0}" height="{height:.0}" fill="{colour}"/>"#
    )
}

fn text(x: f64, y: f64, text: &str) -> String {
    format!(r#"<text x="{x:.0}" y="{y:.0}">{text}</text>"#)
}
