//! A chart as a picture. Time runs downward, so a message slants from its sending to its arrival.

use super::{Chart, DrawnStep, Message};
use std::fmt;
use std::fmt::{Display, Formatter};
use unicode_width::UnicodeWidthStr;

/// Sizes are in pixels. The font is monospaced, so that the width of a text is known.
const CHARACTER: f64 = 7.3;
const ROW: f64 = 30.0;
const MARGIN: f64 = 16.0;
const HEAD_TOP: f64 = 44.0;
const HEAD_HEIGHT: f64 = 26.0;
const NARROWEST_GAP: f64 = 130.0;
const REMARK_LINE: f64 = 18.0;

const FONT: &str = r#"font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="12""#;
const INK: &str = "#1f2937";
const FAINT: &str = "#6b7280";
const MESSAGE: &str = "#1d4ed8";
const FAULT: &str = "#dc2626";

fn width(text: &str) -> f64 {
    (text.width() as f64 * CHARACTER).ceil()
}

fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;")
}

/// A step takes a row for each action or sent message. Messages leave below those that arrive.
fn rows(step: &DrawnStep) -> usize {
    let arrivals = usize::from(!step.received.is_empty());
    (arrivals + step.sent.len()).max(step.actions.len()).max(1)
}

fn wrapped(text: &str, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if width(line) + width(word) + CHARACTER <= room => line.extend([" ", word]),
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

impl Chart {
    pub fn to_svg(&self) -> String {
        Drawing::new(self).to_string()
    }
}

struct Drawing<'a> {
    chart: &'a Chart,
    /// This has the x of each lifeline.
    columns: Vec<f64>,
    /// This has the y of each step's first row, and then of the end.
    tops: Vec<f64>,
    width: f64,
}

impl<'a> Drawing<'a> {
    pub fn new(chart: &'a Chart) -> Self {
        let head = |lifeline: usize| width(&chart.lifelines[lifeline].name) + MARGIN;
        let gap = |right| NARROWEST_GAP.max((head(right - 1) + head(right)) / 2.0 + MARGIN);
        let mut gaps: Vec<f64> = (1..chart.lifelines.len()).map(gap).collect();
        // A text stands in the first gap that its arrow crosses.
        let mut make_room = |from: usize, to: usize, needed: f64| {
            let gap = &mut gaps[if to < from { from - 1 } else { from }];
            *gap = gap.max(needed + 2.0 * MARGIN);
        };
        let mut tops = vec![HEAD_TOP + HEAD_HEIGHT + ROW];
        let mut names = 0.0_f64;
        for (now, step) in chart.steps.iter().enumerate() {
            (step.actions.iter()).for_each(|a| make_room(a.from, a.to, width(&a.text)));
            for message in step.sent.iter().map(|&sent| &chart.messages[sent]) {
                make_room(message.from, message.to, 2.0 * width(&message.text));
            }
            names = names.max(width(&step_name(now, step)));
            tops.push(tops[now] + ROW * rows(step) as f64);
        }
        let half_head = |lifeline: Option<usize>| lifeline.map_or(0.0, |l| head(l) / 2.0);
        let last = chart.lifelines.len().checked_sub(1);
        let mut columns = vec![2.0 * MARGIN + names + half_head(last.and(Some(0)))];
        for gap in gaps {
            columns.push(columns[columns.len() - 1] + gap);
        }
        let right = columns[columns.len() - 1] + half_head(last);
        Self {
            chart,
            width: (right.max(MARGIN + width(&chart.title)).max(400.0) + MARGIN).ceil(),
            columns,
            tops,
        }
    }

    fn bottom(&self) -> f64 {
        self.tops[self.chart.steps.len()]
    }

