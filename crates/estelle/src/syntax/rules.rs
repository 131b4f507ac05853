//! Transitions, and the nesting of their clauses.

use super::ast::{Block, Clause, Name, RuleDeclaration};
use super::cursor::Parser;
use crate::text::{Result, Span};
use std::rc::Rc;

const OPENERS: [&str; 14] = [
    "from",
    "to",
    "when",
    "provided",
    "priority",
    "any",
    "delay",
    "const",
    "type",
    "var",
    "procedure",
    "function",
    "name",
    "begin",
];

impl Clause {
    fn is_provided(&self) -> bool {
        matches!(self, Self::Provided(_) | Self::Otherwise(_))
    }

    fn keyword(&self) -> &'static str {
        match self {
            Self::From(_) => "from",
            Self::To(_) => "to",
            Self::When { .. } => "when",
            Self::Provided(_) | Self::Otherwise(_) => "provided",
            Self::Priority(_) => "priority",
            Self::Any(_) => "any",
        }
    }
}

impl Parser<'_> {
    /// Parses all the rules that follow one `trans` or `initialize`.
    pub fn rules(&mut self) -> Result<Vec<RuleDeclaration>> {
        let (mut rules, mut stack) = (Vec::new(), Vec::<Rc<(Span, Clause)>>::new());
        // The conditions so far of the `provided` on the stack and its siblings.
        let mut siblings = Vec::new();
        while OPENERS.contains(&self.key(0)) || self.key(0) == "pure" {
            let (span, line) = (self.span(), self.peek(0).line);
            let mut name = None;
            let own = self.clauses(&mut name)?;
            let place = |clause: &Clause| {
                let keyword = clause.keyword();
                stack.iter().position(|outer| outer.1.keyword() == keyword)
            };
            // The first clause says where the rule joins the nest. No clause can be there twice.
            let first = own.first().and_then(|(_, first)| place(first));
            let places = own.iter().filter_map(|(_, clause)| place(clause));
            let kept = places.fold(first.unwrap_or(0), usize::min);
            let is_sibling = first == Some(kept) && own[0].1.is_provided();
            stack.truncate(kept);
            for (span, mut clause) in own {
                if clause.is_provided() && !is_sibling {
                    siblings.clear();
                }
                match &mut clause {
                    Clause::Provided(_) | Clause::Otherwise(_)
                        if is_sibling && siblings.is_empty() =>
                    {
                        return Err(span
                            .syntax_error("`provided otherwise` must be the last of its group")
                            .help("begin a new group with `trans`"));
                    }
                    Clause::Provided(condition) => siblings.push(Rc::clone(condition)),
                    Clause::Otherwise(conditions) => *conditions = std::mem::take(&mut siblings),
                    _ => {}
                }
                stack.push(Rc::new((span, clause)));
            }
            let declarations = self.local_declarations()?;
            self.label(&mut name)?;
            let block = Block {
                declarations,
                statement: self.compound()?,
            };
            if self.key(0) != "end" {
                self.expect(";")?;
            }
            rules.push(RuleDeclaration {
                span,
                line,
                clauses: stack.clone(),
                name,
                block,
            });
        }
        Ok(rules)
    }

    /// Parses a rule's `name`. The standard has it before the block, but it is often among the
    /// clauses.
    fn label(&mut self, name: &mut Option<Name>) -> Result<()> {
        if name.is_none() && self.eat("name") {
            *name = Some(self.name()?);
            self.eat(":");
        }
        Ok(())
    }

    fn clauses(&mut self, name: &mut Option<Name>) -> Result<Vec<(Span, Clause)>> {
        let mut clauses: Vec<(Span, Clause)> = Vec::new();
        loop {
            self.label(name)?;
            let start = self.span();
            let clause = if self.eat("from") {
                let is_bracketed = self.eat("[");
                let states = self.names()?;
                if is_bracketed {
                    self.expect("]")?;
                }
                Clause::From(states)
            } else if self.eat("to") {
                Clause::To((!self.eat("same")).then(|| self.name()).transpose()?)
            } else if self.eat("when") {
                self.when()?
            } else if self.eat("provided") {
                match self.eat("otherwise") {
                    true => Clause::Otherwise(Vec::new()),
                    false => Clause::Provided(Rc::new(self.expression()?)),
                }
            } else if self.eat("priority") {
                Clause::Priority(self.expression()?)
            } else if self.eat("any") {
                let domain = self.then(Self::domain, "do")?;
                Clause::Any(domain)
            } else if self.eat("delay") {
                self.delay(start)?;
                continue;
            } else {
                return Ok(clauses);
            };
            let keyword = clause.keyword();
            if clauses.iter().any(|(_, other)| other.keyword() == keyword) {
                let message = format!("this transition has a `{keyword}` clause already");
                return Err(start.syntax_error(message));
            }
            clauses.push((self.since(start), clause));
        }
    }

    fn when(&mut self) -> Result<Clause> {
        let (port, interaction) = self.interaction()?;
        let mut parameters = None;
        if self.eat("(") && !self.eat(")") {
            parameters = Some(self.then(Self::names, ")")?);
        }
        Ok(Clause::When {
            port,
            interaction,
            parameters,
        })
    }

    fn delay(&mut self, keyword: Span) -> Result<()> {
        let help = "without the clause the transition may fire at any time. That covers every timing only if it keeps no other transition from firing, by its priority or as that of a parent";
        self.report_unsupported(keyword.unsupported("`delay`").help(help));
        self.expect("(")?;
        self.list(",", |parser| {
            (!parser.eat("*")).then(|| parser.expression()).transpose()
        })?;
        self.expect(")")
    }
}
