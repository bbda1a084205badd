//! Plots as inline SVG.

use std::fmt::Write;

use super::html::join;

/// Left, right, top and bottom.
const MARGINS: [f64; 4] = [56.0, 18.0, 12.0, 42.0];
const MAX_TICKS: usize = 7;

pub struct Axis {
    label: &'static str,
    range: [f64; 2],
    logarithmic: bool,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// Holds all the positive values.
    pub fn logarithmic(
        label: &'static str,
        values: impl IntoIterator<Item = f64>,
        name: fn(f64) -> String,
    ) -> Self {
        let values = Vec::from_iter(values.into_iter().filter(|it| it.is_normal() && *it > 0.0));
        let [low, high] =
            [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or(1.0));
        let range = [low / 1.2, high * 1.2];
        let ticks = |steps: &[f64]| {
            let decades = (range[0].log10().floor() as i32..=range[1].log10() as i32)
                .map(|it| 10f64.powi(it));
            let all = decades.flat_map(|decade| steps.iter().map(move |step| step * decade));
            Vec::from_iter(all.filter(|it| (range[0]..=range[1]).contains(it)))
        };
        let finest_first: [&[f64]; 3] =
            [&[1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 7.0], &[1.0, 2.0, 5.0], &[1.0]];
        let chosen = finest_first
            .map(ticks)
            .into_iter()
            .find(|it| it.len() <= MAX_TICKS)
            .unwrap_or(vec![low, high]);
        Self {
            label,
            range,
            logarithmic: true,
            ticks: chosen.into_iter().map(|it| (it, name(it))).collect(),
        }
    }

    /// From zero to a positive value.
    pub fn linear(label: &'static str, top: f64) -> Self {
        let decade = 10f64.powf((top / 5.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|it| it * decade)
            .into_iter()
            .find(|step| top / step < MAX_TICKS as f64)
            .unwrap_or(10.0 * decade);
        let ticks =
            (0..=(top / step) as usize).map(|it| (it as f64 * step, plain(it as f64 * step)));
        Self { label, range: [0.0, top], logarithmic: false, ticks: ticks.collect() }
    }

    /// A name for each whole number from zero. Where they are many, only some are written.
    pub fn rows(label: &'static str, names: Vec<String>) -> Self {
        let (range, stride) =
            ([-0.5, names.len() as f64 - 0.5], names.len().div_ceil(MAX_TICKS + 1).max(1));
        let ticks =
            names.into_iter().enumerate().step_by(stride).map(|(row, name)| (row as f64, name));
        Self { label, range, logarithmic: false, ticks: ticks.collect() }
    }

    pub fn reversed(self) -> Self {
        Self { range: [self.range[1], self.range[0]], ..self }
    }

    /// A value outside the range is at its end.
    fn share(&self, value: f64) -> f64 {
        let [value, start, end] = [value, self.range[0], self.range[1]]
            .map(|it| if self.logarithmic { it.ln() } else { it });
        ((value - start) / (end - start)).clamp(0.0, 1.0)
    }
}

/// Without the noise in a float's last digits.
pub fn plain(value: f64) -> String {
    (value as f32).to_string()
}

pub struct Plot {
    size: [f64; 2],
    axes: [Axis; 2],
    marks: String,
}

impl Plot {
    pub fn new(size: [f64; 2], x: Axis, y: Axis) -> Self {
        Self { size, axes: [x, y], marks: String::new() }
    }

    fn place(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let ([left, right, top, bottom], [width, height]) = (MARGINS, self.size);
        [
            left + self.axes[0].share(x) * (width - left - right),
            height - bottom - self.axes[1].share(y) * (height - top - bottom),
        ]
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = [f64; 2]>, class: &str, color: &str) {
        let points = join(
            points.into_iter().map(|it| self.place(it)).map(|[x, y]| format!("{x:.1},{y:.1} ")),
        );
        let _ = write!(
            self.marks,
            r#"<polyline class="{class}" style="color:{color}" points="{points}"/>"#
        );
    }

    /// `class` is `dot` or `ring`. `title` shows under the pointer.
    pub fn mark(&mut self, point: [f64; 2], class: &str, color: &str, title: &str) {
        let ([x, y], radius) = (self.place(point), if class == "ring" { 8.0 } else { 3.5 });
        let _ = write!(
            self.marks,
            r#"<circle class="{class}" style="color:{color}" cx="{x:.1}" cy="{y:.1}" r="{radius}"><title>{title}</title></circle>"#
        );
    }

    pub fn finish(self) -> String {
        let ([left, right, top, bottom], [width, height], [across, up]) =
            (MARGINS, self.size, &self.axes);
        let (end, base) = (width - right, height - bottom);
        let columns = across.ticks.iter().map(|(value, name)| {
            let [x, _] = self.place([*value, up.range[0]]);
            format!(
                r#"<path d="M{x:.1} {top}V{base}"/><text x="{x:.1}" y="{}">{name}</text>"#,
                base + 15.0
            )
        });
        let rows = up.ticks.iter().map(|(value, name)| {
            let [_, y] = self.place([across.range[0], *value]);
            format!(r#"<path d="M{left} {y:.1}H{end}"/><text class="row" x="{}" y="{:.1}">{name}</text>"#, left - 6.0, y + 4.0)
        });
        format!(
            r#"<svg role="img" aria-label="{1} over {0}" viewBox="0 0 {width} {height}">{2}<text x="{3}" y="{4}">{0}</text><text transform="translate(11 {5}) rotate(-90)">{1}</text>{6}</svg>"#,
            across.label,
            up.label,
            join(columns.chain(rows)),
            (left + end) / 2.0,
            height - 6.0,
            (top + base) / 2.0,
            self.marks,
        )
    }
}

#[test]
fn axes_have_round_ticks_and_hold_any_values() {
    let names = |axis: Axis| Vec::from_iter(axis.ticks.into_iter().map(|(_, name)| name)).join(" ");
    assert_eq!(names(Axis::linear("", 0.11)), "0 0.02 0.04 0.06 0.08 0.1");
    assert_eq!(names(Axis::logarithmic("", [0.3, 0.0, 9.0], plain)), "0.5 1 2 5 10");
    assert_eq!(Axis::logarithmic("", [], plain).share(0.0), 0.0);
}
