//! Draws one page of a `.cpn` file.

use super::{CpnWriter, LABEL_PRAGMATIC, TOOL, layout};
use crate::nets::text_of;
use statefleet_diagnostics::Text;
use statefleet_petri::description::{ArcKind, Page, Place, Port, Substitution, Transition};
use std::collections::HashMap;

const COLUMN_WIDTH: f64 = 300.0;
const ROW_HEIGHT: f64 = 150.0;
const NODE_HEIGHT: f64 = 40.0;
const LINE_HEIGHT: f64 = 14.0;
const CHARACTER_WIDTH: f64 = 7.0;

type Point = (f64, f64);

/// An arc of the drawing. Its ends are indices into the nodes of its page.
struct DrawnArc<'a> {
    place: usize,
    transition: usize,
    kind: ArcKind,
    inscription: &'a str,
}

impl<'a> CpnWriter<'a> {
    fn page_name(&self, page: usize) -> String {
        let name = self.net.pages[page].name.as_ref();
        name.map_or(&*self.top_level_name, Text::as_str).to_owned()
    }

    fn drawn_arcs(&self, page: &'a Page) -> Vec<DrawnArc<'a>> {
        let mut arcs = Vec::new();
        let mut nodes = page.places.len()..;
        for (node, transition) in page.transitions.iter().zip(&mut nodes) {
            arcs.extend(node.arcs.iter().map(|arc| DrawnArc {
                place: arc.place,
                transition,
                kind: arc.kind,
                inscription: arc.inscription.as_str(),
            }));
        }
        for (node, transition) in page.substitutions.iter().zip(nodes) {
            arcs.extend(node.sockets.iter().map(|&(port, place)| {
                let kind = match self.net.pages[node.page].places[port].port {
                    Some(Port::In) => ArcKind::Input,
                    Some(Port::Out) => ArcKind::Output,
                    _ => ArcKind::Both,
                };
                DrawnArc {
                    place,
                    transition,
                    kind,
                    inscription: "",
                }
            }));
        }
        arcs
    }

    pub(super) fn page(&mut self, index: usize) {
        let page = &self.net.pages[index];
        let (arcs, ids) = (self.drawn_arcs(page), self.pages[index].nodes.clone());
        let edges = arcs.iter().map(|arc| match arc.kind {
            ArcKind::Output | ArcKind::Reset => (arc.transition, arc.place),
            _ => (arc.place, arc.transition),
        });
        let marked =
            (0..page.places.len()).filter(|&place| page.places[place].initial_marking.is_some());
        let cells = layout::arrange(ids.len(), &edges.collect::<Vec<_>>(), marked);
        let point = |(column, row): (usize, f64)| (column as f64 * COLUMN_WIDTH, -row * ROW_HEIGHT);
        let points = Vec::from_iter(cells.into_iter().map(point));
        let transitions = page.transitions.iter().map(|node| &node.name);
        let substitutions = page.substitutions.iter().map(|node| &node.name);
        let places = page.places.iter().map(|node| &node.name);
        let names = Vec::from_iter(
            places
                .chain(transitions)
                .chain(substitutions)
                .map(Text::as_str),
        );
        let mut nodes = (0..ids.len()).map(|index| DrawnNode {
            id: &ids[index],
            name: names[index],
            at: points[index],
        });

        self.xml.open("page", &[("id", &self.pages[index].page)]);
        self.xml
            .empty("pageattr", &[("name", &self.page_name(index))]);
        for (place, node) in page.places.iter().zip(&mut nodes) {
            self.place(place, node);
        }
        for (transition, node) in page.transitions.iter().zip(&mut nodes) {
            self.transition(transition, node);
        }
        for (substitution, node) in page.substitutions.iter().zip(nodes) {
            self.substitution(index, substitution, node);
        }
        let mut parallel: HashMap<(usize, usize), usize> = HashMap::new();
        for arc in &arcs {
            let earlier = parallel.entry((arc.place, arc.transition)).or_default();
            self.arc(arc, &ids, &points, *earlier);
            *earlier += 1;
        }
        self.xml.empty("constraints", &[]);
        self.xml.close();
    }

    fn place(&mut self, place: &Place, node: DrawnNode) {
        self.xml.open("place", &[("id", node.id)]);
        self.shape("ellipse", node, node.name);
        self.xml
            .empty("token", &[("x", "-10.000000"), ("y", "0.000000")]);
        self.xml.empty(
            "marking",
            &[("x", "0.000000"), ("y", "0.000000"), ("hidden", "false")],
        );
        // CPN Tools compares the colour sets of a fusion set by their names.
        let set = match (&place.colour_set, place.fusion_set) {
            (None, Some(_)) => "UNIT",
            (set, _) => text_of(set),
        };
        for (name, text, level) in [
            ("type", set, -1),
            ("initmark", text_of(&place.initial_marking), 1),
        ] {
            self.region(name, node.beside(1.0, level, text), text);
        }
        if let Some(port) = place.port {
            let direction = match port {
                Port::In => "In",
                Port::Out => "Out",
                Port::InOut => "I/O",
                Port::General => "General",
            };
            let at = node.beside(-1.0, -1, direction);
            self.tag("port", ("type", direction), at);
        }
        if let Some(set) = place.fusion_set {
            let name = &self.net.fusion_sets[set];
            self.tag("fusioninfo", ("name", name), node.beside(-1.0, 1, name));
        }
        self.xml.close();
    }

    fn transition(&mut self, transition: &Transition, node: DrawnNode) {
        self.xml
            .open("trans", &[("id", node.id), ("explicit", "false")]);
        let mut text = node.name.to_owned();
        if let Some(label) = &transition.label {
            text += &format!("\n{LABEL_PRAGMATIC} {} >>", label.as_str());
        }
        self.shape("box", node, &text);
        self.xml
            .empty("binding", &[("x", "7.200000"), ("y", "-3.000000")]);
        for (name, inscription, side, level) in [
            ("cond", &transition.guard, -1.0, 1),
            ("time", &transition.time, 1.0, 1),
            ("code", &transition.code, 1.0, -1),
            ("priority", &transition.priority, -1.0, -1),
        ] {
            let text = text_of(inscription);
            self.region(name, node.beside(side, level, text), text);
        }
        self.xml.close();
    }

    fn substitution(&mut self, parent: usize, substitution: &Substitution, node: DrawnNode) {
        let (outer, inner) = (&self.pages[parent], &self.pages[substitution.page]);
        let pairs = substitution
            .sockets
            .iter()
            .map(|&(port, socket)| format!("({},{})", inner.nodes[port], outer.nodes[socket]));
        let (subpage, pairs) = (inner.page.clone(), pairs.collect::<String>());
        self.xml
            .open("trans", &[("id", node.id), ("explicit", "false")]);
        self.shape("box", node, node.name);
        self.xml
            .open("subst", &[("subpage", &subpage), ("portsock", &pairs)]);
        let name = self.page_name(substitution.page);
        self.tag("subpageinfo", ("name", &name), node.beside(0.0, -1, &name));
        self.xml.close();
        self.xml.close();
    }

    /// Each arc bends further out than the `earlier` ones between the same two nodes.
    fn arc(&mut self, arc: &DrawnArc, ids: &[String], points: &[Point], earlier: usize) {
        let orientation = match arc.kind {
            ArcKind::Input => "PtoT",
            ArcKind::Output => "TtoP",
            ArcKind::Both => "BOTHDIR",
            ArcKind::Inhibitor => "Inhibitor",
            ArcKind::Reset => "Reset",
        };
        let (from, to) = (points[arc.place], points[arc.transition]);
        let (dx, dy) = (to.0 - from.0, to.1 - from.1);
        let bend = earlier as f64 * NODE_HEIGHT / dx.hypot(dy);
        let middle = (from.0 + dx / 2.0 + dy * bend, from.1 + dy / 2.0 - dx * bend);
        let id = self.ids.fresh();
        let attributes = [("id", &*id), ("orientation", orientation), ("order", "1")];
        self.xml.open("arc", &attributes);
        self.style((0.0, 0.0), true);
        let arrow = [("headsize", "1.200000"), ("currentcyckle", "2")];
        self.xml.empty("arrowattr", &arrow);
        self.xml
            .empty("transend", &[("idref", &ids[arc.transition])]);
        self.xml.empty("placeend", &[("idref", &ids[arc.place])]);
        if earlier > 0 {
            self.tag("bendpoint", ("serial", "1"), middle);
        }
        let above = (middle.0, middle.1 + LINE_HEIGHT / 2.0);
        self.region("annot", above, arc.inscription);
        self.xml.close();
    }

    fn shape(&mut self, shape: &str, node: DrawnNode, text: &str) {
        self.style(node.at, true);
        self.xml.leaf("text", &[], text);
        let [width, height] = [node.width(), NODE_HEIGHT].map(decimal);
        self.xml.empty(shape, &[("w", &width), ("h", &height)]);
    }

    fn region(&mut self, name: &'static str, at: Point, text: &str) {
        self.xml.open(name, &[("id", &self.ids.fresh())]);
        self.style(at, false);
        self.xml.leaf("text", TOOL, text);
        self.xml.close();
    }

    fn tag(&mut self, name: &'static str, attribute: (&str, &str), at: Point) {
        self.xml.open(name, &[("id", &self.ids.fresh()), attribute]);
        self.style(at, false);
        self.xml.close();
    }

    fn style(&mut self, (x, y): Point, is_outlined: bool) {
        let (pattern, thickness) = if is_outlined {
            ("", "1")
        } else {
            ("Solid", "0")
        };
        let (xml, white, black) = (&mut self.xml, ("colour", "White"), ("colour", "Black"));
        xml.empty("posattr", &[("x", &decimal(x)), ("y", &decimal(y))]);
        let fill = [white, ("pattern", pattern), ("filled", "false")];
        xml.empty("fillattr", &fill);
        let line = [black, ("thick", thickness), ("type", "Solid")];
        xml.empty("lineattr", &line);
        xml.empty("textattr", &[black, ("bold", "false")]);
    }
}

/// A place or transition with its position in the drawing.
#[derive(Clone, Copy)]
struct DrawnNode<'a> {
    id: &'a str,
    name: &'a str,
    at: Point,
}

impl DrawnNode<'_> {
    fn width(self) -> f64 {
        (text_width(self.name) + 30.0).clamp(60.0, COLUMN_WIDTH / 2.0)
    }

    /// Returns the middle of `text` to the left (-1) or right (1) of the node, and above (1) or
    /// below (-1).
    fn beside(self, side: f64, level: i8, text: &str) -> Point {
        let height = text.lines().count().max(1) as f64 * LINE_HEIGHT;
        (
            self.at.0 + side * (self.width() / 4.0 + text_width(text) / 2.0),
            self.at.1 + f64::from(level) * (NODE_HEIGHT + height) / 2.0,
        )
    }
}

fn text_width(text: &str) -> f64 {
    let lengths = text.lines().map(|line| line.chars().count());
    lengths.max().unwrap_or(0) as f64 * CHARACTER_WIDTH
}

fn decimal(number: f64) -> String {
    format!("{:.6}", number.round() + 0.0)
}
