//! The specification and its declarations.

use super::ast::{
    Block, Channel, Declaration, Discipline, Header, Ports, Routine, Specification, TypedNames,
};
use super::cursor::Parser;
use crate::text::Result;

const AFTER_LISTED_NAME: &[&str] = &[",", ":"];

impl Parser<'_> {
    pub fn specification(&mut self) -> Result<Specification> {
        self.expect("specification")?;
        let (name, mut default_queue) = (self.name()?, None);
        self.class();
        self.expect(";")?;
        loop {
            if self.eat("default") {
                default_queue = self.discipline()?;
                if default_queue.is_none() {
                    return Err(self.expected("`individual queue` or `common queue`"));
                }
            } else if self.eat("timescale") {
                self.name()?;
            } else {
                break;
            }
            self.expect(";")?;
        }
        let contents = self.contents()?;
        if !self.eat(".") {
            self.expect(";")
                .map_err(|_| self.expected("`.` after the specification's last `end`"))?;
        }
        self.finish("nothing after the end of the specification")?;
        Ok(Specification {
            name,
            default_queue,
            contents,
        })
    }

    /// The classes of the subset all mean interleaving, so it does not matter which is written.
    fn class(&mut self) {
        if let class @ ("systemprocess" | "process") = self.key(0) {
            let activity = class.replace("process", "activity");
            let help = format!("write `{activity}`, whose transitions interleave");
            self.report_unsupported(self.span().unsupported(&format!("`{class}`")).help(help));
            self.advance();
        } else if matches!(self.key(0), "systemactivity" | "activity") {
            self.advance();
        }
    }

    fn discipline(&mut self) -> Result<Option<Discipline>> {
        let discipline = match self.key(0) {
            "individual" => Discipline::Individual,
            "common" => Discipline::Common,
            _ => return Ok(None),
        };
        self.advance();
        self.expect("queue").map(|()| Some(discipline))
    }

    /// Parses items that end in `;`, as long as the next name is followed by one of `followers`.
    fn section<T>(
        &mut self,
        followers: &[&str],
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while items.is_empty() || self.is_name_before(followers) {
            items.push(item(self)?);
            if self.key(0) != "end" {
                self.expect(";")?;
            }
        }
        Ok(items)
    }

    /// Parses the declarations of a specification or a body, up to and including `end`.
    fn contents(&mut self) -> Result<Vec<Declaration>> {
        let mut contents = Vec::new();
        loop {
            contents.extend(self.local_declarations()?);
            if self.eat("end") {
                return Ok(contents);
            } else if self.eat("channel") {
                contents.push(Declaration::Channel(self.channel()?));
            } else if self.eat("module") {
                contents.push(Declaration::Header(self.header()?));
            } else if self.eat("body") {
                contents.push(self.nested(Self::body)?);
            } else if self.eat("ip") {
                contents.extend(self.section(AFTER_LISTED_NAME, |parser| {
                    parser.ports().map(Declaration::Ports)
                })?);
            } else if self.eat("modvar") {
                contents.extend(self.section(AFTER_LISTED_NAME, Self::children)?);
            } else if self.eat("state") {
                contents.push(Declaration::States(self.names()?));
                self.expect(";")?;
            } else if self.eat("stateset") {
                contents.extend(self.section(&["="], Self::state_set)?);
            } else if self.eat("initialize") {
                contents.extend(self.rules()?.into_iter().map(Declaration::Initialize));
            } else if self.eat("trans") {
                contents.extend(self.rules()?.into_iter().map(Declaration::Transition));
            } else {
                return Err(self.expected("a declaration, `initialize`, `trans` or `end`"));
            }
        }
    }

    /// Parses the declarations that Pascal has too.
    pub fn local_declarations(&mut self) -> Result<Vec<Declaration>> {
        let mut declarations = Vec::new();
        loop {
            if self.eat("const") {
                declarations.extend(self.section(&["="], Self::constant)?);
            } else if self.eat("type") {
                declarations.extend(self.section(&["="], |parser| {
                    let name = parser.then(Self::name, "=")?;
                    Ok(Declaration::Type(name, parser.type_expr()?))
                })?);
            } else if self.eat("var") {
                declarations.extend(self.section(AFTER_LISTED_NAME, |parser| {
                    parser.group().map(Declaration::Variables)
                })?);
            } else if matches!(self.key(0), "pure" | "procedure" | "function") {
                declarations.push(Declaration::Routine(self.nested(Self::routine)?));
            } else if self.key(0) == "label" {
                return Err(self.span().unsupported("a `label` for `goto`"));
            } else {
                return Ok(declarations);
            }
        }
    }

    fn constant(&mut self) -> Result<Declaration> {
        let name = self.then(Self::name, "=")?;
        if self.key(0) == "any" && self.is_name(1) {
            let error = self
                .advance()
                .unsupported("`any` in place of a constant's value");
            self.report_unsupported(
                error.help(format!("give it a value, which --set {name}=… can replace")),
            );
        }
        Ok(Declaration::Constant(name, self.expression()?))
    }

    fn parameters(&mut self, may_refer: bool) -> Result<Vec<TypedNames>> {
        if !self.eat("(") {
            return Ok(Vec::new());
        }
        self.list_until(";", ")", |parser| {
            if matches!(parser.key(0), "procedure" | "function") {
                return Err(parser.span().unsupported("a routine as a parameter"));
            }
            let is_reference = may_refer && parser.eat("var");
            Ok(TypedNames {
                is_reference,
                ..parser.group()?
            })
        })
    }

    fn routine(&mut self) -> Result<Routine> {
        self.eat("pure");
        let is_function = self.eat("function");
        if !is_function {
            self.expect("procedure")?;
        }
        let (name, parameters) = (self.name()?, self.parameters(true)?);
        let result = (is_function && self.eat(":"))
            .then(|| self.type_expr())
            .transpose()?;
        self.expect(";")?;
        let block = match self.eat("forward") || self.is_left_out("a routine") {
            true => None,
            false => Some(Block {
                declarations: self.local_declarations()?,
                statement: self.compound()?,
            }),
        };
        self.expect(";")?;
        Ok(Routine {
            name,
            is_function,
            parameters,
            result,
            block,
        })
    }

    fn is_left_out(&mut self, what: &str) -> bool {
        let is_left_out = matches!(self.key(0), "external" | "primitive");
        if is_left_out {
            let what = format!("{what} that is `{}`", self.key(0));
            let error = self.advance().unsupported(&what);
            self.report_unsupported(error.help("write out what it does"));
        }
        is_left_out
    }

    fn channel(&mut self) -> Result<Channel> {
        let name = self.then(Self::name, "(")?;
        let first = self.then(Self::name, ",")?;
        let roles = [first, self.name()?];
        self.expect(")")?;
        self.expect(";")?;
        let mut interactions = Vec::new();
        while self.eat("by") {
            let senders = self.then(Self::names, ":")?;
            if self.eat(";") {
                continue;
            }
            let listed = self.section(&[";", "(", ","], |parser| {
                parser.list(",", |parser| {
                    Ok((senders.clone(), parser.name()?, parser.parameters(false)?))
                })
            })?;
            interactions.extend(listed.into_iter().flatten());
        }
        Ok(Channel {
            name,
            roles,
            interactions,
        })
    }

    fn header(&mut self) -> Result<Header> {
        let name = self.name()?;
        self.class();
        let parameters = self.parameters(false)?;
        self.class();
        self.expect(";")?;
        let (mut ports, mut exports) = (Vec::new(), Vec::new());
        while !self.eat("end") {
            if self.eat("ip") {
                ports.extend(self.section(AFTER_LISTED_NAME, Self::ports)?);
            } else if self.eat("export") {
                exports.extend(self.section(AFTER_LISTED_NAME, Self::group)?);
            } else {
                return Err(self.expected("`ip`, `export` or `end`"));
            }
        }
        self.expect(";")?;
        Ok(Header {
            name,
            parameters,
            ports,
            exports,
        })
    }

    fn ports(&mut self) -> Result<Ports> {
        let names = self.then(Self::names, ":")?;
        let (indices, channel) = (self.dimensions()?, self.name()?);
        self.expect("(")?;
        let role = self.then(Self::name, ")")?;
        Ok(Ports {
            names,
            indices,
            channel,
            role,
            discipline: self.discipline()?,
        })
    }

    fn body(&mut self) -> Result<Declaration> {
        let name = self.then(Self::name, "for")?;
        let header = self.then(Self::name, ";")?;
        let contents = if self.is_left_out("a body") {
            Vec::new()
        } else {
            self.contents()?
        };
        self.expect(";")?;
        Ok(Declaration::Body {
            name,
            header,
            contents,
        })
    }

    fn children(&mut self) -> Result<Declaration> {
        let names = self.then(Self::names, ":")?;
        Ok(Declaration::Children {
            names,
            indices: self.dimensions()?,
            header: self.name()?,
        })
    }

    fn state_set(&mut self) -> Result<Declaration> {
        let name = self.then(Self::name, "=")?;
        self.expect("[")?;
        let states = self.list_until(",", "]", Self::name)?;
        Ok(Declaration::StateSet(name, states))
    }
}
