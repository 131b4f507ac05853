//! What statefleet's HTML pages share. It knows nothing of runs.
//!
//! A [`Frame`] makes a document that loads nothing, and runs no script but its own. A [`Plot`] and
//! a [`drawing`] are inline SVG, coloured by the frame's styles.

pub mod drawing;
mod plot;
pub mod text;

pub use plot::{Mark, Plot, Point, Scale, Series};

use base64::Engine;
use maud::{Markup, PreEscaped, html};

/// Every page starts with this.
pub const START: &str = "<!DOCTYPE html><!--statefleet-->";

#[derive(Default)]
pub struct Frame<'a> {
    pub title: &'a str,
    /// These styles are added to those that every page has.
    pub style: &'static str,
    pub script: &'static str,
    /// If true, the script may send requests to the page's own server.
    pub is_served: bool,
}

impl Frame<'_> {
    pub fn around(&self, body: Markup) -> String {
        let page = html! {
            (PreEscaped(START))
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta http-equiv="Content-Security-Policy" content=(self.policy());
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    link rel="icon" href="data:,";
                    title { (text::one_line(self.title)) }
                    style { (PreEscaped(include_str!("page/base.css"))) (PreEscaped(self.style)) }
                }
                body {
                    (body)
                    @if !self.script.is_empty() { script { (PreEscaped(self.script)) } }
                }
            }
        };
        page.0
    }

    fn policy(&self) -> String {
        let mut policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:".to_owned();
        if !self.script.is_empty() {
            let hash = ring::digest::digest(&ring::digest::SHA256, self.script.as_bytes());
            let hash = base64::engine::general_purpose::STANDARD.encode(hash);
            policy += &format!("; script-src 'sha256-{hash}'");
        }
        if self.is_served {
            policy += "; connect-src 'self'";
        }
        policy
    }
}

/// Shows named values in boxes. Those that are None are left out.
pub fn figures<'a>(all: impl IntoIterator<Item = (&'a str, Option<String>)>) -> Markup {
    html! {
        dl.figures {
            @for (name, value) in all {
                @if let Some(value) = value { div { dt { (name) } dd { (value) } } }
            }
        }
    }
}
