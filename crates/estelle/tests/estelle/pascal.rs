//! The Pascal part: each case is some declarations, a block, and the variables that it leaves.

use crate::explore::{ROOMY, compile, explore, keeping, space};
use statefleet_diagnostics::ErrorKind;

fn once(declarations: &str, block: &str) -> String {
    format!(
        "specification s systemactivity;\n{declarations}\nstate start, over; initialize to start begin end;\ntrans from start to over begin\n{block}\nend; end."
    )
}

#[test]
fn statements_and_expressions_have_their_standard_meaning() {
    for (declarations, block, expected) in [
        ("var a, b, c, d: integer;", "a := -7 div 2; b := -7 mod 3; c := (-7) mod 3; d := 2 + 3 * -4 - 1", "a=-3, b=-1, c=2, d=-11"),
        ("var a, b: integer; c: boolean;", "a := abs(-3) + sqr(4); b := maxint; c := odd(-3) and not odd(2)", "a=19, b=2147483647, c=true"),
        ("const n = 3; m = -n; k = n * 2 - 1; var a: m..k;", "a := k", "a=5"),
        ("type colour = (red, green, blue); var a, b: colour; n: integer;", "a := succ(red); b := pred(a); n := ord(blue)", "a=green, b=red, n=2"),
        ("var a, b, c: char;", "a := chr(ord('a') + 1); b := ''''; c := chr(10)", "a='b', b='''', c=chr(10)"),
        ("const hi = 'it''s'; var s: packed array [1..4] of char; b: boolean;", "s := hi; s[1] := hi[4]; b := (s > hi) and (s <> 'abcd')", "s='st''s', b=true"),
        ("var a: array [1..2, boolean] of 0..9;", "a[1, false] := 1; a[2][true] := 4; a[1] := a[2]", "a=[[?, 4], [?, 4]]"),
        ("var a: array (.1..2.) of 0..9; b: boolean;", "a(.1.) := 1; a[2] := 2; b := a = a", "a=[1, 2], b=true"),
        ("var s: set of -1..70; t: set of 0..3;", "s := [-1, 2..4, 69] + [70] - [3]; t := s * [0..3]", "s=[-1, 2, 4, 69, 70], t=[2]"),
        ("var s: set of char; a, b, c: boolean;", "s := ['a'..'c']; a := 'b' in s; b := ([] <= s) and (s >= ['a']) and (s <> []); c := 5 in [1..4, 6..maxint]", "s=['a', 'b', 'c'], a=true, b=true, c=false"),
        ("var a: array [1..2] of record f: integer end; i: 1..2;", "i := 1; with a[i] do begin i := 2; f := 7 end", "a=[(f=7), ?], i=2"),
        ("var i, n: integer;", "n := 0; for i := 3 downto 1 do n := n * 10 + i; for i := 1 to 0 do n := 0", "i=1, n=321"),
        ("var n: integer;", "n := 1; repeat n := n * 2; until n > 5; while n < 20 do n := n + 7", "n=22"),
        ("var n: integer;", "n := 1; if n = 1 then if n = 2 then n := 5 else n := 6", "n=6"),
        ("var n, m: integer;", "case 4 of 1, 2: n := 1; 3..5: n := 2; end; case n of 0: m := 0 otherwise m := 8; m := m + 1 end", "n=2, m=9"),
        ("var n: integer; b: boolean;", "n := 0; b := (n <> 0) and (5 div n = 1)", "n=0, b=false"),
        ("var n: integer; function f(k: integer): integer; begin if k = 0 then f := 1 else f := k * f(k - 1) end;", "n := f(10)", "n=3628800"),
        (
            "var b: boolean; function o(n: integer): boolean; forward;
             function e(n: integer): boolean; begin e := (n = 0) or o(n - 1) end; function o; begin o := (n > 0) and e(n - 1) end;",
            "b := o(1001)",
            "b=true",
        ),
        ("var a, b: integer; procedure p(var x: integer; y: integer); begin x := x + y; y := 0; x := x + a end;", "a := 1; b := 2; p(a, b)", "a=6, b=2"),
        (
            "var n: integer; pure procedure p(var r: integer; d: integer); var own: integer;
               procedure q; begin if d > 0 then p(r, d - 1); r := r * 10 + own end;
             begin own := d; q end;",
            "n := 0; p(n, 3)",
            "n=123",
        ),
        ("type pair = record a, b: 0..9 end; var p: pair; n: 0..9; function f(k: integer): pair; begin f.a := k; f.b := k + 1 end;", "p := f(1); n := f(4).b", "p=(a=1, b=2), n=5"),
        ("var n, k: integer;", "n := 0; k := 2; all i: 1..k; b: boolean do n := n * 10 + i + ord(b)", "n=1223, k=2"),
        ("var a, b: boolean;", "a := exist i, j: 1..3 suchthat (i * j = 6); b := exist i: 1..3 suchthat i > 3", "a=true, b=false"),
        ("var n: integer;", "forone i: 1..3 suchthat i > 3 do n := i otherwise n := 0", "n=0"),
        ("var name, queue, output: integer; r: record state, priority: char end;", "name := 1; QUEUE := Name; output := queue; r.state := 'x'", "name=1, queue=1, output=1, r=(state='x', priority=?)"),
        ("var n: integer; (* the set {1, 2} *) { mixed *) (* a *)", "n := {1} 2", "n=2"),
    ] {
        let space = space(&once(declarations, block), &keeping());
        assert_eq!(space.contents(0), [&*format!("over ({expected})"), "start"], "{block}");
    }
}

