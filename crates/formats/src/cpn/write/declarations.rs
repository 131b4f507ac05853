//! Writes declarations as the structured elements that CPN Tools expects.

use crate::xml::Writer;
use statefleet_petri::description::scan::{self, Kind, Token};

/// An element that is ready to be written.
struct XmlNode<'a> {
    name: &'static str,
    text: Option<&'a str>,
    children: Vec<XmlNode<'a>>,
}

fn leaf<'a>(name: &'static str, text: &'a str) -> XmlNode<'a> {
    XmlNode {
        name,
        text: Some(text),
        children: Vec::new(),
    }
}

fn node<'a>(name: &'static str, children: impl IntoIterator<Item = XmlNode<'a>>) -> XmlNode<'a> {
    XmlNode {
        name,
        text: None,
        children: children.into_iter().collect(),
    }
}

impl XmlNode<'_> {
    fn write(&self, xml: &mut Writer) {
        match self.text {
            Some(text) => xml.leaf(self.name, &[], text),
            None if self.children.is_empty() => xml.empty(self.name, &[]),
            None => {
                xml.open(self.name, &[]);
                self.children.iter().for_each(|child| child.write(xml));
                xml.close();
            }
        }
    }
}

/// Writes one element for each declaration in `text`. What has no structured form is `<ml>`.
pub fn write(xml: &mut Writer, text: &str, mut fresh_id: impl FnMut() -> String) {
    let trees = scan::trees(text).unwrap_or_default();
    let starts_one = |tree: &Token| matches!(tree.text, "colset" | "var" | "globref");
    let mut statements = trees
        .chunk_by(|one, next| one.text != ";" && !starts_one(next))
        .peekable();
    let mut written = 0;
    while written < text.len() {
        let statement = statements.next().unwrap_or_default();
        let end = match (statements.peek(), statement.last()) {
            (Some(_), Some(last)) => last.end(),
            _ => text.len(),
        };
        let source = text[written..end].trim();
        written = end;
        let body = statement
            .split(|tree| tree.text == ";")
            .next()
            .unwrap_or_default();
        match DeclarationText(text).structure(body) {
            Some(XmlNode { name, children, .. }) => {
                xml.open(name, &[("id", &fresh_id())]);
                children.iter().for_each(|child| child.write(xml));
                xml.leaf("layout", &[], source);
                xml.close();
            }
            None => xml.leaf("ml", &[("id", &fresh_id())], source),
        }
    }
}

/// The text of a declaration, into which the offsets of its tokens point.
struct DeclarationText<'a>(&'a str);

type Tokens<'a, 'b> = &'b [Token<'a>];

fn id<'a>(tokens: Tokens<'a, '_>) -> Option<XmlNode<'a>> {
    match tokens {
        [only] if only.is_identifier() => Some(leaf("id", only.text)),
        _ => None,
    }
}

fn ids<'a>(tokens: Tokens<'a, '_>, separator: &str) -> Option<Vec<XmlNode<'a>>> {
    tokens
        .split(|token| token.text == separator)
        .map(id)
        .collect()
}

fn split_at<'a, 'b>(
    tokens: Tokens<'a, 'b>,
    word: &str,
) -> Option<(Tokens<'a, 'b>, Tokens<'a, 'b>)> {
    let at = tokens.iter().position(|token| token.text == word)?;
    Some((&tokens[..at], &tokens[at + 1..]))
}

