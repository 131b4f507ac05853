//! Random coloured nets and requirements, as text. The search is their oracle, so they may use anything.

use fastrand::Rng;

const DECLARATIONS: &str = "
colset N = int with 0 .. 2;
colset NT = int with 0 .. 2 timed;
colset PAIR = product N * N;
colset LIST = list N;
colset TEXT = string;
var x, y, k : N;
var xs : LIST;
var s : TEXT;
fun next n = (n + 1) mod 3;
place Keyed : PAIR = [(0, 0), (1, 0), (2, 1)];
place Queue : LIST = 1`[];
place Units = 2;
";

/// This never occurs, but it keeps a net from being unfolded.
const GROWTH: &str = r#"
place Text : TEXT = "a";
transition Grow { inhibit Text; in Text : s; out Text : s ^ s; }
"#;

pub const TRANSITIONS: usize = 7;

fn one_of(random: &mut Rng, choices: &[&str]) -> String {
    choices[random.usize(..choices.len())].to_owned()
}

fn number(random: &mut Rng) -> String {
    one_of(
        random,
        &["0", "1", "2", "x", "x", "y", "y", "(next x)", "(next y)"],
    )
}

/// Returns some arcs and guards. None of them adds to the tokens, so every net is bounded.
fn arcs(random: &mut Rng, may_fail: bool) -> String {
    let [a, b, c] = [(); 3].map(|()| number(random));
    let [from, to] = [(); 2].map(|()| one_of(random, &["Bag", "Pool"]));
    match random.u8(..if may_fail { 22 } else { 19 }) {
        0..4 => format!("in {from} : {a}; out {to} : {b};"),
        4..7 => format!("in Keyed : (k, {a}); out Keyed : (k, {b});"),
        7 => format!("read Keyed : ({a}, {b});"),
        8 => format!("in Keyed : ({a}, x); read Keyed : ({b}, y); out Keyed : ({a}, {c});"),
        9 => format!("in {from} : {a}; in Queue : xs; out Queue : xs ^^ [{b}];"),
        10 => format!("in Queue : x :: xs; out Queue : xs; out {to} : {a};"),
        11 => format!("in Units; out {to} : {a};"),
        12 => format!("in {from} : {a}; out Units;"),
        13 => format!("in {from} : 2`{a}; out {to} : 1`{b} ++ 1`{c};"),
        14 => format!(
            "in {from} : if {a} = {b} then 1`{c} else empty; out {to} : if {a} = {b} then 1`0 else empty;"
        ),
        15 => format!("read {from} : x`y;"),
        16 => format!("inhibit {};", one_of(random, &["Bag", "Pool", "Units"])),
        17 => format!("read {from} : {a};"),
        18 => format!("in Units; reset {from};"),
        19 => format!("in {from} : {a}; out {to} : 2 div (3 - {a} - {b}) mod 3;"),
        20 => format!("read Queue : xs; read {from} : List.nth (0 :: xs, {a});"),
        _ => format!("in Keyed : (2, x); out Keyed : (2, x + {a});"),
    }
}

pub fn net(random: &mut Rng) -> String {
    let (is_timed, may_fail, has_priorities) = (
        random.u8(..10) == 0,
        random.u8(..5) == 0,
        random.u8(..4) == 0,
    );
    let mut text = format!(
        "{DECLARATIONS}place Bag : N = [0, 1, {}];\nplace Pool : N;\n",
        random.u8(..3)
    );
    for number in 0..TRANSITIONS {
        let mut parts = Vec::from_iter((0..random.usize(1..3)).map(|_| arcs(random, may_fail)));
        // A list must be taken by one arc only.
        parts.dedup_by(|a, b| a.contains("Queue") && b.contains("Queue"));
        if random.u8(..4) == 0 {
            let [a, b] = [(); 2].map(|()| self::number(random));
            parts.push(format!(
                "guard {a} {} {b};",
                one_of(random, &["=", "<>", "<="])
            ));
        }
        parts.extend(has_priorities.then(|| format!("priority {};", random.u8(..5).min(2))));
        text += &format!("transition T{number} {{ {} }}\n", parts.join(" "));
    }
    if is_timed {
        text += "place Timer : NT = 0; transition Tick { guard x < 2; in Timer : x; out Timer : x + 1 @+ 2; }\n";
    }
    text + if random.u8(..3) > 0 { GROWTH } else { "" }
}

