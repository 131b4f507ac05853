//! Arcs, guards and code segments, and the pieces that binding search takes from them.

use statefleet_cpnml::{
    ArcExpression, CodeSegment, Conjunct, Error, ErrorKind, Evaluator, Pattern, Program, TermBody,
    TimeKind, Value, Variable,
};

use crate::{colour_set, declare, program, source};

pub const MODEL: &str = "
    colset UNIT = unit; colset INT = int; colset SMALL = int with 1..3; colset INTS = list INT; colset BIT = bool with (clear, set);
    colset PAIR = product INT * INT; colset REC = record z : INT * a : BIT; colset MSG = union data : PAIR + ack;
    colset TINT = int timed; colset TINTS = list INT timed;
    var x, y : INT; var s : SMALL; var xs : INTS; var b : BIT; var p : PAIR;
    val two = 2; val y = \"hidden by the variable\"; fun both n = [n > 0, n < 9];
";

fn names(variables: &[Variable]) -> String {
    variables
        .iter()
        .map(Variable::name)
        .collect::<Vec<_>>()
        .join(" ")
}

fn binding(evaluator: &Evaluator, variables: &[Variable]) -> String {
    let show = |variable: &Variable| {
        Some(format!(
            "{}={}",
            variable.name(),
            variable.colour_set().show(evaluator.value(variable)?)
        ))
    };
    variables
        .iter()
        .filter_map(show)
        .collect::<Vec<_>>()
        .join(" ")
}

/// The tokens of an inscription without variables, at time 10.
fn tokens(program: &Program, set: &str, text: &str) -> Result<String, Error> {
    let set = colour_set(program, set);
    let mut evaluator = program.evaluator();
    let now = evaluator.delay(&program.delay(source("@+10"))?)?;
    evaluator.set_clock(now);
    let mut tokens = Vec::new();
    evaluator.tokens(&program.tokens(source(text), &set)?, &mut tokens)?;
    let stamp = |stamp: Option<_>| {
        stamp.map_or(String::new(), |stamp: statefleet_cpnml::Time| {
            format!("@{stamp}")
        })
    };
    Ok(tokens
        .iter()
        .map(|token| {
            format!(
                "{}`{}{}",
                token.count,
                set.show(&token.value),
                stamp(token.stamp)
            )
        })
        .collect::<Vec<_>>()
        .join(" "))
}

fn only_token(program: &Program, set: &str, text: &str) -> (Value, Option<Pattern>) {
    let tokens = program
        .tokens(source(text), &colour_set(program, set))
        .unwrap();
    let TermBody::Token(expr, pattern) = &tokens.terms[0].body else {
        panic!("{text} is not a token")
    };
    (
        program.evaluator().eval(expr).unwrap_or_default(),
        pattern.clone(),
    )
}

#[test]
fn an_inscription_is_a_token_before_it_is_a_multiset() {
    let program = program(MODEL);
    for (set, text, expected) in [
        ("INTS", "[]", "1`[]"),
        ("INTS", "empty", "1`[]"),
        ("INTS", "[1, 2]", "1`[1,2]"),
        ("INTS", "1`[]", "1`[]"),
        ("INTS", "if true then empty else 1`[1]", ""),
        ("INT", "[1, 2]", "1`1 1`2"),
        ("INT", "empty", ""),
        ("INT", "two`1 ++ 0`2 ++ 1000000000`3", "2`1 1000000000`3"),
        ("INT", "SMALL.all () -- 1`2", "1`1 1`3"),
        ("INT", "2 ** 2`1", "4`1"),
        ("UNIT", "two + 1", "3`()"),
        ("UNIT", "()", "1`()"),
    ] {
        assert_eq!(tokens(&program, set, text).unwrap(), expected, "{text}");
    }
    for (set, text) in [
        ("INT", "\"a\""),
        ("INT", "1@+2"),
        ("INT", "1@2"),
        ("TINT", "1@+2.0"),
        ("PAIR", "3"),
    ] {
        assert_eq!(
            tokens(&program, set, text).unwrap_err().kind,
            ErrorKind::Type,
            "{text}"
        );
    }
}