    fn lifelines(&self, f: &mut Formatter) -> fmt::Result {
        for (lifeline, &x) in self.chart.lifelines.iter().zip(&self.columns) {
            let (room, bottom) = (width(&lifeline.name) + MARGIN, self.bottom());
            let left = x - room / 2.0;
            let (fill, dashes) = match lifeline.is_user {
                true => ("white", "4 4"),
                false => ("#e5e7eb", "none"),
            };
            let pen = format!(r#"stroke="{FAINT}" stroke-dasharray="{dashes}""#);
            writeln!(f, r#"<path d="M{x} {HEAD_TOP}V{bottom}" {pen}/>"#)?;
            let place =
                format!(r#"x="{left}" y="{HEAD_TOP}" width="{room}" height="{HEAD_HEIGHT}""#);
            writeln!(f, r#"<rect {place} rx="4" fill="{fill}" stroke="{INK}"/>"#)?;
            text(f, (x, HEAD_TOP + 17.0), "middle", INK, &lifeline.name)?;
        }
        Ok(())
    }

    /// Returns each message that is drawn, with where it starts.
    fn sent_messages(&self) -> impl Iterator<Item = (&Message, (f64, f64))> {
        (self.chart.steps.iter().zip(&self.tops)).flat_map(move |(step, top)| {
            let first_row = rows(step) - step.sent.len();
            (step.sent.iter().zip(first_row..)).map(move |(&sent, row)| {
                let message = &self.chart.messages[sent];
                let y = top + ROW * row as f64;
                (message, (self.columns[message.from], y))
            })
        })
    }

    fn message(&self, f: &mut Formatter, message: &Message, start: (f64, f64)) -> fmt::Result {
        let y = self.tops[message.end.unwrap_or(self.chart.steps.len())];
        let x = self.columns[message.to];
        let short_of_it = (start.0 + 0.7 * (x - start.0)).round();
        if self.chart.is_lost(message) {
            line(f, start, (short_of_it, y), MESSAGE, "none")?;
            let cross = "m-5 -5l10 10m0 -10l-10 10";
            let pen = format!(r#"stroke="{MESSAGE}" stroke-width="2""#);
            writeln!(f, r#"<path d="M{short_of_it} {y}{cross}" {pen}/>"#)
        } else if message.end.is_none() {
            arrow(f, start, (short_of_it, y), MESSAGE, "5 4")
        } else {
            arrow(f, start, (x, y), MESSAGE, "none")
        }
    }

    fn step(&self, f: &mut Formatter, now: usize, step: &DrawnStep) -> fmt::Result {
        let top = self.tops[now];
        let name = step_name(now, step);
        text(f, (MARGIN, top + 4.0), "start", FAINT, &name)?;
        if let Some(lifeline) = step.lifeline {
            let (x, y) = (self.columns[lifeline] - 3.0, top - 5.0);
            let height = ROW * (rows(step) - 1) as f64 + 10.0;
            let place = format!(r#"x="{x}" y="{y}" width="6" height="{height}""#);
            writeln!(f, r#"<rect {place} fill="{INK}"/>"#)?;
        }
        for (row, action) in step.actions.iter().enumerate() {
            let (from, to) = (self.columns[action.from], self.columns[action.to]);
            let y = top + ROW * row as f64;
            let colour = if action.is_faulty { FAULT } else { INK };
            arrow(f, (from, y), (to, y), colour, "none")?;
            let middle = ((from + to) / 2.0, y - 6.0);
            text(f, middle, "middle", colour, &action.text)?;
        }
        Ok(())
    }
}

impl Display for Drawing<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (chart, room) = (self.chart, self.width);
        let remark = wrapped(&chart.remark, room - 2.0 * MARGIN);
        let height = self.bottom() + REMARK_LINE * remark.len() as f64 + 2.0 * MARGIN;
        let size = format!(r#"width="{room}" height="{height}""#);
        write!(f, r#"<svg xmlns="http://www.w3.org/2000/svg" {size} "#)?;
        writeln!(f, r#"viewBox="0 0 {room} {height}" {FONT}>"#)?;
        writeln!(f, "<title>{}</title>", escaped(&chart.title))?;
        writeln!(f, r#"<rect {size} fill="white"/>"#)?;
        for now in (0..chart.steps.len()).step_by(2) {
            let (y, tall) = (self.tops[now] - 19.0, self.tops[now + 1] - self.tops[now]);
            let place = format!(r#"y="{y}" width="{room}" height="{tall}""#);
            writeln!(f, r##"<rect {place} fill="#f6f7f9"/>"##)?;
        }
        text(f, (MARGIN, MARGIN + 10.0), "start", INK, &chart.title)?;
        self.lifelines(f)?;
        (self.sent_messages()).try_for_each(|(message, start)| self.message(f, message, start))?;
        // The texts come after all lines, so that none runs through a text.
        for (message, (x, y)) in self.sent_messages() {
            let room = width(&message.text);
            let is_rightward = message.to > message.from;
            let left = if is_rightward {
                x + 10.0
            } else {
                x - 10.0 - room
            };
            let place = format!(r#"x="{left}" y="{}" width="{room}" height="14""#, y - 14.0);
            writeln!(f, r#"<rect {place} fill="white" fill-opacity="0.8"/>"#)?;
            text(f, (left, y - 3.0), "start", MESSAGE, &message.text)?;
        }
        (chart.steps.iter().enumerate()).try_for_each(|(now, m)| self.step(f, now, m))?;
        for (row, line) in remark.iter().enumerate() {
            let y = self.bottom() + MARGIN + REMARK_LINE * (row as f64 + 0.5);
            text(f, (MARGIN, y), "start", FAULT, line)?;
        }
        writeln!(f, "</svg>")
    }
}

fn step_name(now: usize, step: &DrawnStep) -> String {
    format!("{}. {}", now + 1, step.transition)
}

type Point = (f64, f64);

fn text(f: &mut Formatter, (x, y): Point, anchor: &str, colour: &str, text: &str) -> fmt::Result {
    let style = format!(r#"text-anchor="{anchor}" fill="{colour}""#);
    let text = escaped(text);
    writeln!(f, r#"<text x="{x}" y="{y}" {style}>{text}</text>"#)
}

fn line(f: &mut Formatter, from: Point, to: Point, colour: &str, dashes: &str) -> fmt::Result {
    let pen = format!(r#"stroke="{colour}" stroke-width="1.3" stroke-dasharray="{dashes}""#);
    let ((x1, y1), (x2, y2)) = (from, to);
    writeln!(f, r#"<path d="M{x1} {y1}L{x2} {y2}" {pen}/>"#)
}

/// The head is a shape of its own, since not every viewer draws markers.
fn arrow(f: &mut Formatter, from: Point, to: Point, colour: &str, dashes: &str) -> fmt::Result {
    line(f, from, to, colour, dashes)?;
    let ((x, y), degrees) = (to, (to.1 - from.1).atan2(to.0 - from.0).to_degrees());
    let place = format!(r#"transform="translate({x} {y}) rotate({degrees:.1})""#);
    writeln!(f, r#"<path d="M-2 0l-10 -4v8z" fill="{colour}" {place}/>"#)
}
