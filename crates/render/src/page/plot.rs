//! Line charts.

use super::text::{abridged, one_line};
use maud::{Markup, html};

const WIDTH: f64 = 420.0;
const HEIGHT: f64 = 250.0;
const LEFT: f64 = 44.0;
const RIGHT: f64 = WIDTH - 12.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = HEIGHT - 26.0;
const MOST_TICKS: usize = 8;
/// An axis that starts at 0 has at most so many steps.
const MOST_STEPS: u64 = 5;
/// So many characters fit along the horizontal axis.
const AXIS_CHARACTERS: usize = 54;
/// With more series than this, they share one colour and get no legend.
const COLOURS: usize = 8;

pub struct Plot {
    pub title: String,
    pub scale: Scale,
    /// These are the positions on the horizontal axis, in rising order, with their labels.
    pub ticks: Vec<(f64, String)>,
    pub series: Vec<Series>,
}

/// The scale applies to the vertical axis.
#[derive(Clone, Copy)]
pub enum Scale {
    Linear,
    Logarithmic,
}

pub struct Series {
    pub name: String,
    /// They are ordered from left to right.
    pub points: Vec<Point>,
}

pub struct Point {
    pub x: f64,
    pub y: u64,
    pub mark: Option<Mark>,
}

/// A mark is a dot on a point.
pub struct Mark {
    /// A lower bound is drawn hollow, and reached by a dashed line.
    pub is_lower_bound: bool,
    pub tooltip: String,
    pub link: Option<String>,
}

impl Point {
    fn is_lower_bound(&self) -> bool {
        self.mark.as_ref().is_some_and(|mark| mark.is_lower_bound)
    }
}

impl Scale {
    fn position(self, value: u64) -> f64 {
        match self {
            Self::Linear => value as f64,
            Self::Logarithmic => (value.max(1) as f64).log10(),
        }
    }

    /// Returns the rising values of at least two horizontal lines that span both arguments.
    fn rules(self, least: u64, most: u64) -> Vec<u64> {
        let Self::Logarithmic = self else {
            return round_steps(most);
        };
        let (lowest, highest) = (least.max(1).ilog10(), most.max(1).ilog10() + 1);
        let step = (highest - lowest).div_ceil(MOST_TICKS as u32);
        let powers = (0..=(highest - lowest).div_ceil(step)).map(|index| lowest + index * step);
        powers.map(|power| 10_u64.saturating_pow(power)).collect()
    }
}

impl Plot {
    /// Returns round numbers from 0 to at least `most`, each followed by `unit`.
    pub fn even_ticks(most: u64, unit: &str) -> Vec<(f64, String)> {
        let steps = round_steps(most).into_iter();
        Vec::from_iter(steps.map(|step| (step as f64, short(step) + unit)))
    }

