//! Terms that refer to what a net declares for itself: constants, named operators and partitions.

use super::{Function, Term, TermContext, Translator, operands, unsorted};
use crate::pnml::bag::Bag;
use crate::pnml::signature::{Declaration, Namespace, Value, ml_integer, only_child, unsupported};
use crate::xml::Element;
use statefleet_diagnostics::Diagnostic;

impl<'a> Translator<'a> {
    /// A value that is compared with an element of a partition stands for the element that it is
    /// in.
    pub(super) fn comparable(
        &mut self,
        mut both: [Value; 2],
        context: TermContext,
    ) -> Result<[Value; 2], Diagnostic> {
        for (one, other) in [(0, 1), (1, 0)] {
            if let Some(&(partition, divided)) =
                both[one].sort.and_then(|sort| self.partitions.get(&sort))
                && both[other].sort == Some(divided)
            {
                both[other] = self.element_of(partition, &both[other], context)?;
            }
        }
        Ok(both)
    }

    pub(super) fn user_operator(
        &mut self,
        element: Element<'a>,
        context: TermContext,
    ) -> Result<Term, Diagnostic> {
        let id = element.required_attribute("declaration")?;
        let declared = match (self.signature.lookup(id, Namespace::Operator), id.string()) {
            // TAPAAL names the black token and the values of a range without declaring them.
            (Err(_), name) if name == "dot" => return Ok(unsorted("()".to_owned())),
            (Err(_), name) if let Ok(number) = name.parse() => {
                return Ok(unsorted(ml_integer(number)));
            }
            (declared, _) => declared?,
        };
        match declared.element.name() {
            "feconstant" => self.signature.constant(declared).map(Term::Value),
            "partitionelement" => self.partition_element(declared, context),
            "namedoperator" => {
                let function = self.function(declared.element, context)?;
                let arguments = self.values(&operands(element), context)?;
                let text = format!("({} ({}))", function.name, arguments.join(", "));
                let sort = function.sort;
                Ok(if function.gives_bag {
                    Term::Bag(Bag::expression(text))
                } else {
                    Term::Value(Value { text, sort })
                })
            }
            _ => Err(unsupported(declared.element)),
        }
    }

    /// Where tokens of the divided sort are wanted, an element of a partition means all its
    /// members.
    fn partition_element(
        &mut self,
        declared: Declaration<'a>,
        context: TermContext,
    ) -> Result<Term, Diagnostic> {
        let value = self.signature.constant(declared)?;
        let mut children = declared.owner.children();
        let divided = children.find(|child| child.name() != "partitionelement");
        let divided = divided.ok_or_else(|| declared.owner.lacks("a sort"))?;
        let divided = self.signature.nested_sort(divided, None, 0)?;
        self.partitions
            .extend(value.sort.map(|sort| (sort, (declared.owner, divided))));
        if context.sort != Some(divided) {
            return Ok(Term::Value(value));
        }
        let members = self.function(declared.element, context)?;
        Ok(Term::Bag(Bag::expression(format!("({} ())", members.name))))
    }

    pub(super) fn element_of(
        &mut self,
        partition: Element<'a>,
        member: &Value,
        context: TermContext,
    ) -> Result<Value, Diagnostic> {
        let Function { name, sort, .. } = self.function(partition, context)?;
        let text = format!("({name} {})", member.text);
        Ok(Value { text, sort })
    }

    /// Declares, once, the function for a named operator, a partition or an element of one.
    fn function(
        &mut self,
        declaration: Element<'a>,
        context: TermContext,
    ) -> Result<Function, Diagnostic> {
        if let Some(known) = self.functions.get(&declaration.offset()) {
            return known.clone();
        }
        let definition = self.definition(declaration, context.wanting(None));
        let function = definition.map(|(parameters, body)| {
            let name = self.signature.name_for(declaration, "f");
            let (text, gives_bag, sort) = match body {
                Term::Value(Value { text, sort }) => (text, false, sort),
                Term::Bag(bag) => (bag.to_ml(), true, None),
            };
            let text = format!("fun {name} ({parameters}) = {text};");
            self.signature.emit(declaration, text);
            Function {
                name,
                gives_bag,
                sort,
            }
        });
        self.functions
            .insert(declaration.offset(), function.clone());
        function
    }

    /// Returns the parameters and the body of a function.
    fn definition(
        &mut self,
        declaration: Element<'a>,
        context: TermContext,
    ) -> Result<(String, Term), Diagnostic> {
        match declaration.name() {
            "namedoperator" => {
                let parameters = declaration.all("parameter").flat_map(Element::children);
                let parameters = parameters.map(|parameter| self.signature.parameter(parameter));
                let parameters = parameters.collect::<Result<Vec<_>, _>>()?.join(", ");
                let body = only_child(declaration.required_child("def")?)?;
                Ok((parameters, self.term(body, context)?))
            }
            "partitionelement" => Ok((
                String::new(),
                Term::Bag(self.sum(&operands(declaration), context)?),
            )),
            "partition" => {
                let sort = Some(self.signature.named_sort(declaration, 0)?);
                let mut rules = Vec::new();
                for element in declaration.all("partitionelement") {
                    let owner = declaration;
                    let name = self
                        .signature
                        .constant(Declaration { element, owner })?
                        .text;
                    let members = self.values(&operands(element), context)?;
                    rules.extend(members.iter().map(|member| format!("{member} => {name}")));
                }
                let text = format!("case x' of {}", rules.join(" | "));
                Ok(("x'".to_owned(), Term::Value(Value { text, sort })))
            }
            _ => Err(declaration.type_error("this sort is used as a partition")),
        }
    }
}
