//! The text report, in the layout and words of CPN Tools' state space report.

use crate::trace::printable;
use crate::units;
use crate::view::{View, write_all};
use statefleet_diagnostics::StopReason;
use statefleet_logic::Fairness;
use statefleet_results::json::sum;
use statefleet_results::{
    Count, FULL_BY_DEFAULT_STATES, PlaceBounds, Report, TransitionStatistics,
};
use std::fmt;
use std::fmt::{Display, Formatter};

const RULE: &str = "------------------------------------------------------------------------";
/// A longer name gets a line of its own.
const WIDEST_NAME: usize = 52;

/// The text shows so many terms of a multiset bound. The JSON has them all.
const MOST_TERMS: usize = 20;

pub(crate) fn heading(f: &mut Formatter, title: &str) -> fmt::Result {
    write!(f, "\n\n {title}\n{RULE}\n")
}

pub(crate) fn explain(report: &Report, reason: StopReason) -> &'static str {
    match reason {
        StopReason::MaxStates => "--max-states was reached",
        StopReason::TimeLimit => "--time-limit was reached",
        StopReason::Signal => "stopped by a signal",
        StopReason::DiskFull => "a disk is nearly full",
        StopReason::Violation => "stopped at a violation; --keep-going searches on",
        StopReason::NotInvertible => "an inscription cannot be inverted",
        StopReason::Memory if is_symbolic(report) => "the diagram fills --memory",
        StopReason::Memory => "what cannot be spilled fills --memory",
    }
}

pub(crate) fn is_symbolic(report: &Report) -> bool {
    !report.not_computed.is_empty()
}

/// Says what a report leaves out, in a sentence for each reason.
pub(crate) fn omissions(report: &Report) -> Vec<String> {
    let (limit, is_symbolic) = (units::count(FULL_BY_DEFAULT_STATES), is_symbolic(report));
    let full = match is_symbolic {
        true => "home markings, liveness",
        false => "components, home markings, liveness, fairness",
    };
    let abridged =
        format!("Above {limit} markings, {full} and multiset bounds need --analysis full.");
    let never =
        "The symbolic engine does not compute the depth, components or fairness.".to_owned();
    let has_figures = report.is_searched() && !report.is_brief;
    let sentences = [
        (report.is_abridged, abridged),
        (is_symbolic && has_figures, never),
    ];
    Vec::from_iter(
        sentences
            .into_iter()
            .filter_map(|(applies, own)| applies.then_some(own)),
    )
}

pub(crate) fn multiset(bound: &Option<Vec<String>>) -> String {
    let Some(terms) = bound else {
        return "too many colours to keep".to_owned();
    };
    match terms.split_at(terms.len().min(MOST_TERMS)) {
        (all, []) => sum(all),
        (first, rest) => format!("{} and {} more, which --json lists", sum(first), rest.len()),
    }
}

fn or_unknown(number: Option<impl ToString>) -> String {
    number.map_or("?".into(), |number| number.to_string())
}

/// This leaves out the errors, which go to another stream.
impl Display for View<'_, Report> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        if self.run.is_none() {
            return self.verdicts(f);
        }
        write!(f, "statefleet state space report for:\n{}\n", self.model)?;
        self.statistics(f)?;
        // Bounds that a search had reached when it stopped would only hide the trace.
        if !self.is_brief && self.stop_reason != Some(StopReason::Violation) && self.arcs.is_some()
        {
            self.bounds(f)?;
            self.multisets(f, "Upper", |place| &place.upper_multiset)?;
            self.multisets(f, "Lower", |place| &place.lower_multiset)?;
            self.home(f)?;
            self.liveness(f)?;
            self.fairness(f)?;
        }
        self.listing(f)?;
        self.verdicts(f)?;
        if let Some(comparison) = self.incremental.as_ref().map(View) {
            heading(f, &comparison.title())?;
            comparison.write(f, self.so_far())?;
        }
        (omissions(self).iter()).try_for_each(|sentence| writeln!(f, "\n{sentence}"))
    }
}

