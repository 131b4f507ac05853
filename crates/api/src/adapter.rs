//! A user's model as the engine sees it.
//!
//! A row is the serialised state, padded with zeros. No serialisation is the start of another, so
//! equal rows are equal states. Each slot is one word, and gains its 64 bits when a state needs it.

use crate::Model;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Snippet};
use statefleet_logic::Condition;
use statefleet_model as engine;
use statefleet_model::{
    Batch, Bounds, Expansion, Layout, Numbering, Occurrence, Outline, Trace, codec,
};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

const MOST_WORDS: usize = 1024;

pub type Predicate<M> = Box<dyn Fn(&<M as Model>::State) -> bool + Send + Sync>;
type Path<M> = Vec<(<M as Model>::Action, <M as Model>::State)>;
type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// An adapter has no state of its own, so it is its own expander and replayer.
pub struct Adapter<M: Model>(Arc<Parts<M>>);

struct Parts<M: Model> {
    model: M,
    predicates: Vec<Predicate<M>>,
    outline: Outline,
}

struct Observer<M: Model> {
    adapter: Adapter<M>,
    /// These are indices into the adapter's predicates.
    predicates: Vec<usize>,
}

fn model_error(message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(ErrorKind::Evaluation, message)
}

/// A panic in the user's code ends the check with its message.
fn catch_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        let text = text.unwrap_or("no message");
        Err(model_error(format!("the model has panicked: {text}")))
    })
}

/// Replaces `row` with the words of `state`, and at least `words` of them.
fn pack(
    state: &impl serde::Serialize,
    words: usize,
    bytes: &mut Vec<u8>,
    row: &mut Vec<u64>,
) -> Result<()> {
    bytes.clear();
    codec::append(state, bytes)
        .map_err(|why| model_error(format!("a state does not serialise: {why}")))?;
    let (length, most) = (bytes.len(), 8 * MOST_WORDS);
    if length > most {
        let message = format!("a state takes {length} bytes, and the most is {most}");
        return Err(Diagnostic::new(ErrorKind::Limit, message));
    }
    row.clear();
    row.resize(bytes.len().div_ceil(8).max(words), 0);
    bytemuck::cast_slice_mut(row)[..bytes.len()].copy_from_slice(bytes);
    Ok(())
}

fn packed(state: &impl serde::Serialize, words: usize) -> Result<Vec<u64>> {
    let mut row = Vec::new();
    pack(state, words, &mut Vec::new(), &mut row).map(|()| row)
}

fn unpack<State: serde::de::DeserializeOwned>(row: &[u64]) -> Result<State> {
    let failed = |why| model_error(format!("a state does not deserialise: {why}"));
    let (state, _) = codec::decode_start(bytemuck::cast_slice(row)).map_err(failed)?;
    Ok(state)
}

impl<M: Model> Clone for Adapter<M> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<M: Model> Adapter<M> {
    pub fn new(model: M, predicates: Vec<Predicate<M>>) -> Self {
        let outline = Outline {
            places: Vec::new(),
            transitions: vec!["step".into()],
            slots: vec!["state".into(); MOST_WORDS],
            storage: Vec::new(),
        };
        Self(Arc::new(Parts {
            model,
            predicates,
            outline,
        }))
    }

    /// The engine knows a predicate only as text, so that is its index.
    pub fn condition(predicate: usize) -> Condition {
        Condition::Predicate(Snippet {
            file: String::new(),
            line: 1,
            columns_before_lead: 0,
            lead: String::new(),
            text: predicate.to_string(),
        })
    }

    /// Takes the steps of `trace` on the model, by the index that each has as its label.
    pub fn follow(&self, trace: &Trace) -> Result<Path<M>> {
        let (model, mut path) = (&self.0.model, Path::<M>::new());
        let initial = model.initial();
        for step in &trace.steps {
            let label = step.occurrence.label.as_ref();
            let index = label.and_then(|label| label.parse().ok());
            let source = path.last().map_or(&initial, |(_, state)| state);
            let taken = index.and_then(|index| model.steps(source).into_iter().nth(index));
            path.push(taken.ok_or_else(|| model_error("the model gives other steps than before"))?);
        }
        Ok(path)
    }
}