    pub fn render(&self) -> Markup {
        let points = self.series.iter().flat_map(|series| &series.points);
        let values = points.map(|point| point.y);
        let rules =
            (self.scale).rules(values.clone().min().unwrap_or(0), values.max().unwrap_or(0));
        let [lowest, highest] = [rules[0], rules[rules.len() - 1]].map(|y| self.scale.position(y));
        let y = |value: u64| {
            let share =
                (self.scale.position(value) - lowest) / (highest - lowest).max(f64::EPSILON);
            rounded(BOTTOM - share * (BOTTOM - TOP))
        };
        let at = |point: &Point| (self.x(point.x), y(point.y));
        let has_legend = (2..=COLOURS).contains(&self.series.len());
        let class = |index| format!("s{}", if has_legend { index } else { 0 });
        let title = one_line(&self.title);
        html! {
            figure.plot {
                figcaption { (title) }
                svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } role="img" aria-label=(title) {
                    @for &rule in &rules {
                        line.rule x1=(LEFT) x2=(RIGHT) y1=(y(rule)) y2=(y(rule)) {}
                        text x=(LEFT - 6.0) y=(y(rule) + 4.0) text-anchor="end" { (short(rule)) }
                    }
                    @for (x, label) in self.labels() {
                        text x=(x) y=(BOTTOM + 18.0) text-anchor="middle" { (label) }
                    }
                    @for (index, series) in self.series.iter().enumerate() {
                        g class=(class(index)) { (line(&series.points, at)) }
                    }
                }
                @if has_legend {
                    ul.legend {
                        @for (index, series) in self.series.iter().enumerate() {
                            li class=(class(index)) { (abridged(&series.name, 80)) }
                        }
                    }
                }
            }
        }
    }

    fn x(&self, value: f64) -> f64 {
        let [first, last] =
            [self.ticks.first(), self.ticks.last()].map(|tick| tick.map_or(0.0, |tick| tick.0));
        let share = (value - first) / (last - first).max(f64::MIN_POSITIVE);
        let margin = (RIGHT - LEFT) / (2 * self.ticks.len().clamp(4, 10)) as f64;
        rounded(LEFT + margin + share * (RIGHT - LEFT - 2.0 * margin))
    }

    /// Returns as many labels of ticks as fit side by side.
    fn labels(&self) -> Vec<(f64, String)> {
        let slots = self.ticks.len().clamp(3, 5);
        let mut free_from = f64::MIN;
        let labels = self.ticks.iter().filter_map(|(value, label)| {
            let (x, label) = (self.x(*value), abridged(label, AXIS_CHARACTERS / slots));
            let reach = (label.chars().count() + 1) as f64 * (RIGHT - LEFT)
                / (2 * (AXIS_CHARACTERS + MOST_TICKS)) as f64;
            (x - reach >= free_from).then(|| {
                free_from = x + reach;
                (x, label)
            })
        });
        labels.collect()
    }
}

fn line(points: &[Point], at: impl Fn(&Point) -> (f64, f64)) -> Markup {
    let is_dashed = |pair: &[Point]| pair.iter().any(Point::is_lower_bound);
    let pairs = Vec::from_iter(points.windows(2));
    html! {
        @for stretch in pairs.chunk_by(|a, b| is_dashed(a) == is_dashed(b)) {
            @let ends = stretch.iter().map(|pair| &pair[1]);
            polyline.bound[is_dashed(stretch[0])] points={
                @for (x, y) in [&stretch[0][0]].into_iter().chain(ends).map(&at) { (x) "," (y) " " }
            } {}
        }
        @for point in points {
            @if let Some(mark) = &point.mark {
                @let (x, y) = at(point);
                a href=[&mark.link] {
                    circle.bound[mark.is_lower_bound] cx=(x) cy=(y) r="3.5" {
                        title { (one_line(&mark.tooltip)) }
                    }
                }
            }
        }
    }
}

pub(crate) fn rounded(coordinate: f64) -> f64 {
    (coordinate * 10.0).round() / 10.0
}

/// Returns multiples of 1, 2 or 5 times a power of ten, from 0 to at least `most` and 1.
fn round_steps(most: u64) -> Vec<u64> {
    let least = most.div_ceil(MOST_STEPS).max(1);
    let steps = [1, 2, 5, 10].map(|factor| factor * 10_u64.pow(least.ilog10()));
    let step = steps.into_iter().find(|&step| step >= least);
    let step = step.expect("the last is larger");
    Vec::from_iter((0..=most.max(1).div_ceil(step)).map(|index| index.saturating_mul(step)))
}

/// Writes `1500` as `1.5k`.
fn short(number: u64) -> String {
    let power = number.max(1).ilog(1000);
    let unit = ["", "k", "M", "G", "T", "P", "E"][power as usize];
    let scaled = rounded(number as f64 / 1000_u64.pow(power) as f64);
    format!("{scaled}{unit}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_axis_spans_its_values_in_round_steps() {
        let labels = |rules: Vec<u64>| Vec::from_iter(rules.into_iter().map(short)).join(" ");
        assert_eq!(labels(Scale::Linear.rules(0, 0)), "0 1");
        assert_eq!(
            labels(Scale::Linear.rules(7, 2100)),
            "0 500 1k 1.5k 2k 2.5k"
        );
        assert_eq!(labels(Scale::Logarithmic.rules(0, 100)), "1 10 100 1k");
        assert_eq!(
            labels(Scale::Logarithmic.rules(5, 200_000_000)),
            "1 100 10k 1M 100M 10G"
        );
        assert_eq!(Scale::Linear.rules(0, u64::MAX).last(), Some(&u64::MAX));
    }
}