pub fn predicate(random: &mut Rng, depth: u8) -> String {
    let (a, b, place) = (
        random.u8(..3),
        random.u8(..3),
        one_of(random, &["Bag", "Pool"]),
    );
    match random.u8(..if depth == 0 { 15 } else { 21 }) {
        0 => format!("size {place} > {a}"),
        1 => format!("cf ({a}, {place}) = {b}"),
        2 => format!("mem Keyed ({a}, {b})"),
        3 => format!("length (List.filter (fn (_, v) => v = {a}) Keyed) > {b}"),
        4 => format!("List.exists (fn v => v > {a}) {place}"),
        5 => format!("List.all (fn v => v <> {a}) (List.map #2 Keyed)"),
        6 => format!("null {place}"),
        7 => format!("foldl op + 0 {place} > {a} + {b}"),
        8 => format!("length (hd Queue) = {a}"),
        9 => format!("Units = {a}"),
        10 => format!("Enabled.T{}", random.usize(..TRANSITIONS)),
        11 => "deadlock".into(),
        12 => format!("List.exists (fn v => mem {place} v) (map #2 Keyed)"),
        13 => format!("(length ({a} :: {place}) = {b} orelse Bag == Pool)"),
        14 => format!("((hd (filter (fn v => 2 div v > 0) {place}) = {a}) handle _ => {a} > {b})"),
        15 if random.u8(..4) == 0 => format!("hd {place} = {a}"),
        15 | 16 => format!("not ({})", predicate(random, depth - 1)),
        junction => {
            let [left, right] = [(); 2].map(|()| predicate(random, depth - 1));
            format!(
                "({left}) {} ({right})",
                if junction < 19 { "andalso" } else { "orelse" }
            )
        }
    }
}

/// `atom` gives the text of a predicate.
pub fn formula(random: &mut Rng, depth: u8, atom: &impl Fn(&mut Rng) -> String) -> String {
    if depth == 0 {
        return format!("({})", atom(random));
    }
    let (first, other_depth) = (formula(random, depth - 1, atom), random.u8(..depth));
    match random.u8(..10) {
        0..6 => format!(
            "({} {first})",
            one_of(random, &["EX", "AX", "EF", "AF", "EG", "AG"])
        ),
        6 | 7 => format!(
            "({} [{first} U {}])",
            one_of(random, &["E", "A"]),
            formula(random, other_depth, atom)
        ),
        _ => format!(
            "({first} {} {})",
            one_of(random, &["and", "or"]),
            formula(random, other_depth, atom)
        ),
    }
}

/// Returns questions of the Model Checking Contest about a net with places `p0`… and transitions `t0`….
pub fn contest_formulas(random: &mut Rng, places: usize) -> String {
    let some_places = |random: &mut Rng| {
        let first = random.usize(..places);
        String::from_iter(
            (first..places.min(first + random.usize(1..4)))
                .map(|own| format!("<place>p{own}</place>")),
        )
    };
    let sum = |random: &mut Rng| match random.u8(..3) {
        0 => format!("<integer-constant>{}</integer-constant>", random.u8(..4)),
        _ => format!("<tokens-count>{}</tokens-count>", some_places(random)),
    };
    let formulas = (0..8).map(|number| {
        let mut formula = match random.bool() {
            true => format!("<integer-le>{}{}</integer-le>", sum(random), sum(random)),
            false => format!(
                "<is-fireable><transition>t{}</transition></is-fireable>",
                random.usize(..places)
            ),
        };
        for _ in 0..random.u8(1..4) {
            let (paths, time) = (
                one_of(random, &["all-paths", "exists-path"]),
                one_of(random, &["globally", "finally", "next"]),
            );
            formula = format!("<{paths}><{time}>{formula}</{time}></{paths}>");
        }
        if number == 0 {
            formula = format!("<place-bound>{}</place-bound>", some_places(random));
        }
        format!("<property><id>f{number}</id><formula>{formula}</formula></property>\n")
    });
    format!(
        "<property-set>{}</property-set>",
        String::from_iter(formulas)
    )
}
