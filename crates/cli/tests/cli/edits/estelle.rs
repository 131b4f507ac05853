//! Random Estelle specifications, whose edits turn variables live and dead, and change priorities
//! and the siblings of `provided otherwise`.

#[path = "../../../../estelle/tests/estelle/random.rs"]
#[expect(dead_code, reason = "some of it serves only the tests beside it")]
pub mod designs;

use super::{Draft, edit_list, pick};
use designs::{Design, Group};
use fastrand::Rng;

#[derive(Clone)]
pub struct Specification {
    design: Design,
    keeps_dead_variables: bool,
}

fn edit_rules(rules: &mut Vec<Group>, random: &mut Rng, mut fresh: Group) {
    if rules.is_empty() {
        return rules.push(fresh);
    }
    let at = random.usize(..rules.len());
    let group = &mut rules[at];
    // A branch may name the parameter and the variable that its group binds.
    let fits = (group.when.is_some() || fresh.when.is_none()) && (group.has_any || !fresh.has_any);
    match random.u8(..10) {
        0 => group.priority = pick(random, &[None, Some(0), Some(1)]),
        1 | 2 if group.branches.len() > 1 => drop(group.branches.remove(0)),
        1..4 if fits && fresh.branches[0].provided.is_some() => {
            group.branches.insert(0, fresh.branches.remove(0));
        }
        4 if fits => group.branches[0].actions = fresh.branches.remove(0).actions,
        _ => edit_list(rules, random, fresh),
    }
}

impl Draft for Specification {
    const FILE: &str = "design.estl";

    fn flags(&self) -> &'static str {
        match self.keeps_dead_variables {
            true => "--queue-capacity 2 --keep-dead-variables",
            false => "--queue-capacity 2",
        }
    }

    fn random(random: &mut Rng) -> Self {
        Self {
            design: Design::random(random),
            keeps_dead_variables: random.u8(..3) == 0,
        }
    }

    fn edit(&mut self, random: &mut Rng) {
        let own = random.usize(..self.design.modules.len());
        match random.u8(..20) {
            0 => {
                let fresh = self.design.group(random, None);
                edit_rules(&mut self.design.rules, random, fresh);
            }
            1 => self.design.modules[own].function = designs::Value::Number(random.u8(..3)),
            2 => drop(self.design.modules[own].procedure.pop()),
            3 => self.design.modules[own].starts[0].0 = random.usize(..designs::STATES),
            _ => {
                let fresh = self.design.group(random, Some(own));
                edit_rules(&mut self.design.modules[own].rules, random, fresh);
            }
        }
    }

    fn text(&self) -> String {
        self.design.text()
    }

    /// A listing shows the specification itself only if that has transitions.
    fn is_comparable(&self, earlier: &Self) -> bool {
        self.keeps_dead_variables && self.design.rules.is_empty() == earlier.design.rules.is_empty()
    }
}
