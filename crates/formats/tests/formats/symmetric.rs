//! Each operator of symmetric nets. Terms are written as `(operator operand…)` and expanded to PNML.

use crate::support::*;
use statefleet_diagnostics::ErrorKind;
use statefleet_formats::Source;

/// C is a, b, c, d in a cycle; Half divides it into low (a, b) and high (c, d). R is -1 to 1.
/// The variables x and y are of C, r of R, p and q are booleans, and w has 200 values.
const DECLARATIONS: &str = "
    <namedsort id='C' name='C'><cyclicenumeration>
      <feconstant id='a' name='a'/><feconstant id='b' name='b'/><feconstant id='c' name='c'/><feconstant id='d' name='d'/>
    </cyclicenumeration></namedsort>
    <namedsort id='Alias' name='Alias'><usersort declaration='C'/></namedsort>
    <namedsort id='Pair' name='Pair'><productsort><usersort declaration='C'/><usersort declaration='Alias'/></productsort></namedsort>
    <namedsort id='R' name='R'><finiteintrange start='-1' end='1'/></namedsort>
    <namedsort id='Words' name='List'><finiteenumeration>
      <feconstant id='k1' name='end'/><feconstant id='k2' name='nil'/><feconstant id='k3' name='x-y'/>
    </finiteenumeration></namedsort>
    <namedsort id='Dot' name='Dot'><dot/></namedsort>
    <namedsort id='Loop' name='Loop'><usersort declaration='Loop'/></namedsort>
    <namedsort id='Text' name='Text'><string/></namedsort>
    <partition id='Half' name='Half'><usersort declaration='C'/>
      <partitionelement id='low' name='low'><useroperator declaration='a'/><useroperator declaration='b'/></partitionelement>
      <partitionelement id='high' name='high'><useroperator declaration='c'/><useroperator declaration='d'/></partitionelement>
    </partition>
    <namedoperator id='twice' name='twice'>
      <parameter><variabledecl id='z' name='z'><usersort declaration='C'/></variabledecl></parameter>
      <def><add><subterm><variable refvariable='z'/></subterm><subterm><variable refvariable='z'/></subterm></add></def>
    </namedoperator>
    <variabledecl id='x' name='x'><usersort declaration='C'/></variabledecl>
    <variabledecl id='y' name='x'><usersort declaration='Alias'/></variabledecl>
    <variabledecl id='r' name='r'><usersort declaration='R'/></variabledecl>
    <variabledecl id='p' name='p'><bool/></variabledecl>
    <variabledecl id='q' name='q'><bool/></variabledecl>
    <variabledecl id='w' name='w'><finiteintrange start='1' end='200'/></variabledecl>";

fn term(text: &str) -> String {
    let (mut xml, mut open) = (String::new(), Vec::new());
    let spaced = text.replace(')', " ) ");
    for word in spaced.split_whitespace() {
        if word != ")" && !open.is_empty() {
            xml += "<subterm>";
        }
        if let Some(operator) = word.strip_prefix('(') {
            let (tag, attribute) = match operator {
                "half" => ("partitionelementof", "refpartition='Half'"),
                "twice" => ("useroperator", "declaration='twice'"),
                _ => (operator, ""),
            };
            xml += &format!("<{tag} {attribute}>");
            open.push(tag);
            continue;
        }
        xml += &match (word, word.split_once(':')) {
            (")", _) => format!("</{}>", open.pop().unwrap()),
            (_, Some(("R", value))) => format!(
                "<finiteintrangeconstant value='{value}'><finiteintrange start='-1' end='1'/></finiteintrangeconstant>"
            ),
            (_, Some((tag, sort))) => format!("<{tag}><usersort declaration='{sort}'/></{tag}>"),
            ("dot", _) => "<dotconstant/>".to_owned(),
            ("true" | "false", _) => format!("<booleanconstant value='{word}'/>"),
            ("x" | "y" | "r" | "p" | "q" | "w", _) => format!("<variable refvariable='{word}'/>"),
            _ if word.parse::<u32>().is_ok() => {
                format!("<numberconstant value='{word}'><natural/></numberconstant>")
            }
            _ => format!("<useroperator declaration='{word}'/>"),
        };
        if !open.is_empty() {
            xml += "</subterm>";
        }
    }
    xml
}