impl<'a> DeclarationText<'a> {
    fn structure(&self, tokens: Tokens<'a, '_>) -> Option<XmlNode<'a>> {
        let (keyword, rest) = tokens.split_first()?;
        match keyword.text {
            "colset" => self.colour_set(rest),
            "var" => {
                let (names, colour_set) = split_at(rest, ":")?;
                Some(node(
                    "var",
                    [node("type", [id(colour_set)?])]
                        .into_iter()
                        .chain(ids(names, ",")?),
                ))
            }
            "globref" => {
                let (name, value) = split_at(rest, "=")?;
                Some(node("globref", [id(name)?, self.ml(value)?]))
            }
            "use" => Some(node("use", [self.ml(rest)?])),
            _ => None,
        }
    }

    fn ml(&self, tokens: Tokens<'a, '_>) -> Option<XmlNode<'a>> {
        Some(leaf(
            "ml",
            &self.0[tokens.first()?.start..tokens.last()?.end()],
        ))
    }

    fn range(&self, tokens: Tokens<'a, '_>) -> Option<[XmlNode<'a>; 2]> {
        let dots = tokens
            .windows(2)
            .position(|pair| pair.iter().all(|token| token.text == "."))?;
        Some([self.ml(&tokens[..dots])?, self.ml(&tokens[dots + 2..])?])
    }

    fn colour_set(&self, tokens: Tokens<'a, '_>) -> Option<XmlNode<'a>> {
        let (name, body) = split_at(tokens, "=")?;
        let mut children = vec![id(name)?];
        let untimed: Vec<Token> = body
            .iter()
            .copied()
            .filter(|token| token.text != "timed")
            .collect();
        if untimed.len() < body.len() {
            children.push(node("timed", []));
        }
        let mut body = &untimed[..];
        if let Some((before, declared)) = split_at(body, "declare") {
            children.push(node("declare", ids(declared, ",")?));
            body = before;
        }
        children.push(self.kind(body)?);
        Some(node("color", children))
    }

    fn kind(&self, tokens: Tokens<'a, '_>) -> Option<XmlNode<'a>> {
        const SIMPLE: [&str; 7] = ["unit", "bool", "int", "intinf", "real", "time", "string"];
        let (keyword, rest) = tokens.split_first()?;
        let (head, with) =
            split_at(rest, "with").map_or((rest, None), |(head, with)| (head, Some(with)));
        if let Some(name) = SIMPLE
            .into_iter()
            .find(|&name| name == keyword.text && head.is_empty())
        {
            let Some(with) = with else {
                return Some(node(name, []));
            };
            return Some(node(name, [node("with", self.restriction(name, with)?)]));
        }
        let fields = |separator: &'static str| rest.split(move |token| token.text == separator);
        Some(match (keyword.text, with) {
            ("with", _) => node("enum", ids(rest, "|")?),
            ("product", _) => node("product", ids(rest, "*")?),
            ("index", Some(range)) => {
                node("index", self.range(range)?.into_iter().chain([id(head)?]))
            }
            ("list", None) => node("list", [id(head)?]),
            ("list", Some(range)) => node("list", [node("with", self.range(range)?), id(head)?]),
            ("subset", Some(values)) => {
                node("subset", [id(head)?, node("with", [self.ml(values)?])])
            }
            ("subset", None) => {
                let (base, predicate) = split_at(rest, "by")?;
                node("subset", [id(base)?, node("by", [self.ml(predicate)?])])
            }
            ("record", _) => {
                let fields = fields("*").map(|field| Some(node("recordfield", ids(field, ":")?)));
                node("record", fields.collect::<Option<Vec<_>>>()?)
            }
            ("union", _) => {
                let fields = fields("+").map(|field| {
                    Some(match split_at(field, ":") {
                        Some((name, of)) => {
                            node("unionfield", [id(name)?, node("type", [id(of)?])])
                        }
                        None => node("unionfield", [id(field)?]),
                    })
                });
                node("union", fields.collect::<Option<Vec<_>>>()?)
            }
            _ => node("alias", [id(tokens)?]),
        })
    }

    /// Translates what follows `with` in a simple colour set.
    fn restriction(&self, kind: &str, tokens: Tokens<'a, '_>) -> Option<Vec<XmlNode<'a>>> {
        match (kind, tokens, split_at(tokens, "and")) {
            ("unit", ..) => Some(vec![id(tokens)?]),
            ("bool", [pair], _) if pair.kind == Kind::Group => ids(
                &scan::trees(pair.text.strip_prefix('(')?.strip_suffix(')')?).ok()?,
                ",",
            ),
            ("string", _, Some((characters, lengths))) => Some(
                self.range(characters)?
                    .into_iter()
                    .chain([node("and", self.range(lengths)?)])
                    .collect(),
            ),
            _ => self.range(tokens).map(Vec::from),
        }
    }
}
