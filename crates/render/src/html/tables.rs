//! The tables of places and of transitions.

use super::stepper::{row_name, tokens};
use crate::text::multiset;
use crate::units::count;
use crate::view::View;
use maud::{Markup, html};
use statefleet_logic::Fairness;
use statefleet_results::{Report, TransitionStatistics};

/// A table with more rows is folded.
const MOST_OPEN_ROWS: usize = 40;

impl View<'_, Report> {
    pub(super) fn bounds_section(&self) -> Markup {
        let has_multisets = self.has_multisets();
        let multiset_bound = |side, bound| tokens(&format!("{side}\u{a0}{}", multiset(bound)));
        let table = html! {
            thead { tr {
                th { "Place" } th.number { "Lower" } th.number { "Upper" }
                @if has_multisets { th { "Multisets" } }
            } }
            tbody {
                @for (name, place) in &self.places {
                    tr {
                        (row_name(name))
                        @for bound in [place.lower, place.upper] {
                            td.number { (bound.map_or("?".into(), count)) }
                        }
                        @if has_multisets {
                            td.multisets {
                                (multiset_bound('≥', &place.lower_multiset))
                                (multiset_bound('≤', &place.upper_multiset))
                            }
                        }
                    }
                }
            }
        };
        html! {
            section #bounds {
                h2 { "Bounds" (self.so_far()) }
                (folded(self.places.len(), "places", table))
            }
        }
    }

    pub(super) fn transitions_section(&self) -> Markup {
        let remarks = |transition: &TransitionStatistics| {
            let unused = match self.is_searched() {
                true => "dead",
                false => "not yet seen to occur",
            };
            let fairness = transition.fairness.map(|fairness| match fairness {
                Fairness::Impartial => "impartial",
                Fairness::Fair => "fair",
                Fairness::Just => "just",
                Fairness::None => "no fairness",
            });
            let live = (transition.live == Some(true)).then_some("live");
            let all = [transition.has_no_arcs().then_some(unused), live, fairness];
            Vec::from_iter(all.into_iter().flatten()).join(", ")
        };
        let table = html! {
            thead { tr { th { "Transition" } th.number { "Arcs" } th {} } }
            tbody {
                @for (name, transition) in &self.transitions {
                    tr {
                        (row_name(name))
                        td.number { (transition.arcs.clone().map_or("?".into(), count)) }
                        td { (remarks(transition)) }
                    }
                }
            }
        };
        html! {
            section #transitions {
                h2 { "Transitions" (self.so_far()) }
                @match &self.scc {
                    None if self.home_markings.is_some() => p.quiet { "Fairness was not computed." },
                    None => p.quiet { "Liveness and fairness were not computed." },
                    Some(scc) if !scc.has_cycle => p.quiet {
                        "There are no infinite occurrence sequences."
                    },
                    Some(_) => {},
                }
                (folded(self.transitions.len(), "transitions", table))
            }
        }
    }
}

fn folded(rows: usize, what: &str, table: Markup) -> Markup {
    let table = html! { table.rows.wrapped { (table) } };
    html! {
        @if rows <= MOST_OPEN_ROWS { (table) }
        @else { details { summary { (count(rows as u64)) " " (what) } (table) } }
    }
}