#[test]
fn a_delay_covers_all_that_comes_before_it() {
    let program = program(MODEL);
    for (set, text, expected) in [
        ("TINT", "1", "1`1"),
        ("TINT", "1 + 1 @+ 5", "1`2@15"),
        ("TINT", "1`1 ++ 2`2 @+ 5", "1`1@15 2`2@15"),
        ("TINT", "if true then 1`1 else empty @+ 7", "1`1@17"),
        (
            "TINT",
            "1`1@+1 +++ 1`2@++time () ++ 3@+two",
            "1`1@11 1`2@20 1`3@12",
        ),
        ("TINT", "if false then 1`1@+1 else 1`2@+2", "1`2@12"),
        ("TINT", "(2`1@+1) +++ 1`2@3", "2`1@11 1`2@3"),
        ("TINT", "1`1 ++ 1`2 @@+ time ()", "1`1@20 1`2@20"),
        ("TINT", "intTime ()", "1`10"),
        ("TINT", "4@3", "1`4@3"),
        ("TINTS", "[]@+1", "1`[]@11"),
    ] {
        assert_eq!(tokens(&program, set, text).unwrap(), expected, "{text}");
    }
    let mut real = Program::new(TimeKind::Real);
    declare(&mut real, MODEL);
    assert_eq!(
        tokens(&real, "TINT", "1@++0.5 +++ 2@+1").unwrap(),
        "1`1@10.5 1`2@11.0"
    );
    assert_eq!(
        tokens(&real, "TINT", "1`1@(time () / 4.0)").unwrap(),
        "1`1@2.5"
    );
}

#[test]
fn an_arc_splits_into_terms() {
    let program = program(MODEL);
    let arc = program
        .tokens(
            source("s`x ++ (1`(y + 1) ++ [y, 3]) ++ xs"),
            &colour_set(&program, "INT"),
        )
        .unwrap();
    let describe = |term: &statefleet_cpnml::Term| match &term.body {
        TermBody::Token(_, Some(_)) => format!("pattern {}", names(&term.variables())),
        TermBody::Token(_, None) => format!("token {}", names(&term.variables())),
        _ => format!("multiset {}", names(&term.variables())),
    };
    assert_eq!(
        arc.terms.iter().map(describe).collect::<Vec<_>>(),
        [
            "pattern x s",
            "token y",
            "pattern y",
            "token ",
            "multiset xs"
        ]
    );
    assert_eq!(names(&arc.variables()), "x y s xs");
    assert_eq!(
        names(
            program
                .integer(source("let val x = s in (fn y => x + y) 1 end"))
                .unwrap()
                .variables()
        ),
        "s"
    );
}

#[test]
fn a_pattern_binds_variables_and_compares_the_rest() {
    let program = program(MODEL);
    let mut evaluator = program.evaluator();
    for (set, pattern, token, expected) in [
        ("PAIR", "(x, y)", "(1, 2)", "x=1 y=2"),
        ("PAIR", "(x, x)", "(1, 1)", "x=1"),
        ("PAIR", "(x, x)", "(1, 2)", ""),
        ("PAIR", "(x, two)", "(1, 2)", "x=1"),
        ("PAIR", "(x, two)", "(1, 3)", ""),
        ("PAIR", "(x + 1, x)", "(2, 1)", "x=1"),
        ("PAIR", "(x + 1, x)", "(3, 1)", ""),
        ("PAIR", "(x, y + 1)", "(1, 7)", "x=1"),
        ("INT", "s", "3", "s=3"),
        ("INT", "s : INT", "4", ""),
        ("INTS", "x :: xs", "[1, 2]", "x=1 xs=[2]"),
        ("INTS", "x :: xs", "[]", ""),
        ("INTS", "[x, y]", "[1, 2]", "x=1 y=2"),
        ("INTS", "[x]", "[1, 2]", ""),
        ("REC", "{z = x, a = set}", "{a = true, z = 4}", "x=4"),
        ("REC", "{z = x, a = set}", "{a = false, z = 4}", ""),
        ("MSG", "data (x, 0)", "data (5, 0)", "x=5"),
        ("MSG", "data p", "ack", ""),
    ] {
        let compiled = only_token(&program, set, pattern).1.unwrap();
        let matched = evaluator
            .matches(&compiled, &only_token(&program, set, token).0)
            .unwrap();
        assert_eq!(
            (matched, binding(&evaluator, compiled.binds())),
            (!expected.is_empty(), expected.to_owned()),
            "{pattern}"
        );
        assert_eq!(
            names(compiled.needs()),
            if pattern.contains("y + 1") { "y" } else { "" }
        );
        evaluator.undo(0);
    }
}

