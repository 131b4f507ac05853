//! Evaluates CPN ML predicates over the markings of places, and counts tokens.
//!
//! A predicate depends on a few slots, so its answers are remembered under those slots' bits.

mod partial;
mod predicate;
mod references;

pub(crate) use partial::PartialNetObserver;

use crate::coloured::{Bag, diagnostic};
use crate::packed::PackedNet;
use crate::slot_cache::{SlotCache, TOKEN_BYTES};
use crate::slots::BagCache;
use predicate::{Predicate, PredicateCompiler, PredicateInput};
use rustc_hash::FxHashMap;
use statefleet_cpnml::{Evaluator, INT_RANGE, Token, Value};
use statefleet_diagnostics::{Diagnostic, ErrorKind, Snippet, Text};
use statefleet_model::{Batch, Observer};
use std::sync::Arc;

const LONGEST_LIST: u64 = 100_000;
/// A place with more contents than fit here is rarely met with the same one again.
const MOST_LIST_BYTES: usize = 4 << 20;
/// The numbers of tokens are remembered for slot values below this.
const CACHED_VALUES: u64 = 1 << 16;
const UNKNOWN_SIZE: u64 = u64::MAX;

pub(crate) struct NetObserver {
    packed: Arc<PackedNet>,
    /// This is `None` without predicates, since loading the library takes a while.
    evaluation: Option<PredicateEvaluator>,
    /// The key is a place of the outline.
    counters: FxHashMap<usize, TokenCounter>,
    values: Vec<u64>,
}

struct PredicateEvaluator {
    evaluator: Evaluator,
    sources: Vec<Text>,
    warnings: Vec<Diagnostic>,
    predicates: Vec<(Predicate, SlotCache<bool>)>,
    /// The key is a place of the flat net.
    multisets: FxHashMap<usize, SlotCache<Value>>,
    decoded: BagCache,
    enabled: Vec<u64>,
}

/// Counts one place's tokens.
struct TokenCounter {
    constant: u64,
    /// Each slot that is not a count has a cache of how many tokens its values stand for.
    slots: Vec<(usize, Option<Vec<u64>>)>,
}

impl NetObserver {
    pub fn new(
        packed: &Arc<PackedNet>,
        declarations: &[Snippet],
        predicates: &[&Snippet],
        cache_bytes: usize,
    ) -> Result<Self, Vec<Diagnostic>> {
        let has_text = declarations.len() + predicates.len() > 0;
        let evaluation = has_text
            .then(|| PredicateEvaluator::new(packed, declarations, predicates, cache_bytes));
        Ok(Self {
            packed: Arc::clone(packed),
            evaluation: evaluation.transpose()?,
            counters: FxHashMap::default(),
            values: Vec::new(),
        })
    }
}

impl PredicateEvaluator {
    fn new(
        packed: &PackedNet,
        declarations: &[Snippet],
        predicates: &[&Snippet],
        cache_bytes: usize,
    ) -> Result<Self, Vec<Diagnostic>> {
        let mut compiler = PredicateCompiler::new(packed, declarations);
        let compiled = Vec::from_iter(predicates.iter().filter_map(|text| compiler.compile(text)));
        if !compiler.errors.is_empty() {
            return Err(compiler.errors);
        }
        let places: rustc_hash::FxHashSet<usize> =
            compiled.iter().flat_map(Predicate::places).collect();
        let each_bytes = cache_bytes / (compiled.len() + places.len()).max(1);
        let slots = &packed.slots;
        let with_cache = |predicate: Predicate| {
            let read = predicate.places().flat_map(|place| slots.of_place(place));
            let read = read.copied().chain(slots.clock_slot()).collect();
            (predicate, SlotCache::new(slots, read, each_bytes))
        };
        let list_bytes = each_bytes.min(MOST_LIST_BYTES);
        let multisets = (places.into_iter())
            .map(|place| (place, SlotCache::of_places(slots, [place], list_bytes)));
        Ok(Self {
            decoded: BagCache::new(cache_bytes),
            evaluator: compiler.program.evaluator(),
            sources: compiler.sources,
            warnings: compiler.warnings,
            predicates: compiled.into_iter().map(with_cache).collect(),
            multisets: multisets.collect(),
            enabled: Vec::new(),
        })
    }

