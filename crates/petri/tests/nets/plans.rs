//! Plans and rows as releases have written them. They must mean the same in every later one.

use crate::cnet::compile;
use crate::explore::{ROOMY, explore};
use statefleet_model::{Growth, GrowthRequest, Numbering};

const UNFOLDED_NET: &str = "
    colset C = with a | b | c; var x : C; place P : C = a; place Q : C; place N = 2;
    transition Move { in P : x; in N; out P : if x = a then b else c; out Q : x; }";

const CACHED_NET: &str = r#"
    colset INT = int; colset TEXT = string timed; var n : INT; var s : TEXT;
    place Go = 3; place P : INT = 0; place Q : TEXT = "a";
    transition T { in Go; in P : n; in Q : s; out P : n + 1; out Q : s ^ "b" @+ 2; }"#;

#[test]
fn an_unfolded_plan_keeps_its_meaning() {
    let plan = [
        &[1, 3][..], // Unfolded, with three places and their colours:
        &[1, b'P', 3, 1, 0, 1, 1, 1, 2],
        &[1, b'Q', 3, 1, 0, 1, 1, 1, 2],
        &[1, b'N', 1, 0],
        &[5],                                  // Five slots:
        &[1, 3, 0, 1, 2, 0, 0], // the group of P's colours, never empty and implying nothing,
        &[0, 6, 2, 0, 3, 1, 0, 4, 1, 0, 5, 0], // and counts of N and of Q's colours.
    ];
    let model = compile(UNFOLDED_NET, Some(&plan.concat())).model;
    let (numbering, row) = model.start().unwrap();
    assert_eq!(row, [0b10_00]);
    assert_eq!(
        model.marking(&numbering, &[0b01_0101]),
        ["1`b", "1`a", "1`()"]
    );
    assert_eq!(
        explore(&*model, ROOMY, 9).unwrap().unwrap().counts(),
        (3, 2, 1)
    );
}

#[test]
fn a_cached_plan_keeps_its_meaning() {
    // Cached, with a count, a direct and a numbered place, and a clock.
    let plan = [2, 3, 2, b'G', b'o', 1, 1, b'P', 2, 1, b'Q', 0, 1];
    let model = compile(CACHED_NET, Some(&plan)).model;
    assert_eq!(
        explore(&*model, ROOMY, 9).unwrap().unwrap().counts(),
        (4, 3, 1)
    );

    let (mut numbering, mut requests) = (Numbering::blank(4), GrowthRequest::default());
    requests.count(0, 3);
    requests.count(1, 15);
    requests.value(2, vec![1, 1, b'a', 0]);
    requests.value(2, vec![2, 2, b'a', b'b', 4]);
    numbering.grow(requests, &mut Growth::default());
    let mut row = [0];
    for (slot, number) in [2, 13, 1].into_iter().enumerate() {
        assert!(numbering.layout().set(&mut row, slot, number));
    }
    assert_eq!(
        model.marking(&numbering, &row),
        ["2`()", "1`3", "2`\"ab\"@2"]
    );
}

#[test]
fn a_split_plan_keeps_its_meaning() {
    let net = "colset I = int; colset PAIR = product I * I; var x, y : I;
        place P : PAIR = [(0, 0), (1, 0), (2, 0), (3, 0)]; place Q : I = [1, 2];
        transition T { guard y < 1; in P : (x, y); out P : (x, y + 1); out Q : x; }";
    let plan = [
        &[3, 2][..],                     // The current form, with two places:
        &[1, b'P', 0, 1, 0, 1, 1, 2],    // one split by its first field, with the key 1,
        &[1, b'Q', 1, 1, 4, 0, 0],       // and one with a counter for the colour 2.
        &[5, 2, 0, 1, 2, 0, 1, 2, 0, 1], // Five slots: three multisets of the first,
        &[0, 0, 2, 2, 1, 0],             // and the count and one multiset of the second.
        &[0, 0],
    ];
    let model = compile(net, Some(&plan.concat())).model;
    let (numbering, row) = model.start().unwrap();
    assert_eq!(row, [0b01_000]);
    let parts = [0, 1, 2, 4].map(|slot| numbering.value(slot, 0));
    assert_eq!(
        parts,
        [&[1, 2, 0][..], &[1, 0, 0], &[1, 4, 0, 1, 6, 0], &[1, 2]]
    );
    assert_eq!(
        explore(&*model, ROOMY, 99).unwrap().unwrap().counts(),
        (16, 32, 1)
    );
}

#[test]
fn a_sparse_plan_keeps_its_meaning() {
    let plan = [
        &[3, 2][..], // The current form, with two places of one colour each,
        &[1, b'P', 1, 0, 0, 0, 1, b'Q', 1, 0, 0, 0],
        &[2, 0, 0, 64, 0, 1, 64], // and their counts. It is unfolded and sparse.
        &[1, 1],
    ];
    let model = compile(
        "place P = 2; place Q; transition T { in P; out Q; }",
        Some(&plan.concat()),
    )
    .model;
    let (mut numbering, mut requests) = (model.start().unwrap().0, GrowthRequest::default());
    requests.inline(0, 4);
    numbering.grow(requests, &mut Growth::default());
    assert_eq!(model.marking(&numbering, &[0]), ["2`()", "empty"]);
    assert_eq!(
        model.marking(&numbering, &[0x02_01_00_00_05]),
        ["empty", "2`()"]
    );
    assert_eq!(
        explore(&*model, ROOMY, 9).unwrap().unwrap().counts(),
        (3, 2, 1)
    );
}
