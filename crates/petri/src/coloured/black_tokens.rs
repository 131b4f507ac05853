//! Spells out the shorthands for black tokens that CPN Tools lacks.

use super::checker::{Checker, is_one_black_token, written};
use crate::Overrides;
use crate::description::{ArcKind, ColouredNet};
use statefleet_cpnml::{ColourSet, Program};
use statefleet_diagnostics::Text;

/// Rewrites counts such as `N + 1` to ``(N + 1)`()``. Only on a place of `UNIT` does CPN Tools take
/// a numeral, or an arc without an inscription. Whatever has an error stays as it is.
pub fn spell_out_black_tokens(net: &mut ColouredNet) {
    let mut checker = Checker::new(net, &Overrides::default());
    for page in &mut net.pages {
        let sets = Vec::from_iter(page.places.iter().map(|place| {
            let Some(name) = written(place.colour_set.as_ref()) else {
                return Some((ColourSet::unit(), true));
            };
            let set = checker
                .compile(name, Program::colour_set)
                .filter(ColourSet::is_unit)?;
            Some((set, name.as_str().trim() == "UNIT"))
        }));
        for (place, set) in page.places.iter_mut().zip(&sets) {
            if let (Some(marking), Some(set)) = (&mut place.initial_marking, set) {
                spell_out(&mut checker, marking, set);
            }
        }
        for arc in page
            .transitions
            .iter_mut()
            .flat_map(|transition| &mut transition.arcs)
        {
            let text = &mut arc.inscription;
            let is_blank = written(Some(text)).is_none();
            match (arc.kind, &sets[arc.place]) {
                (_, None) => {}
                (ArcKind::Inhibitor | ArcKind::Reset, _) if is_one_black_token(text) => {
                    *text = Text::whole("", "")
                }
                (ArcKind::Inhibitor | ArcKind::Reset, _) => {}
                (_, Some((_, false))) if is_blank => text.push_str("1`()"),
                (_, Some(set)) => spell_out(&mut checker, text, set),
            }
        }
    }
}

fn spell_out(checker: &mut Checker, text: &mut Text, (set, takes_numerals): &(ColourSet, bool)) {
    let is_numeral = |text: &str| text.trim().bytes().all(|byte| byte.is_ascii_digit());
    if *takes_numerals && is_numeral(text.as_str()) || written(Some(text)).is_none() {
        return;
    }
    let Some(tokens) = checker.compile(text, |program, source| program.tokens(source, set)) else {
        return;
    };
    let (old, mut new, mut copied) = (text.as_str(), String::new(), 0);
    for span in tokens.terms.iter().filter_map(|term| term.bare_count) {
        let count = &old[span.start as usize..span.end as usize];
        new += &old[copied..span.start as usize];
        new += &if count.chars().all(char::is_alphanumeric) {
            format!("{count}`()")
        } else {
            format!("({count})`()")
        };
        copied = span.end as usize;
    }
    if copied > 0 {
        *text = Text::whole("", new + &old[copied..]);
    }
}