#[test]
fn a_failure_names_its_cause_and_place() {
    for (declarations, block, cause, underlined) in [
        (
            "var n: 0..3;",
            "n := 3; n := n + 1",
            "the value 4 is outside 0..3, in s.line4",
            "n := n + 1",
        ),
        (
            "var n, m: integer;",
            "m := n; m := m + 1",
            "`m` is used before it has a value",
            "m",
        ),
        (
            "var a: array [1..2] of char;",
            "a[3] := 'a'",
            "the index 3 is outside 1..2",
            "3",
        ),
        (
            "var n: integer;",
            "n := 1 div 0",
            "division by zero",
            "1 div 0",
        ),
        (
            "var n: integer;",
            "n := 1 mod (-2)",
            "not positive",
            "1 mod (-2)",
        ),
        (
            "var n: integer;",
            "n := maxint + 1",
            "beyond maxint",
            "maxint + 1",
        ),
        (
            "var b: boolean;",
            "b := succ(true)",
            "the result 2 is outside false..true",
            "succ(true)",
        ),
        (
            "var s: set of 1..3;",
            "s := [4]",
            "the member 4 is outside 1..3",
            "s := [4]",
        ),
        (
            "var s: set of 1..3;",
            "s := s + [1]",
            "`s` is used before",
            "s",
        ),
        (
            "var a, b: array [1..2] of char;",
            "a := 'ab'; b[1] := 'a'; if a = b then",
            "`b` is used before",
            "b",
        ),
        ("", "case 'c' of 'a': ; end", "has no label for 'c'", "'c'"),
        (
            "function f: boolean; begin end;",
            "if f then",
            "f has returned no value",
            "f",
        ),
        ("", "while true do", "has not ended after", "while true do"),
        (
            "procedure p; begin p end;",
            "p",
            "calls of p are nested too deeply",
            "p",
        ),
    ] {
        let error = explore(
            &*compile(&once(declarations, block), &keeping()),
            &[],
            ROOMY,
        )
        .unwrap_err();
        let position = error.position.as_ref().unwrap();
        assert!(error.message.contains(cause), "{error}");
        assert!(matches!(
            error.kind,
            ErrorKind::Evaluation | ErrorKind::Limit
        ));
        assert_eq!(
            &position.excerpt[position.underline.clone()],
            underlined,
            "{error}"
        );
    }
}

#[test]
fn a_guard_may_not_have_side_effects() {
    let text = "specification s systemactivity; var n: integer; function f: boolean; begin n := 1; f := true end; trans provided f begin end; end.";
    let error = explore(&*compile(text, &keeping()), &[], ROOMY).unwrap_err();
    assert!(
        error.message.contains("must not change a variable"),
        "{error}"
    );
}

#[test]
fn filling_a_large_variable_counts_as_many_steps() {
    let letters = format!("'{}'", "a".repeat(2048));
    for (ty, value) in [
        ("set of 0..65535", "[]"),
        ("array [1..2048] of char", &letters),
    ] {
        let text = once(
            &format!("var v: {ty};"),
            &format!("all i: 1..100000 do v := {value}"),
        );
        let error = explore(&*compile(&text, &keeping()), &[], ROOMY).unwrap_err();
        assert!(error.message.contains("has not ended after"), "{error}");
    }
}
