//! Random nets. No transition makes more tokens than it takes, so they are bounded.

use super::{Draft, edit_list, pick};
use fastrand::Rng;

/// Each with its versions.
const DECLARATIONS: [&[&str]; 9] = [
    &["val K = 1;", "val K = 2;", "val K = 0;"],
    &["colset N = int with 0 .. 2;", "colset N = int with 0 .. 3;"],
    &[
        "colset E = with a | b;",
        "colset E = with c | a | b;",
        "colset E = with a | c | b;",
        "colset E = with b | a;",
    ],
    &["colset P = product N * E; colset U = unit; colset I = int;"],
    &[
        "var x, y : N; var e, f : E; var i : I;",
        "var f, e, g : E; var y, x : N; var i : I;",
    ],
    &["fun next n = (n + 1) mod 3;", "fun next n = (n + K) mod 3;"],
    &["fun flip a = b | flip _ = a;", "fun flip v = v;"],
    &[
        "fun rank v = E.ord v;",
        "fun rank v = if v = a then next K else 0;",
    ],
    &["", "val unused = 7;", "fun next n = 2 - n mod 3;"],
];
const SETS: [&str; 5] = ["N", "N", "E", "P", "U"];
/// Its counter has no finite unfolding, so the firings of the net must be learnt.
const COUNTER: &str = "place Count : I = 0; place Fuel = 1;
transition Tick { in Count : i; in Fuel; out Count : i + 1; }\n";
/// Each is a timed place with a transition. Their clock holds the rest of the net up or lets it go.
const CLOCKS: [&str; 3] = [
    "place Wait : T = 1`0@2; transition Ring { in Wait : x; guard x < 2; out Wait : x + 1 @+ 3; }",
    "place Wait : T = 1`0@2; transition Ring { in Wait : x; guard x < 1; out Wait : x + 1 @+ 1; }",
    "place Wait : T = 1`0@1 +++ 1`1@4; transition Ring { in Wait : x; inhibit p0; }",
];