impl<M: Model> engine::Model for Adapter<M> {
    fn outline(&self) -> &Outline {
        &self.0.outline
    }

    fn start(&self) -> Result<(Numbering, Vec<u64>)> {
        let row = catch_panic(|| packed(&self.0.model.initial(), 1))?;
        let mut bits = vec![0; MOST_WORDS];
        bits[..row.len()].fill(64);
        Ok((Numbering::new(Layout::new(&bits)), row))
    }

    fn expander(&self, _: usize) -> Box<dyn engine::Expander> {
        Box::new(self.clone())
    }

    fn marking(&self, _: &Numbering, _: &[u64]) -> Vec<String> {
        Vec::new()
    }

    fn observer(
        &self,
        _: &[Snippet],
        predicates: &[&Snippet],
        _: usize,
    ) -> Result<Box<dyn engine::Observer>, Vec<Diagnostic>> {
        let index = |snippet: &&Snippet| snippet.text.parse().expect("an index");
        Ok(Box::new(Observer {
            adapter: self.clone(),
            predicates: predicates.iter().map(index).collect(),
        }))
    }

    fn replayer(&self) -> Box<dyn engine::Replayer + '_> {
        Box::new(self.clone())
    }

    fn labeller(
        &self,
        _: &[engine::LabelRule],
        _: usize,
    ) -> Result<Box<dyn engine::Labeller + '_>, Vec<Diagnostic>> {
        let message = "a model in Rust has no labels";
        Err(Diagnostic::new(ErrorKind::Unsupported, message).into())
    }

    fn multiset_collector(&self) -> Option<Box<dyn engine::MultisetCollector + '_>> {
        None
    }
}

impl<M: Model> engine::Expander for Adapter<M> {
    fn expand(&mut self, numbering: &Numbering, rows: &[u64], out: &mut Expansion) -> Result<()> {
        let (words, mut bytes, mut target) = (numbering.layout().words(), Vec::new(), Vec::new());
        catch_panic(|| {
            for row in rows.chunks_exact(words) {
                let (source, mut widest) = (unpack(row)?, words);
                for (_, state) in self.0.model.steps(&source) {
                    pack(&state, words, &mut bytes, &mut target)?;
                    widest = widest.max(target.len());
                    out.push(0, &target[..words]);
                }
                if widest == words {
                    out.close();
                } else {
                    (words..widest).for_each(|slot| out.requests.count(slot, u64::MAX));
                    out.park(words);
                }
                if out.is_full() {
                    break;
                }
            }
            Ok(())
        })
    }

    fn bounds(&mut self, _: &Numbering) -> Bounds {
        Bounds::default()
    }

    fn memory_bytes(&self) -> usize {
        0
    }
}

impl<M: Model> engine::Replayer for Adapter<M> {
    fn replay(
        &mut self,
        _: &Numbering,
        source: &[u64],
        _: usize,
        target: &[u64],
    ) -> Result<Vec<Occurrence>> {
        let (source, mut occurrences) = (unpack(source)?, Vec::new());
        for (index, (_, state)) in self.0.model.steps(&source).into_iter().enumerate() {
            if packed(&state, target.len())? == target {
                occurrences.push(Occurrence {
                    label: Some(index.to_string()),
                    ..Occurrence::default()
                });
            }
        }
        Ok(occurrences)
    }
}

impl<M: Model> engine::Observer for Observer<M> {
    fn test(&mut self, predicate: usize, batch: Batch, source: usize) -> Result<bool> {
        let predicate = &self.adapter.0.predicates[self.predicates[predicate]];
        catch_panic(|| Ok(predicate(&unpack(batch.row(source))?)))
    }

    fn count_tokens(&mut self, _: usize, _: Batch, _: &mut [u64]) -> Result<()> {
        unreachable!("the outline has no places")
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        Vec::new()
    }
}