#[test]
fn a_guard_splits_into_conjuncts_with_equations() {
    let program = program(MODEL);
    let describe = |conjunct: &Conjunct| {
        let equations = conjunct.equations.iter().map(|(pattern, expr)| {
            format!(
                ", {} from {}",
                names(pattern.binds()),
                names(expr.variables())
            )
        });
        names(conjunct.test.variables()) + &equations.collect::<String>()
    };
    for (text, expected) in [
        (
            "[x = y, b andalso (s > 1 andalso #1 p = x)]",
            &["x y, x from y, y from x", "b", "s", "x p, x from p"][..],
        ),
        (
            "(x, y) = p, x + 1 = two",
            &["x y p, x y from p, p from x y", "x"],
        ),
        ("b orelse x = y", &["x y b"]),
        ("[]", &[]),
        ("(y = x + 1) :: b :: nil", &["x y, y from x", "b"]),
        ("b :: both x", &["b", "x"]),
    ] {
        assert_eq!(
            program
                .guard(source(text))
                .unwrap()
                .iter()
                .map(describe)
                .collect::<Vec<_>>(),
            expected
        );
    }
    let holds = |text| {
        program
            .evaluator()
            .eval(&program.guard(source(text)).unwrap()[0].test)
            .unwrap()
            .as_bool()
    };
    assert!(holds("both 5") && !holds("both 9"));
    assert_eq!(
        program.guard(source("[x]")).err().unwrap().kind,
        ErrorKind::Type
    );
}

#[test]
fn a_code_segment_binds_its_outputs() {
    let program = program(MODEL);
    let mut evaluator = program.evaluator();
    let code = program
        .code_segment(source(
            "input (x);; output (b, s) action (); (x > 1, x + String.size y - 22);;",
        ))
        .unwrap();
    assert_eq!(names(code.inputs()), "x");
    assert_eq!(
        evaluator.run(&code).unwrap_err().kind,
        ErrorKind::Evaluation
    );
    evaluator.bind(&code.inputs()[0], only_token(&program, "INT", "2").0);
    let mark = evaluator.mark();
    evaluator.run(&code).unwrap();
    assert_eq!(binding(&evaluator, code.outputs()), "b=set s=2");
    evaluator.undo(mark);
    assert_eq!(
        (
            binding(&evaluator, code.outputs()),
            binding(&evaluator, code.inputs())
        ),
        (String::new(), "x=2".to_owned())
    );
    evaluator
        .run(
            &program
                .code_segment(source("input (); output (); action ();"))
                .unwrap(),
        )
        .unwrap();
    for wrong in [
        "output (x); action true",
        "input (x); output (x); action x",
        "input (two); action ()",
    ] {
        assert_eq!(
            program.code_segment(source(wrong)).err().unwrap().kind,
            ErrorKind::Type
        );
    }
}

#[test]
fn compiled_code_is_shared_between_threads() {
    fn is_shared<T: Send + Sync>() {}
    is_shared::<(
        Program,
        ArcExpression,
        Conjunct,
        CodeSegment,
        Value,
        Evaluator,
    )>();
    let program = program(
        "fun sum n = let val total = ref 0 in List.tabulate (n, fn i => total := !total + i); !total end",
    );
    let expr = program.integer(source("sum 1000")).unwrap();
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| assert_eq!(program.evaluator().eval(&expr).unwrap().as_int(), 499_500));
        }
    });
}

#[test]
fn a_layered_pattern_is_a_variable_and_an_equation() {
    let program = program(MODEL);
    let set = colour_set(&program, "PAIR");
    let input = |text| program.input_tokens(source(text), &set);
    for text in ["p as (x, y)", "2`(p as (x, y))"] {
        let arc = input(text).unwrap();
        assert_eq!(names(&arc.variables()), "p");
        assert_eq!(names(arc.conditions[0].equations[1].0.binds()), "x y");
        assert!(program.tokens(source(text), &set).is_err());
    }
    for wrong in [
        "p as x",
        "(two as x, y)",
        "if b then p as (x, y) else p",
        "let val x = 1 in p as (x, y) end",
    ] {
        assert!(input(wrong).is_err(), "{wrong}");
    }
}

#[test]
fn an_empty_marking_is_no_tokens_where_the_empty_list_is_illegal() {
    let program =
        program("colset I = int; colset FEW = list I with 0..3; colset MORE = list I with 1..3;");
    for (set, text, terms) in [
        ("MORE", "empty", 0),
        ("MORE", "[]", 0),
        ("MORE", "1`[]", 1),
        ("FEW", "empty", 1),
    ] {
        let marking = program.marking(source(text), &colour_set(&program, set));
        assert_eq!(marking.unwrap().terms.len(), terms, "{set} {text}");
    }
}
