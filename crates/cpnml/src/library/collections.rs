//! Primitives on lists, multisets, vectors, arrays and references, and those that stand for
//! constructors and selectors used as functions. A multiset is a list.

use super::numbers::checked_int;
use crate::run::code::{Primitive, primitives};
use crate::run::{BuiltinException, Context, EvalResult, exception_name, new_exception};
use crate::value::{CONS_BYTES, VALUE_BYTES, Value};

fn length(context: &mut Context, list: &Value) -> EvalResult<usize> {
    let length = list.elements().count();
    context.spend(length).map(|()| length)
}

fn elements(context: &mut Context, list: &Value) -> EvalResult<Vec<Value>> {
    length(context, list)?;
    Ok(list.elements().cloned().collect())
}

fn append(context: &mut Context, arguments: &[Value]) -> EvalResult {
    if arguments[1].fields().is_empty() {
        return Ok(arguments[0].clone());
    }
    let front = arguments[0].elements().cloned().collect();
    context.list(front, arguments[1].clone())
}

fn reverse_onto(context: &mut Context, list: &Value, tail: Value) -> EvalResult {
    context.allocate(list.elements().count(), CONS_BYTES)?;
    Ok(list
        .elements()
        .fold(tail, |tail, head| Value::cons(head.clone(), tail)))
}

/// Each of the elements `count` times.
fn repeat(context: &mut Context, count: &Value, elements: &[Value]) -> EvalResult {
    let count = count.as_int().max(0) as usize;
    context.allocate(count.saturating_mul(elements.len()), CONS_BYTES)?;
    let copies = elements.iter().flat_map(|e| std::iter::repeat_n(e, count));
    Ok(Value::list(copies.cloned(), Value::NIL))
}

fn position<'a>(
    context: &mut Context,
    elements: impl Iterator<Item = &'a Value>,
    wanted: &Value,
) -> EvalResult<Option<usize>> {
    for (position, element) in elements.enumerate() {
        if context.compare(element, wanted)?.is_eq() {
            return Ok(Some(position));
        }
    }
    Ok(None)
}

/// Returns the first multiset without the first occurrence of each element of the second, if it has
/// them all.
fn difference(context: &mut Context, arguments: &[Value]) -> EvalResult<Option<Vec<Value>>> {
    let mut rest = std::collections::VecDeque::from(elements(context, &arguments[0])?);
    for unwanted in arguments[1].elements() {
        let Some(position) = position(context, rest.iter(), unwanted)? else {
            return Ok(None);
        };
        rest.remove(position);
    }
    Ok(Some(rest.into()))
}

fn index(items: &[Value], index: &Value) -> EvalResult<usize> {
    usize::try_from(index.as_int())
        .ok()
        .filter(|index| *index < items.len())
        .ok_or_else(|| BuiltinException::Subscript.into())
}

fn item(items: &[Value], at: &Value) -> EvalResult {
    Ok(items[index(items, at)?].clone())
}

fn new_array(context: &mut Context, arguments: &[Value]) -> EvalResult {
    let length = usize::try_from(arguments[0].as_int()).map_err(|_| BuiltinException::Size)?;
    if length > crate::limits::MEMORY_BYTES / VALUE_BYTES {
        return Err(Context::out_of_memory());
    }
    context.new_cell(vec![arguments[1].clone(); length])
}

fn assign(context: &mut Context, arguments: &[Value]) -> EvalResult {
    let mut contents = context.write(&arguments[0], ":=")?;
    contents.invalidated_by = None;
    contents.items[0] = arguments[1].clone();
    Ok(Value::UNIT)
}

fn update(context: &mut Context, arguments: &[Value]) -> EvalResult {
    let items = &mut context.write(&arguments[0], "Array.update")?.items;
    let index = index(items, &arguments[1])?;
    items[index] = arguments[2].clone();
    Ok(Value::UNIT)
}

fn built(context: &mut Context, value: Value) -> EvalResult {
    context
        .allocate(value.fields().len() + 1, VALUE_BYTES)
        .map(|()| value)
}

pub static PRIMITIVES: &[Primitive] = primitives![
    "identity" [1] |_, a| Ok(a[0].clone());
    "equal" [2] |context, a| Ok(Value::bool(context.compare(&a[0], &a[1])?.is_eq()));
    "unequal" [2] |context, a| Ok(Value::bool(context.compare(&a[0], &a[1])?.is_ne()));
    "not" [1] |_, a| Ok(Value::bool(!a[0].as_bool()));
    "allTrue" [1] |_, a| Ok(Value::bool(a[0].elements().all(Value::as_bool)));

    "select" [1] |_, a| Ok(a[0].field(a[1].tag()).clone());
    "tag" [1] |context, a| built(context, Value::tagged(a[1].tag() as u32, a[0].clone()));
    "cons" [2] |context, a| built(context, Value::cons(a[0].clone(), a[1].clone()));
    "exception" [1] |context, a| built(context, Value::record([a[1].clone(), a[0].clone()]));
    "newException" [1] |context, a| built(context, new_exception(&a[0]));
    "exnName" [1] |_, a| Ok(exception_name(&a[0]).clone());

    "hd" [1] |_, a| a[0].fields().first().cloned().ok_or_else(|| BuiltinException::Empty.into());
    "tl" [1] |_, a| a[0].fields().last().cloned().ok_or_else(|| BuiltinException::Empty.into());
    "length" [1] |context, a| checked_int(length(context, &a[0])?);
    "size" [1] |context, a| checked_int(length(context, &a[0])? + a[0].as_text().len());
    "append" [2] append;
    "rev" [1] |context, a| reverse_onto(context, &a[0], Value::NIL);
    "revAppend" [2] |context, a| reverse_onto(context, &a[0], a[1].clone());
    "mem" [1, 1] |context, a| Ok(Value::bool(position(context, a[0].elements(), &a[1])?.is_some()));
    "copies" [2] |context, a| repeat(context, &a[0], &a[1..2]);
    "scale" [2] |context, a| elements(context, &a[1]).and_then(|elements| repeat(context, &a[0], &elements));
    "difference" [2] |context, a| difference(context, a)?.map_or(Err(BuiltinException::Subtract.into()), |rest| context.list(rest, Value::NIL));
    "includes" [2] |context, a| Ok(Value::bool(difference(context, a)?.is_some()));

    "vector" [1] |context, a| elements(context, &a[0]).and_then(|elements| built(context, Value::record(elements)));
    "vectorLength" [1] |_, a| checked_int(a[0].fields().len());
    "vectorSub" [2] |_, a| item(a[0].fields(), &a[1]);

    "ref" [1] |context, a| context.new_cell(a[..1].to_vec());
    "deref" [1] |_, a| item(&Context::read(&a[0])?.items, &Value::int(0));
    "assign" [2] assign;
    "array" [2] new_array;
    "arrayFromList" [1] |context, a| elements(context, &a[0]).and_then(|elements| context.new_cell(elements));
    "arrayLength" [1] |_, a| checked_int(Context::read(&a[0])?.items.len());
    "arraySub" [2] |_, a| item(&Context::read(&a[0])?.items, &a[1]);
    "update" [3] update;
];