fn label(name: &str, text: &str) -> String {
    format!("<{name}><structure>{}</structure></{name}>", term(text))
}

fn net(body: &str) -> Source {
    let declarations = format!(
        "<declaration><structure><declarations>{DECLARATIONS}</declarations></structure></declaration>"
    );
    source((
        "net.pnml",
        &format!("<pnml><net id='n'><page id='g'>{body}</page>{declarations}</net></pnml>"),
    ))
}

fn place(sort: &str, marking: &str) -> String {
    let marking = label("hlinitialMarking", marking);
    format!(
        "<place id='P'><type><structure><usersort declaration='{sort}'/></structure></type>{marking}</place>"
    )
}

fn guarded(condition: &str) -> Source {
    net(&format!(
        "<place id='P'/><transition id='t'>{}</transition>",
        label("condition", condition)
    ))
}

#[test]
fn a_transition_has_an_arc_for_each_binding_that_satisfies_its_condition() {
    for (condition, bindings) in [
        ("true", 1),
        ("false", 0),
        ("(equality x y)", 4),
        ("(inequality x y)", 12),
        ("(lessthan x c)", 2),
        ("(lessthanorequal x c)", 3),
        ("(greaterthan x c)", 1),
        ("(greaterthanorequal x y)", 10),
        ("(lessthan r R:1)", 2),
        ("(greaterthan w 50)", 150),
        ("(and p q)", 1),
        ("(or p q)", 3),
        ("(or (and p q) (not q) false)", 3),
        ("(and (imply p q) p)", 1),
        ("(and (imply p q) q)", 2),
        ("(lessthan (successor x) x)", 1),
        ("(lessthan (predecessor x) x)", 3),
        ("(equality (successor (successor d)) b)", 1),
        ("(equality (successor R:1) R:-1)", 1),
        ("(lessthan (predecessor r) r)", 2),
        ("(lessthan k1 k3)", 1),
        ("(equality (tuple x b) (tuple a y))", 1),
        ("(equality (add x y) (add a b))", 2),
        ("(inequality (add x y) (add a b))", 14),
        ("(contains (add a a b) (add x y))", 3),
        ("(equality (cardinality (subtract all:C x y)) 3)", 4),
        ("(equality (cardinalityof (add a a b) x) 0)", 2),
        ("(gt (cardinality (numberof (addition r 1) x)) 1)", 4),
        (
            "(equality (mod (mult w 3) 4) (subtraction (div 7 2) 2))",
            50,
        ),
        ("(and (geq w 3) (leq w 9) (lt w 9))", 6),
        ("(equality (half x) high)", 2),
        ("(equality x low)", 2),
        ("(ltp (half x) (half y))", 4),
        ("(gtp (half x) low)", 2),
    ] {
        assert_eq!(
            explore(&guarded(condition)).counts(),
            (1, bindings),
            "{condition}"
        );
    }
}

