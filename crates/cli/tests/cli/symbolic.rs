//! `check --engine symbolic`.

mod agreement;
mod answers;
mod deep_models;
mod random_models;
mod runs;

use serde_json::Value;

/// Each of N dials shows one of ten digits, so there are 10^N markings and N times as many arcs.
const DIALS: &str = "val N = 40; colset DIAL = int with 1 .. N; colset DIGIT = int with 0 .. 9;
colset SETTING = product DIAL * DIGIT; var i : DIAL; var d : DIGIT;
place Dials : SETTING = List.tabulate (N, fn i => (i + 1, 0));
transition Turn { in Dials : (i, d); out Dials : (i, (d + 1) mod 10); }";

/// It counts for ever.
const COUNTER: &str = "colset INT = int; var n : INT; place Count : INT = 0;
transition Up { in Count : n; out Count : n + 1; }";

/// `Heap` grows for ever, whatever the other places do.
const UNBOUNDED: &str = "place Heap; place Fuse = 3; place Burnt;
transition Pile { out Heap; } transition Burn { in Fuse; in Heap : 100; out Burnt; }";

fn power_of_ten(exponent: usize) -> String {
    format!("1{}", "0".repeat(exponent))
}

/// Returns a number of the JSON with all its digits.
fn digits(number: &Value) -> String {
    number.as_number().unwrap().to_string()
}

/// Returns what both engines must agree on. Of a trace that is its length, if the shortest is shown.
fn shared_answers(mut result: Value) -> Value {
    let fields = result.as_object_mut().unwrap();
    fields.retain(|name, _| !["run", "depth", "scc", "not_computed"].contains(&&**name));
    for transition in result["transitions"].as_object_mut().unwrap().values_mut() {
        transition["fairness"].take();
    }
    for property in result["properties"].as_array_mut().unwrap() {
        let steps = property["trace"].as_array().map(Vec::len);
        let is_nearest =
            !["ctl", "home-space", "formula"].contains(&property["kind"].as_str().unwrap());
        property["trace"] = steps.filter(|_| is_nearest).into();
        let fields = property.as_object_mut().unwrap();
        fields.retain(|name, _| !["decided_by", "loop_start", "cause"].contains(&&**name));
    }
    result
}
