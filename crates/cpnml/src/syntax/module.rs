//! The grammar of structures, signatures and functors.

use std::sync::Arc;

use super::ast::{DecKind, Functor, Signature, SignatureKind, Spec, Structure, StructureKind};
use super::lexer::Token;
use super::parser::Parser;
use crate::Name;
use crate::error::Result;

impl Parser {
    pub(super) fn module_declaration(&mut self, word: &str) -> Result<DecKind> {
        Ok(match word {
            "structure" => DecKind::Structures(
                self.separated("and", |parser| Ok((parser.name()?, parser.definition()?)))?,
            ),
            "signature" => DecKind::Signatures(self.separated("and", |parser| {
                let name = parser.name()?;
                Ok((name, Arc::new(parser.introduced("=", Self::signature)?)))
            })?),
            _ => DecKind::Functors(self.separated("and", Self::functor)?),
        })
    }

    /// `: S = s` or `= s`.
    fn definition(&mut self) -> Result<Structure> {
        let ascription = self.ascription()?;
        let structure = self.introduced("=", Self::structure)?;
        Ok(match ascription {
            Some(ascription) => ascribed(structure, ascription),
            None => structure,
        })
    }

    /// Parses a signature, and says whether it is opaque.
    fn ascription(&mut self) -> Result<Option<(Signature, bool)>> {
        let opaque = self.eat(":>");
        Ok(if opaque || self.eat(":") {
            Some((self.signature()?, opaque))
        } else {
            None
        })
    }

    fn functor(&mut self) -> Result<(Name, Arc<Functor>)> {
        let name = self.name()?;
        let start = self.span();
        self.expect("(")?;
        let (parameter, signature) = if matches!(self.peek(), Token::Name(_)) {
            (Some(self.name()?), self.introduced(":", Self::signature)?)
        } else {
            let specs = SignatureKind::Body(self.specs()?);
            (None, Signature::new(specs, self.since(start)))
        };
        self.expect(")")?;
        let functor = Functor {
            parameter,
            signature,
            body: self.definition()?,
        };
        Ok((name, Arc::new(functor)))
    }

    fn structure(&mut self) -> Result<Structure> {
        let start = self.span();
        let mut structure = Structure::new(self.scoped(Self::structure_kind)?, self.since(start));
        let mut links = 1;
        while let Some(ascription) = self.ascription()? {
            self.link(&mut links)?;
            structure = ascribed(structure, ascription);
        }
        Ok(structure)
    }

    fn structure_kind(&mut self) -> Result<StructureKind> {
        let start = self.span();
        let (kind, close) = if self.eat("struct") {
            (StructureKind::Body(self.declarations()?), "end")
        } else if self.eat("let") {
            let hidden = self.declarations()?;
            let body = self.introduced("in", Self::structure)?;
            (StructureKind::Let(hidden, body), "end")
        } else {
            let path = self.path()?;
            if !self.eat("(") {
                return Ok(StructureKind::Name(path));
            }
            let argument = if self.at_declaration() || self.peek().is(")") {
                Structure::new(StructureKind::Body(self.declarations()?), self.since(start))
            } else {
                self.structure()?
            };
            (StructureKind::Apply(path, argument), ")")
        };
        self.expect(close)?;
        Ok(kind)
    }

    fn signature(&mut self) -> Result<Signature> {
        let start = self.span();
        let kind = if self.eat("sig") {
            let specs = self.nested(Self::specs)?;
            self.expect("end")?;
            SignatureKind::Body(specs)
        } else {
            SignatureKind::Name(self.path()?)
        };
        let mut signature = Signature::new(kind, self.since(start));
        let mut links = 1;
        while (self.peek().is("where") || (links > 1 && self.peek().is("and")))
            && self.peek_at(1).is("type")
        {
            self.link(&mut links)?;
            self.position += 2;
            let (parameters, path) = (self.type_parameters()?, self.path()?);
            let kind =
                SignatureKind::Where(signature, path, parameters, self.introduced("=", Self::ty)?);
            signature = Signature::new(kind, self.since(start));
        }
        Ok(signature)
    }

    fn specs(&mut self) -> Result<Vec<Spec>> {
        let mut specs = Vec::new();
        loop {
            while self.eat(";") {}
            let word @ ("val" | "type" | "eqtype" | "datatype" | "exception" | "structure"
            | "include" | "sharing") = self.keyword()
            else {
                return Ok(specs);
            };
            self.position += 1;
            specs.extend(self.separated("and", |parser| parser.spec(word))?);
        }
    }

    fn spec(&mut self, word: &str) -> Result<Spec> {
        Ok(match word {
            "val" => {
                self.eat("op");
                let outer = self.type_variables.len();
                let (path, ty) = (self.simple_path()?, self.introduced(":", Self::ty)?);
                Spec::Value(path, self.type_variables.split_off(outer), ty)
            }
            "type" | "eqtype" => Spec::Type {
                head: self.type_head()?,
                equality: word == "eqtype",
                definition: self.after("=", Self::ty)?,
            },
            "datatype" => match self.replication()? {
                Some((name, path)) => Spec::Replication(name, path),
                None => Spec::Datatypes(self.datatypes()?),
            },
            "exception" => Spec::Exception(self.simple_path()?, self.after("of", Self::ty)?),
            "structure" => {
                Spec::Structure(self.simple_path()?, self.introduced(":", Self::signature)?)
            }
            "include" => Spec::Include(self.signature()?),
            _ => Spec::Sharing {
                types: self.eat("type"),
                paths: self.separated("=", Self::path)?,
            },
        })
    }
}

fn ascribed(structure: Structure, (signature, opaque): (Signature, bool)) -> Structure {
    let span = structure.span;
    let kind = StructureKind::Ascribed {
        structure,
        signature,
        opaque,
    };
    Structure::new(kind, span)
}