#[derive(Clone)]
pub struct Coloured {
    declarations: [&'static str; DECLARATIONS.len()],
    /// Colour sets and initial markings.
    places: Vec<(&'static str, String)>,
    transitions: Vec<String>,
    has_priorities: bool,
    has_counter: bool,
    clock: Option<&'static str>,
}

/// One of the first `choices` ways to write a number or an enumerated colour. The first are constants.
fn colour(random: &mut Rng, set: &str, choices: usize) -> String {
    let numbers = [
        "0", "1", "x", "x", "y", "x", "next x", "next x", "K", "rank e",
    ];
    let names = [
        "a",
        "b",
        "e",
        "e",
        "f",
        "e",
        "flip e",
        "flip e",
        "e",
        "hd (E.all ())",
    ];
    let mut one = |ways: &[&'static str]| pick(random, &ways[..choices]);
    match set {
        "N" => format!("1`({})", one(&numbers)),
        "E" => format!("1`({})", one(&names)),
        "P" => format!("1`({}, {})", one(&numbers), one(&names)),
        _ => "1`()".into(),
    }
}

impl Coloured {
    fn place(random: &mut Rng, set: &'static str) -> (&'static str, String) {
        let tokens = (0..pick(random, &[0, 1, 1, 2])).map(|_| colour(random, set, 2) + " ++ ");
        (set, tokens.collect::<String>() + "empty")
    }

    fn transition(&self, random: &mut Rng) -> String {
        let mut text = format!("transition t{} {{ ", random.u16(..));
        for _ in 0..pick(random, &[1, 1, 1, 2]) {
            for (word, choices) in [("in", 6), ("out", 10)] {
                let place = random.usize(..self.places.len());
                text += &format!(
                    "{word} p{place} : {}; ",
                    colour(random, self.places[place].0, choices)
                );
            }
        }
        let place = random.usize(..self.places.len());
        text += &match random.u8(..24) {
            0 | 1 => format!("inhibit p{place}; "),
            2 => format!("reset p{place}; "),
            3..6 => format!(
                "guard {}; ",
                pick(random, &["x <> K", "x < next x", "e <> a"])
            ),
            6 => "guard 2 div x > 0; ".into(),
            _ => String::new(),
        };
        if self.has_priorities && random.u8(..3) == 0 {
            text += pick(random, &["priority 2000; ", "priority 999 + K; "]);
        }
        text + "}\n"
    }
}

impl Draft for Coloured {
    const FILE: &str = "net.cnet";

    fn flags(&self) -> &'static str {
        "--deadlock-free --invariant 'size p0 < 3' --reach 'size p1 = 0' --home-space 'size p0 > 0'"
    }

    fn random(random: &mut Rng) -> Self {
        let places = (0..random.usize(3..5)).map(|_| {
            let set = pick(random, &SETS);
            Self::place(random, set)
        });
        let mut net = Self {
            places: places.collect(),
            declarations: DECLARATIONS.map(|versions| pick(random, versions)),
            transitions: Vec::new(),
            has_priorities: random.u8(..3) == 0,
            has_counter: random.u8(..3) == 0,
            clock: (random.u8(..6) == 0).then(|| pick(random, &CLOCKS)),
        };
        net.transitions = (0..random.usize(4..8))
            .map(|_| net.transition(random))
            .collect();
        net
    }

    fn edit(&mut self, random: &mut Rng) {
        let (place, declaration) = (
            random.usize(..self.places.len()),
            random.usize(..DECLARATIONS.len()),
        );
        match random.u8(..20) {
            0..6 => self.declarations[declaration] = pick(random, DECLARATIONS[declaration]),
            6 => self.places[place] = Self::place(random, self.places[place].0),
            7 => self.has_counter ^= true,
            8 | 9 if self.clock.is_some() => self.clock = Some(pick(random, &CLOCKS)),
            8 => self.places.push(Self::place(random, "U")),
            _ => {
                let fresh = self.transition(random);
                edit_list(&mut self.transitions, random, fresh);
            }
        }
    }

    fn text(&self) -> String {
        let mut text = self.declarations.join("\n") + "\n";
        for (number, (set, tokens)) in self.places.iter().enumerate() {
            text += &format!("place p{number} : {set} = {tokens};\n");
        }
        text.extend(self.has_counter.then_some(COUNTER));
        text.extend(
            self.clock
                .map(|clock| format!("colset T = N timed; {clock}\n")),
        );
        text + &self.transitions.concat()
    }

    /// A listing does not show the clock.
    fn is_comparable(&self, earlier: &Self) -> bool {
        (self.places.len(), self.has_counter, None)
            == (earlier.places.len(), earlier.has_counter, self.clock)
    }
}

/// Arcs as a place, a weight and a kind.
type Arcs = Vec<(usize, u8, &'static str)>;

#[derive(Clone)]
pub struct Plain {
    tokens: Vec<u8>,
    transitions: Vec<(u16, Arcs)>,
}

impl Plain {
    fn transition(places: usize, random: &mut Rng) -> (u16, Arcs) {
        let (from, to, mut arcs) = (random.usize(..places), random.usize(..places), Vec::new());
        for next in 0..pick(random, &[1, 1, 2]) {
            let weight = pick(random, &[1, 1, 1, 1, 2]);
            arcs.push(((from + next) % places, weight, "in"));
            arcs.push(((to + 2 * next) % places, weight, "out"));
        }
        if let Some(kind) = ["inhibitor", "inhibitor", "reset"].get(random.usize(..16)) {
            arcs.push((random.usize(..places), 1, kind));
        }
        (random.u16(..), arcs)
    }
}

impl Draft for Plain {
    const FILE: &str = "net.pnml";

    fn flags(&self) -> &'static str {
        "--deadlock-free --invariant 'p0 < 2' --ctl 'AG EF p1 > 0'"
    }

    fn random(random: &mut Rng) -> Self {
        // With few tokens, some places are found to exclude each other and share a slot.
        let (places, most) = (
            random.usize(5..12),
            pick(random, &[&[0, 0, 1][..], &[0, 1, 2]]),
        );
        Self {
            tokens: (0..places).map(|_| pick(random, most)).collect(),
            transitions: (0..places + 3)
                .map(|_| Self::transition(places, random))
                .collect(),
        }
    }

    fn edit(&mut self, random: &mut Rng) {
        let places = self.tokens.len();
        match random.u8(..10) {
            0 => self.tokens[random.usize(..places)] = random.u8(..3),
            1 => self.tokens.push(random.u8(..2)),
            _ => {
                let fresh = Self::transition(places, random);
                edit_list(&mut self.transitions, random, fresh);
            }
        }
    }

    fn text(&self) -> String {
        let mut text = "<pnml><net id='n' type='http://www.pnml.org/version-2009/grammar/ptnet'><page id='g'>\n".to_owned();
        for (place, tokens) in self.tokens.iter().enumerate() {
            text += &format!(
                "<place id='p{place}'><initialMarking><text>{tokens}</text></initialMarking></place>\n"
            );
        }
        for (name, arcs) in &self.transitions {
            text += &format!("<transition id='t{name}'/>\n");
            for (arc, (place, weight, kind)) in arcs.iter().enumerate() {
                let ends = match *kind {
                    "out" => format!("source='t{name}' target='p{place}'"),
                    _ => format!("source='p{place}' target='t{name}'"),
                };
                let body = match *kind {
                    "in" | "out" => format!("<inscription><text>{weight}</text></inscription>"),
                    _ => format!("<type value='{kind}'/>"),
                };
                text += &format!("<arc id='a{name}-{arc}' {ends}>{body}</arc>\n");
            }
        }
        text + "</page></net></pnml>"
    }

    fn is_comparable(&self, earlier: &Self) -> bool {
        self.tokens.len() == earlier.tokens.len()
    }
}