impl View<'_, Report> {
    /// Marks the figures that an unfinished search can still change.
    pub(crate) fn so_far(&self) -> &'static str {
        if self.is_searched() { "" } else { " (so far)" }
    }

    pub(crate) fn statistics(&self, f: &mut Formatter) -> fmt::Result {
        let Some(run) = &self.run else { return Ok(()) };
        heading(f, "Statistics")?;
        writeln!(f, "\n  State Space")?;
        writeln!(f, "     Nodes:  {}", or_unknown(self.states.as_ref()))?;
        writeln!(f, "     Arcs:   {}", or_unknown(self.arcs.as_ref()))?;
        if !is_symbolic(self) {
            writeln!(f, "     Depth:  {}", or_unknown(self.depth))?;
        }
        writeln!(f, "     Secs:   {:.2}", run.total_seconds)?;
        let why = self.stop_reason.map(|reason| explain(self, reason));
        let why = why.map_or(String::new(), |why| format!(" ({why})"));
        if !self.is_searched() {
            writeln!(f, "     Status: Partial{why}")?;
            match self.states {
                Some(_) => writeln!(f, "     Not yet expanded: {}", or_unknown(self.frontier))?,
                None => writeln!(
                    f,
                    "     Nodes found so far: {}",
                    or_unknown(run.stored_states.as_ref())
                )?,
            }
        } else if self.stop_reason.is_some() {
            let status = "Full, but the analysis is not finished";
            writeln!(f, "     Status: {status}{why}")?;
        } else {
            writeln!(f, "     Status: Full")?;
        }
        if !self.growing_places.is_empty() {
            let places = self.growing_places.join("; ");
            writeln!(f, "     Still growing:    {places}")?;
        }
        if let Some(components) = &self.scc {
            writeln!(f, "\n  Scc Graph")?;
            writeln!(f, "     Nodes:  {}", components.nodes)?;
            writeln!(f, "     Arcs:   {}", components.arcs)?;
        }
        if let Some(diagram) = &run.diagram {
            writeln!(f, "\n  Decision Diagram")?;
            writeln!(f, "     Variables:   {}", diagram.variables)?;
            writeln!(f, "     Size:        {} diagram nodes", diagram.nodes)?;
            writeln!(f, "     Order:       {}", printable(&diagram.order))?;
            writeln!(
                f,
                "     Peak memory: {}",
                units::bytes(run.peak_memory_bytes)
            )?;
            if run.resumed_states != Count::ZERO {
                writeln!(f, "     Resumed at:  {} nodes", run.resumed_states)?;
            }
        }
        if run.rounds == 0 {
            return Ok(());
        }
        writeln!(f, "\n  Run")?;
        writeln!(f, "     Workers:     {}", run.workers)?;
        let mut unless_zero = |label: &str, amount, show: fn(u64) -> String| match amount {
            0 => Ok(()),
            _ => writeln!(f, "     {label:<12} {}", show(amount)),
        };
        unless_zero("Peak memory:", run.peak_memory_bytes, units::bytes)?;
        unless_zero("Spilled:", run.spilled_bytes, units::bytes)?;
        unless_zero("Resumed at:", run.resumed_states.saturated(), |n| {
            format!("{n} nodes")
        })?;
        unless_zero("Recoveries:", run.recoveries, |n| n.to_string())?;
        unless_zero("Reloaded:", run.reloaded_states, |n| format!("{n} nodes"))
    }

    fn bounds(&self, f: &mut Formatter) -> fmt::Result {
        heading(f, "Boundedness Properties")?;
        let lengths = self.places.iter().map(|(name, _)| name.chars().count());
        let fitting = lengths.filter(|&length| length <= WIDEST_NAME);
        let width = fitting.fold(23, usize::max);
        writeln!(f, "\n  Best Integer Bounds{}", self.so_far())?;
        writeln!(f, "     {:width$} Upper      Lower", "")?;
        for (name, place) in &self.places {
            let mut name = name.as_str();
            if name.chars().count() > width {
                writeln!(f, "     {}", std::mem::take(&mut name))?;
            }
            let [upper, lower] = [place.upper, place.lower].map(or_unknown);
            writeln!(f, "     {name:width$} {upper:<10} {lower}")?;
        }
        Ok(())
    }

    fn liveness(&self, f: &mut Formatter) -> fmt::Result {
        heading(f, "Liveness Properties")?;
        let is_complete = self.is_searched();
        writeln!(f, "\n  Dead Markings{}", self.so_far())?;
        match &self.dead_markings {
            Some(count) if *count != Count::ZERO => writeln!(f, "     {}", markings(count))?,
            Some(_) if is_complete => writeln!(f, "     None")?,
            Some(_) => writeln!(f, "     None found yet")?,
            None => writeln!(f, "     ?")?,
        }
        let title = match is_complete {
            true => "Dead Transition Instances",
            false => "Transition Instances Not Yet Seen to Occur",
        };
        self.list(f, title, TransitionStatistics::has_no_arcs)?;
        let is_live = |transition: &TransitionStatistics| transition.live == Some(true);
        let are_all_live = !self.transitions.is_empty() && !self.has_transition(|t| !is_live(t));
        match &self.home_markings {
            None => Ok(()),
            Some(_) if are_all_live => writeln!(f, "\n  Live Transition Instances\n     All"),
            Some(_) => self.list(f, "Live Transition Instances", is_live),
        }
    }

    fn has_transition(&self, is_wanted: impl Fn(&TransitionStatistics) -> bool) -> bool {
        self.transitions.iter().any(|(_, each)| is_wanted(each))
    }

    fn list(
        &self,
        f: &mut Formatter,
        title: &str,
        is_listed: impl Fn(&TransitionStatistics) -> bool,
    ) -> fmt::Result {
        writeln!(f, "\n  {title}")?;
        if !self.has_transition(&is_listed) {
            writeln!(f, "     None")?;
        }
        let mut listed = self.transitions.iter().filter(|(_, each)| is_listed(each));
        listed.try_for_each(|(name, _)| writeln!(f, "     {name}"))
    }

    pub(crate) fn has_multisets(&self) -> bool {
        self.places.iter().any(|(_, p)| p.lower_multiset.is_some())
    }

    fn multisets(
        &self,
        f: &mut Formatter,
        side: &str,
        bound: fn(&PlaceBounds) -> &Option<Vec<String>>,
    ) -> fmt::Result {
        if !self.has_multisets() {
            return Ok(());
        }
        writeln!(f, "\n  Best {side} Multi-set Bounds")?;
        for (name, place) in &self.places {
            let text = multiset(bound(place));
            writeln!(f, "     {name:23} {}", printable(&text))?;
        }
        Ok(())
    }

    fn home(&self, f: &mut Formatter) -> fmt::Result {
        let Some(count) = &self.home_markings else {
            return Ok(());
        };
        heading(f, "Home Properties")?;
        writeln!(f, "\n  Home Markings")?;
        match count {
            _ if *count == Count::ZERO => writeln!(f, "     None"),
            _ if self.home_markings == self.states => writeln!(f, "     All"),
            _ => writeln!(f, "     {}", markings(count)),
        }
    }

    fn fairness(&self, f: &mut Formatter) -> fmt::Result {
        let is_acyclic = self.scc.as_ref().is_some_and(|scc| !scc.has_cycle);
        if !is_acyclic && !self.has_transition(|transition| transition.fairness.is_some()) {
            return Ok(());
        }
        heading(f, "Fairness Properties")?;
        if is_acyclic {
            return writeln!(f, "     No infinite occurrence sequences.");
        }
        for (title, class) in [
            ("Impartial Transition Instances", Some(Fairness::Impartial)),
            ("Fair Transition Instances", Some(Fairness::Fair)),
            ("Just Transition Instances", Some(Fairness::Just)),
            (
                "Transition Instances with No Fairness",
                Some(Fairness::None),
            ),
            ("Transition Instances Not Yet Classified", None),
        ] {
            let is_listed = |transition: &TransitionStatistics| transition.fairness == class;
            if class.is_some() || self.has_transition(is_listed) {
                self.list(f, title, is_listed)?;
            }
        }
        Ok(())
    }

    fn listing(&self, f: &mut Formatter) -> fmt::Result {
        let Some(markings) = &self.markings else {
            return Ok(());
        };
        heading(f, "Markings")?;
        if let Some(matches) = self.matches {
            let has_more = matches > markings.len() as u64;
            let more = if has_more { "; --limit lists more" } else { "" };
            writeln!(f, "\n  Matching{}: {matches}{more}", self.so_far())?;
        }
        (markings.iter()).try_for_each(|marking| write!(f, "\n{}", View(marking)))
    }

    /// Verdicts come last, where a terminal still shows them, and violations last of all.
    fn verdicts(&self, f: &mut Formatter) -> fmt::Result {
        let (mut required, asked): (Vec<_>, Vec<_>) =
            self.properties.iter().partition(|each| each.is_required);
        if !asked.is_empty() {
            heading(f, "Formulas")?;
            writeln!(f)?;
            write_all(f, asked)?;
        }
        if required.is_empty() {
            return Ok(());
        }
        heading(f, "Requirements")?;
        required.sort_by_key(|property| property.is_violated());
        write_all(f, required.iter().copied())?;
        let holding = required.iter().filter(|property| property.holds()).count();
        let violated = required.iter().filter(|each| each.is_violated()).count();
        let undecided = required.len() - holding - violated;
        let tally = format!("{holding} held, {violated} violated, {undecided} undecided");
        writeln!(f, "\n  {tally}")
    }
}

/// CPN Tools lists nodes here, so a bare count would read as the number of one.
fn markings(count: &Count) -> String {
    format!(
        "{count} marking{}",
        if *count == 1.into() { "" } else { "s" }
    )
}
