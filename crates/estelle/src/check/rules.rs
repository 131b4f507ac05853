//! Transitions and their clauses.

use super::{Checker, Frame, Namespace, Symbol};
use crate::code::{Expr, Function, Lvalue, Storage, TransitionRule, WhenClause};
use crate::limits::MAX_STATES;
use crate::syntax::{self, Clause, Name, Operator};
use crate::text::{Result, Span, comma_list};
use crate::types::HostType;
use std::sync::Arc;

impl Checker<'_> {
    pub(super) fn add_rule(&mut self, written: &syntax::RuleDeclaration, is_initializer: bool) {
        (self.frames, self.is_initializing) = (vec![Frame::default()], is_initializer);
        let rule = self.scoped(|checker| checker.rule(written));
        (self.frames, self.is_initializing) = (Vec::new(), false);
        match rule {
            Ok(rule) if is_initializer => self.own_mut().initializers.push(rule),
            Ok(rule) => self.own_mut().transitions.push(rule),
            Err(error) => self.report(error),
        }
    }

    fn rule(&mut self, written: &syntax::RuleDeclaration) -> Result<TransitionRule> {
        let mut rule = TransitionRule {
            name: self.rule_name(written),
            span: written.span,
            priority: i64::MAX,
            ..TransitionRule::default()
        };
        let mut clauses = Vec::from_iter(written.clauses.iter().map(|clause| &**clause));
        clauses.sort_by_key(|(_, clause)| !matches!(clause, Clause::Any(_)));
        let mut postponed = None;
        for (span, clause) in clauses {
            match clause {
                Clause::From(_) | Clause::When { .. } | Clause::Priority(_)
                    if self.is_initializing =>
                {
                    return Err(span.syntax_error("`initialize` cannot have this clause"));
                }
                Clause::From(names) => rule.from = Some(self.states(names)?),
                Clause::To(None) => {}
                Clause::To(Some(name)) => match self.states(std::slice::from_ref(name))?[..] {
                    [state] => rule.to = Some(state),
                    _ => {
                        return Err(name.type_error("`to` takes one state, but this is a stateset"));
                    }
                },
                Clause::Priority(value) => match self.ordinal_constant(value)? {
                    (priority @ 0.., HostType::Integer) => rule.priority = priority,
                    _ => return Err(value.type_error("a priority is an integer of 0 or more")),
                },
                Clause::Any(domain) => self.any(domain, &mut rule)?,
                Clause::When {
                    port,
                    interaction,
                    parameters,
                } => {
                    let later = later_domain(written, *span);
                    self.when(port, interaction, parameters.as_deref(), later, &mut rule)?
                }
                Clause::Provided(_) | Clause::Otherwise(_) => match self.guard(*span, clause) {
                    Ok(guard) => rule.provided = Some(guard),
                    // It may name the parameters of a `when` that comes after it.
                    Err(_) => postponed = Some((*span, clause)),
                },
            }
        }
        if let Some((span, clause)) = postponed {
            rule.provided = self
                .guard(span, clause)
                .map_err(|error| self.report(error))
                .ok();
        }
        rule.guard_uses = std::mem::take(&mut self.frames[0].uses);
        self.open_scope();
        rule.block = Arc::new(self.block(&written.block)?);
        (rule.frame_cells, rule.block_uses) = (self.frames[0].cells, self.frames[0].uses.clone());
        Ok(rule)
    }

    fn rule_name(&mut self, written: &syntax::RuleDeclaration) -> String {
        let plain = match &written.name {
            Some(name) => name.text.clone(),
            None => format!("line{}", written.line),
        };
        let (key, mut name) = ((self.body, plain.to_lowercase()), plain.clone());
        while self
            .rule_names
            .contains_key(&(self.body, name.to_lowercase()))
        {
            let number = self.rule_names.entry(key.clone()).or_default();
            *number += 1;
            name = format!("{plain}_{number}");
        }
        self.rule_names.insert((self.body, name.to_lowercase()), 1);
        name
    }

    fn any(&mut self, domain: &[syntax::TypedNames], rule: &mut TransitionRule) -> Result<()> {
        rule.any = self.binders(domain)?;
        for name in domain.iter().flat_map(|group| &group.names) {
            if let Symbol::Variable(lvalue) = self.look_up(Namespace::Value, name)? {
                rule.bound
                    .push((name.text.clone(), lvalue.selector.offset, lvalue.ty));
            }
        }
        Ok(())
    }

    /// Checks a `when` clause. `later` is the domain of an `any` that is written after it.
    fn when(
        &mut self,
        port: &syntax::Expr,
        name: &Name,
        listed: Option<&[Name]>,
        later: &[syntax::TypedNames],
        rule: &mut TransitionRule,
    ) -> Result<()> {
        let (port, ports) = self.own_port(port)?;
        let (interaction, parameters) = self.interaction(&ports, name, false)?;
        if listed.is_some_and(|listed| listed.len() != parameters.list.len()) {
            let names = comma_list(parameters.names());
            let error = name.type_error(format!("`{name}` has the parameters ({names})"));
            return Err(error.help("list them all, or leave the list out"));
        }
        let (level, offset) = self.allocate(parameters.cells, name.span)?;
        self.open_scope();
        for (index, field) in parameters.list.into_iter().enumerate() {
            let declared = Name::new(&field.name, name.span);
            let name = listed.map_or(&declared, |listed| &listed[index]);
            if let Some(group) = later.iter().find(|group| group.ty.depends_on(&name.key)) {
                let message = format!(
                    "the range of `any` cannot depend on the interaction's parameter `{name}`"
                );
                let help = "use a wider range, and narrow it with `provided`";
                return Err(group.ty.span.type_error(message).help(help));
            }
            let mut later_names = later.iter().flat_map(|group| &group.names);
            if later_names.any(|own| own.key == name.key) {
                continue;
            }
            let cell = offset + field.offset;
            rule.bound.push((name.text.clone(), cell, field.ty.clone()));
            let lvalue = Lvalue::at(Storage::Frame { level }, cell, field.ty, name.span);
            self.declare(Namespace::Value, name, Symbol::Variable(lvalue))?;
        }
        rule.when = Some(WhenClause {
            port,
            interaction,
            offset,
        });
        Ok(())
    }

    fn guard(&mut self, span: Span, clause: &Clause) -> Result<Expr> {
        let siblings = match clause {
            Clause::Provided(condition) => return self.condition(condition),
            Clause::Otherwise(siblings) => &siblings[..],
            _ => &[],
        };
        if siblings.is_empty() {
            let error = span.type_error(
                "this always holds, because no other `provided` is nested under the same clauses",
            );
            self.warn(error.help("write the shared clauses once, and then each alternative beginning with `provided`"));
        }
        if siblings.len() > MAX_STATES {
            return Err(span.limit_error("this has too many alternatives before it"));
        }
        let conditions = siblings.iter().map(|condition| self.condition(condition));
        let any = any_of(conditions.collect::<Result<_>>()?, span);
        Ok(Expr::Unary(Function::Not, Box::new(any), span))
    }
}

/// Returns the domain of the rule's `any` clause, if that is written after `clause`.
fn later_domain(rule: &syntax::RuleDeclaration, clause: Span) -> &[syntax::TypedNames] {
    let later = rule.clauses.iter().find_map(|other| match &**other {
        (span, Clause::Any(domain)) if span.start > clause.start => Some(&domain[..]),
        _ => None,
    });
    later.unwrap_or_default()
}

/// Builds a disjunction that is tested in order. It is balanced, so its depth stays small.
pub(super) fn any_of(mut conditions: Vec<Expr>, span: Span) -> Expr {
    if conditions.len() < 2 {
        return conditions.pop().unwrap_or(Expr::Constant(0));
    }
    let later = conditions.split_off(conditions.len() / 2);
    let halves = [any_of(conditions, span), any_of(later, span)];
    Expr::Binary(Operator::Or, Box::new(halves), span)
}
