//! `check --engine symbolic`.

mod agreement;
mod random_models;

use serde_json::Value;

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
