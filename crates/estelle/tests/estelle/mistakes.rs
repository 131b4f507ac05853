//! What is refused. In each case, `§` stands before the place of the error.

use crate::explore::specification;
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_estelle::Options;

const PRELUDE: &str = "specification s systemactivity; default common queue;
channel c(user, server); by user: ask(n: integer); by server: tell;
module h activity; ip p: c(user); export e: char; end; body b for h; end;
ip own: c(server); modvar x, y: h; var v: integer;
";

fn errors(text: &str) -> Vec<Diagnostic> {
    specification(text, &Options::default())
        .inspect()
        .err()
        .unwrap_or_else(|| panic!("accepted: {text}"))
}

fn assert_refused(kind: ErrorKind, cases: &[(&str, &str)]) {
    for (marked, cause) in cases {
        let error = errors(&format!("{PRELUDE}{}\nend.", marked.replace('§', ""))).remove(0);
        let position = error.position.as_ref().unwrap();
        assert!(error.message.contains(cause), "{marked}: {error}");
        assert_eq!(
            (error.kind, position.line, position.column),
            (kind, 5, marked.find('§').unwrap() + 1),
            "{marked}: {error}"
        );
    }
}

#[test]
fn what_lies_outside_the_subset_is_refused_by_name() {
    assert_refused(
        ErrorKind::Unsupported,
        &[
            ("module m §systemprocess; end;", "`systemprocess`"),
            ("module m §Process; end;", "`process`"),
            ("trans §delay(1, *) begin end;", "`delay`"),
            (
                "trans begin §init x with b end;",
                "`init` outside an `initialize` part",
            ),
            ("trans begin §connect x.p to own end;", "`connect` outside"),
            (
                "procedure p; begin §attach own to x.p end;",
                "`attach` outside",
            ),
            ("trans begin §release x end;", "`release`"),
            ("trans begin §terminate x end;", "`terminate`"),
            ("trans begin §disconnect x.p end;", "`disconnect`"),
            ("trans begin §detach own end;", "`detach`"),
            ("body d for h; §external;", "`external`"),
            ("function f: char; §primitive;", "`primitive`"),
            ("const k = §any integer;", "`any`"),
            ("type t = §...;", "`...`"),
            ("type t = §^t;", "pointer"),
            ("type t = §real;", "`real`"),
            (
                "type t = record a: char; §case k: boolean of true: (b: char) end;",
                "variants",
            ),
            ("const k = §1.5;", "`real`"),
            ("type t = §file of char;", "`file`"),
            ("§label 1;", "`label`"),
            ("trans begin §goto 1 end;", "`goto`"),
            ("trans begin v := v §/ 2 end;", "`/`"),
            ("trans begin §writeln('a') end;", "`writeln`"),
            (
                "procedure p(§procedure q); begin end;",
                "a routine as a parameter",
            ),
        ],
    );
    let choice = errors(&format!(
        "{PRELUDE}initialize begin init x with b end; begin end; end."
    ));
    assert!(
        choice[0]
            .message
            .contains("a free choice among different module instances")
    );
}

#[test]
fn mistakes_of_syntax_are_pointed_at() {
    assert_refused(
        ErrorKind::Syntax,
        &[
            (
                "trans begin v := 1 §v := 2 end;",
                "expected `;` or `end`, found `v`",
            ),
            ("trans begin v §= 1 end;", "expected `:=`"),
            ("§{ never closed", "comment is not closed"),
            ("const k = §'a;", "string is not closed"),
            ("const k = §2147483648;", "more than maxint"),
            (
                "trans provided v §!= 1 begin end;",
                "unexpected character '!'",
            ),
            ("trans to same §to same begin end;", "a `to` clause already"),
            (
                "trans provided true begin end; provided otherwise begin end; §provided true begin end;",
                "must be the last",
            ),
            ("initialize §when own.ask begin end;", "`initialize` cannot"),
            ("end. §more", "nothing after the end"),
        ],
    );
}