#[test]
fn multisets() {
    for (sort, marking, expected) in [
        ("C", "empty:C", "empty"),
        ("Alias", "all:C", "1`a++1`b++1`c++1`d"),
        ("C", "(add b (numberof 2 a) (numberof 0 c) b)", "2`a++2`b"),
        ("C", "(numberof 2 all:C)", "2`a++2`b++2`c++2`d"),
        ("C", "(scalarproduct 3 (add a (numberof 2 b)))", "3`a++6`b"),
        ("C", "(subtract (subtract all:C a a) b)", "1`c++1`d"),
        (
            "C",
            "(subtract (numberof 3 a) (subtract (numberof 2 a) a))",
            "2`a",
        ),
        ("C", "(add (subtract a b) b)", "1`a++1`b"),
        ("C", "(add high (twice a))", "2`a++1`c++1`d"),
        ("C", "(tuple a)", "1`a"),
        ("Half", "(add high (half a))", "1`low++1`high"),
        (
            "Pair",
            "(numberof 2 (tuple b all:C))",
            "2`(b,a)++2`(b,b)++2`(b,c)++2`(b,d)",
        ),
        (
            "Pair",
            "(tuple (add a (numberof 2 b)) (numberof 3 c))",
            "3`(a,c)++6`(b,c)",
        ),
        (
            "Pair",
            "(tuple low high)",
            "1`(a,c)++1`(a,d)++1`(b,c)++1`(b,d)",
        ),
        ("Pair", "(tuple a empty:C)", "empty"),
        ("R", "(subtract all:R R:-1)", "1`0++1`1"),
        ("Words", "all:Words", "1`end_2++1`nil_2++1`x_y"),
        ("Dot", "(numberof 2 dot)", "2`()"),
    ] {
        assert_eq!(
            explore(&net(&place(sort, marking))).initial["P"],
            expected,
            "{marking}"
        );
    }
}

#[test]
fn a_binding_has_the_variables_of_the_arcs_and_no_others() {
    let taking = |inscription: &str| {
        let arc = format!(
            "<arc source='P' target='t'>{}</arc>",
            label("hlinscription", inscription)
        );
        explore(&net(&format!(
            "{}<transition id='t'/>{arc}",
            place("C", "all:C")
        )))
        .counts()
    };
    // Every subset of four colours, and an arc for each of its members.
    assert_eq!(taking("x"), (16, 32));
    assert_eq!(taking("(successor x)"), (16, 32));
    assert_eq!(taking("(add x (numberof 0 y))"), (16, 4 * 32));
    // Ordered pairs: 12 from the full set, and 2 from each of its 6 halves.
    assert_eq!(taking("(add x y)"), (8, 24));
    assert_eq!(taking("(subtract all:C x)"), (5, 4));
}

#[test]
fn tokens_move_round_a_ring() {
    // Two tokens that start at 1 and 2 and stop at 3: 12, 13, 22, 23, 33.
    assert_eq!(explore(&source(RING)).counts(), (5, 5));
}

#[test]
fn a_long_chain_is_not_deep_nesting() {
    let chain = |operator: &str, operand: &str, length| {
        format!("({operator} {operand} ").repeat(length) + operand + &")".repeat(length)
    };
    assert_eq!(
        explore(&net(&place("C", &chain("add", "a", 5000)))).initial["P"],
        "5001`a"
    );
    assert_eq!(explore(&guarded(&chain("or", "p", 5000))).counts(), (1, 1));
    assert_eq!(
        only_error(&guarded(&chain("imply", "p", 5000))).kind,
        ErrorKind::Limit
    );
}

#[test]
fn faulty_terms_are_refused() {
    for (sort, marking, kind) in [
        ("C", "nowhere", ErrorKind::Type),
        ("C", "k1", ErrorKind::Type),
        ("R", "R:2", ErrorKind::Type),
        ("C", "(successor a b)", ErrorKind::Syntax),
        ("C", "(successor all:C)", ErrorKind::Type),
        ("C", "(stringconcatenation a b)", ErrorKind::Unsupported),
        ("Text", "a", ErrorKind::Unsupported),
        ("Loop", "a", ErrorKind::Limit),
    ] {
        let error = only_error(&net(&place(sort, marking)));
        assert_eq!(error.kind, kind, "{error}");
        assert!(error.position.is_some(), "{error}");
    }
    let only_text =
        net("<transition id='t'><condition><text>x = y</text></condition></transition>");
    assert_eq!(only_error(&only_text).kind, ErrorKind::Unsupported);
}