    fn test(
        &mut self,
        packed: &PackedNet,
        index: usize,
        batch: Batch,
        source: usize,
    ) -> Result<bool, Diagnostic> {
        let (predicate, answers) = &mut self.predicates[index];
        let (numbering, row) = (batch.numbering, batch.row(source));
        let transitions = &batch.expansion.transitions[batch.expansion.arcs(source)];
        self.enabled.clear();
        let inputs = predicate.inputs.iter();
        self.enabled
            .extend(inputs.filter_map(|(_, input)| match input {
                PredicateInput::Dead => Some(u64::from(batch.expansion.is_dead(source))),
                PredicateInput::Enabled(wanted) => {
                    Some(transitions.iter().any(|t| wanted.contains(t)).into())
                }
                PredicateInput::Multiset(_) | PredicateInput::Count(_) => None,
            }));
        if let Some(&answer) = answers.get(numbering.layout(), row, &self.enabled) {
            return Ok(answer);
        }

        let mut enabled = self.enabled.iter();
        self.evaluator.undo(0);
        for (variable, input) in &predicate.inputs {
            let value = match *input {
                PredicateInput::Dead | PredicateInput::Enabled(_) => {
                    Value::bool(enabled.next() == Some(&1))
                }
                PredicateInput::Count(place) => match packed.bag(numbering, row, place)?.size() {
                    count if count <= *INT_RANGE.end() as u64 => Value::int(count as i64),
                    count => {
                        let place = packed.net.place_name(place);
                        return Err(too_many(&predicate.text, place, count, "an int"));
                    }
                },
                PredicateInput::Multiset(place) => {
                    let lists = self.multisets.get_mut(&place);
                    let lists = lists.expect("each place has a table");
                    match lists.get(numbering.layout(), row, &[]) {
                        Some(list) => list.clone(),
                        None => {
                            let bag = self.decoded.bag(&packed.slots, numbering, row, place)?;
                            let list =
                                as_list(&bag, &predicate.text, packed.net.place_name(place))?;
                            lists.insert(list.clone(), bag.size() as usize * TOKEN_BYTES);
                            list
                        }
                    }
                }
            };
            self.evaluator.bind(variable, value);
        }
        if let Some(now) = packed.slots.clock(numbering, row)? {
            self.evaluator.set_clock(now);
        }
        let answer = self.evaluator.eval(&predicate.expr).map_err(|error| {
            let mut error = diagnostic(&self.sources, &error);
            error.message += ", in a property";
            error
        })?;
        answers.insert(answer.as_bool(), 0);
        Ok(answer.as_bool())
    }
}

fn too_many(predicate: &Text, place: &str, count: u64, what: &str) -> Diagnostic {
    let message = format!("place {place} holds {count} tokens, too many for {what}");
    predicate.error(ErrorKind::Limit, message)
}

/// Makes the ML multiset of a place's tokens, which is a list with an element for each.
fn as_list(bag: &Bag, predicate: &Text, place: &str) -> Result<Value, Diagnostic> {
    if bag.size() > LONGEST_LIST {
        let help = "a place without colours can be used as a number: `P > 0` for `size P > 0`";
        return Err(too_many(predicate, place, bag.size(), "a multiset").with_help(help));
    }
    let copies = |token: &Token| std::iter::repeat_n(token.value.clone(), token.count as usize);
    Ok(Value::list(bag.tokens.iter().flat_map(copies), Value::NIL))
}

impl Observer for NetObserver {
    fn test(&mut self, predicate: usize, batch: Batch, source: usize) -> Result<bool, Diagnostic> {
        let evaluation = self.evaluation.as_mut().expect("there is a predicate");
        evaluation.test(&self.packed, predicate, batch, source)
    }

    fn count_tokens(
        &mut self,
        place: usize,
        batch: Batch,
        counts: &mut [u64],
    ) -> Result<(), Diagnostic> {
        let (slots, own) = (&self.packed.slots, self.packed.reported[place]);
        let counter = self.counters.entry(place).or_insert_with(|| {
            let with_sizes = |&slot: &usize| (slot, (!slots.is_count(slot)).then(Vec::new));
            TokenCounter {
                constant: slots.constant_tokens(own).size(),
                slots: slots.of_place(own).iter().map(with_sizes).collect(),
            }
        });
        counts
            .iter_mut()
            .for_each(|count| *count += counter.constant);
        for (slot, sizes) in &mut counter.slots {
            let layout = batch.numbering.layout();
            slots.column(layout, batch.rows, *slot, &mut self.values);
            if let Some(sizes) = sizes {
                for value in &mut self.values {
                    let index = *value as usize;
                    if let Some(&size) = sizes.get(index).filter(|&&size| size != UNKNOWN_SIZE) {
                        *value = size;
                        continue;
                    }
                    let size = slots.tokens(batch.numbering, own, *slot, *value)?.0.size();
                    if std::mem::replace(value, size) < CACHED_VALUES {
                        sizes.resize(sizes.len().max(index + 1), UNKNOWN_SIZE);
                        sizes[index] = size;
                    }
                }
            }
            if !slots.inline_words(layout, *slot).is_empty() {
                for (source, size) in self.values.iter_mut().enumerate() {
                    let inline =
                        slots.inline_tokens(batch.numbering, batch.row(source), own, *slot)?;
                    *size = inline.map_or(*size, |bag| bag.size());
                }
            }
            for (count, &tokens) in counts.iter_mut().zip(&self.values) {
                *count = count.saturating_add(tokens);
            }
        }
        Ok(())
    }

    fn reads_arcs(&self) -> bool {
        let predicates = self
            .evaluation
            .iter()
            .flat_map(|evaluation| &evaluation.predicates);
        let mut inputs = predicates.flat_map(|(predicate, _)| &predicate.inputs);
        inputs.any(|(_, input)| matches!(input, PredicateInput::Enabled(_)))
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        let evaluation = self.evaluation.as_ref();
        evaluation.map_or_else(Vec::new, |evaluation| evaluation.warnings.clone())
    }
}