#[test]
fn mistakes_of_meaning_are_pointed_at() {
    assert_refused(
        ErrorKind::Type,
        &[
            (
                "trans begin v := §true end;",
                "expected a value of type integer, found one of type boolean",
            ),
            ("trans provided v = §1 and true begin end;", "type boolean"),
            ("trans begin §w := 1 end;", "`w` is not declared"),
            ("var §V: char;", "declared twice"),
            ("const k = §v;", "expected a constant"),
            (
                "const k = 1; trans begin §k := 2 end;",
                "expected a variable",
            ),
            (
                "const n = 0; trans when own.ask any k: §0..n + 1 do begin end;",
                "cannot depend on the interaction's parameter `n`",
            ),
            ("trans from §nowhere begin end;", "has no state `nowhere`"),
            ("state a, z; initialize §begin end;", "needs `to`"),
            ("trans when own.§tell begin end;", "cannot receive `tell`"),
            ("trans begin output own.§ask(1) end;", "cannot send `ask`"),
            (
                "trans begin output own.§tell(1) end;",
                "takes 0 arguments, not 1",
            ),
            (
                "trans when own.§ask(n, m) begin end;",
                "has the parameters (n)",
            ),
            (
                "trans when §owl.ask begin end;",
                "no interaction point `owl`",
            ),
            ("trans begin output §x.p.ask(1) end;", "only at its own"),
            ("trans begin v := x.§v end;", "exports no variable `v`"),
            (
                "body d for h; trans begin §v := 1 end; end;",
                "a variable of s, which d cannot see",
            ),
            (
                "procedure p; begin v := 1 end; body d for h; trans begin §p end; end;",
                "works on the variables of s",
            ),
            (
                "initialize begin §connect x.p to y.p end;",
                "both of these are user",
            ),
            (
                "initialize begin §attach own to x.p end;",
                "`attach` joins an external",
            ),
            (
                "module g; end; body d for g; end; initialize begin init x with §d end;",
                "a body for g, not for h",
            ),
            ("ip q: c(§client);", "no role `client`"),
            ("procedure §p; forward;", "its block is missing"),
            (
                "procedure p(var z: char); begin end; trans begin p(§v) end;",
                "type char",
            ),
            (
                "trans begin case v of 1..3: ; §2: end end;",
                "that label already",
            ),
        ],
    );
    assert_refused(
        ErrorKind::Evaluation,
        &[
            (
                "initialize begin connect §x.p to own end;",
                "`x` has had no `init`",
            ),
            (
                "initialize begin init x with b; init y with b; connect x.p to own; connect y.p to §own end;",
                "s.own is bound twice",
            ),
            (
                "initialize §provided false begin end;",
                "no `initialize` of s is enabled",
            ),
        ],
    );
}

#[test]
fn one_pass_reports_many_errors() {
    let lines = |text: &str| {
        Vec::from_iter(
            errors(text)
                .iter()
                .map(|error| error.position.as_ref().unwrap().line),
        )
    };
    assert_eq!(
        lines("specification s systemprocess;\ntrans delay(5) begin\nrelease x end; end."),
        [1, 2, 3]
    );
    assert_eq!(
        lines(
            "specification s;\ntrans begin a := 1;\nb := 1 end;\nfrom c provided true begin end;\nprovided false begin end; end."
        ),
        [2, 3, 4]
    );
}

#[test]
fn what_is_too_large_or_deep_is_an_error_and_no_crash() {
    let deep = |open: &str, core: &str, close: &str| {
        format!("{}{core}{}", open.repeat(50_000), close.repeat(50_000))
    };
    for part in [
        format!("const k = {};", deep("(", "1", ")")),
        format!("const k = {};", deep("", "1", "+1")),
        format!("const k = {};", deep("-", "1", "")),
        format!("const k = {};", deep("not ", "v", "")),
        format!("const k = {};", deep("", "v", ".f")),
        format!("const k = {};", deep("", "v", "[1]")),
        format!("type t = {};", deep("array [1..1] of ", "char", "")),
        format!("type t = {};", deep("record f: ", "char", " end")),
        format!("trans {};", deep("begin ", "", " end")),
        deep("procedure p; ", "", "begin end;"),
        deep("body d for h; ", "", "end;"),
        "type t = array [integer, integer, integer] of char;".into(),
        "type t = set of integer;".into(),
        "modvar many: array [integer, integer, integer] of h;".into(),
        "trans any i: integer do begin end;".into(),
        "initialize begin while true do init x with b end;".into(),
    ] {
        assert_eq!(
            errors(&format!("{PRELUDE}{part} end."))[0].kind,
            ErrorKind::Limit,
            "{part:.40}"
        );
    }
}
