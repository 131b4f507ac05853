//! The back end for nets without colours, in which a firing adds a constant to the row.
//!
//! [`Encoding::choose`] decides which counters share a slot. A [`SlotProgram`] restates the net
//! over those slots, and one of two kernels runs it: `dense` with look-up tables, `sparse` without.

mod additions;
mod dense;
mod encoding;
mod group;
mod invariants;
mod kernel;
mod observed;
mod packer;
mod program;
mod sparse;
mod structure;
mod tables;
mod walks;

pub(crate) use encoding::Encoding;

use crate::backend::{Backend, Packer};
use crate::coloured::Bag;
use crate::ground::GroundNet;
use kernel::Kernel;
use observed::ObservedBounds;
use program::{SlotMeaning, SlotProgram};
use statefleet_cpnml::{Token, Value};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Bounds, Expander, Expansion, Layout, Numbering, Outline};
use std::sync::Arc;

pub(crate) struct CounterModel {
    outline: Outline,
    program: Arc<SlotProgram>,
    /// Each counter has its colour here.
    colours: Vec<Value>,
    /// Each place lists the slots that have any of its counters.
    slots: Vec<Vec<usize>>,
}

impl CounterModel {
    /// Returns `None` if `encoding` was not made for this net.
    pub fn new(net: GroundNet, encoding: Encoding) -> Option<Self> {
        let program = Arc::new(SlotProgram::new(&net, encoding)?);
        let mut slots = vec![Vec::new(); net.places.len()];
        for (index, slot) in program.slots.iter().enumerate() {
            let values = match &slot.meaning {
                SlotMeaning::Count { .. } => 1..2,
                SlotMeaning::Codes(codes) => 0..codes.len() as u64,
            };
            for value in values {
                slot.for_each_held(value, |counter, _| {
                    slots[program.places[counter as usize] as usize].push(index);
                });
            }
        }
        slots.iter_mut().for_each(Vec::dedup);
        Some(Self {
            outline: Outline {
                places: net.places,
                transitions: net.transitions,
                slots: program.slot_names.clone(),
            },
            slots,
            program,
            colours: net.counters.into_iter().map(|c| c.colour).collect(),
        })
    }

    /// Returns the tokens of those counters that belong to `place`.
    fn bag(&self, place: usize, held: &[(u32, u64)]) -> Arc<Bag> {
        let mut own = held.to_vec();
        own.retain(|&(counter, _)| self.program.places[counter as usize] as usize == place);
        own.sort_unstable();
        let tokens = own.into_iter().map(|(counter, count)| {
            Token::unstamped(self.colours[counter as usize].clone(), count)
        });
        Arc::new(Bag {
            tokens: tokens.collect(),
        })
    }
}

impl Backend for CounterModel {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn start(&self) -> Result<(Numbering, Vec<u64>), Diagnostic> {
        let slots = &self.program.slots;
        let layout = Layout::new(&slots.iter().map(|slot| slot.bits).collect::<Vec<_>>());
        let mut row = vec![0; layout.words()];
        for (index, slot) in slots.iter().enumerate() {
            let fits = layout.set(&mut row, index, slot.initial);
            assert!(fits, "a program's slots hold their initial values");
        }
        Ok((Numbering::new(layout), row))
    }

    fn expander(&self, chosen: Option<&[bool]>, cache_bytes: usize) -> Box<dyn Expander> {
        let program = &self.program;
        Box::new(CounterExpander {
            observed: ObservedBounds::new(program),
            program: chosen.map_or(Arc::clone(program), |chosen| program.only(chosen).into()),
            cache_bytes,
            kernel: Box::new(sparse::Sparse::default()),
            revision: None,
            tables: TableState::Deferred(0),
        })
    }

    fn packer(&self) -> Box<dyn Packer + '_> {
        Box::new(packer::CounterPacker::new(&self.program, &self.colours))
    }

    fn slots_of(&self, place: usize) -> Vec<usize> {
        self.slots[place].clone()
    }

    fn is_count(&self, slot: usize) -> bool {
        matches!(self.program.slots[slot].meaning, SlotMeaning::Count { .. })
    }

    fn tokens_in_slot(
        &self,
        _: &Numbering,
        place: usize,
        slot: usize,
        value: u64,
    ) -> Result<Arc<Bag>, Diagnostic> {
        let mut held = Vec::new();
        self.program.slots[slot]
            .for_each_held(value, |counter, tokens| held.push((counter, tokens)));
        Ok(self.bag(place, &held))
    }

    fn constant_tokens(&self, place: usize) -> Arc<Bag> {
        // Counters are in the order of their places.
        let constants = &self.program.constants;
        let before = |end: usize| {
            constants.partition_point(|&(counter, _)| {
                (self.program.places[counter as usize] as usize) < end
            })
        };
        self.bag(place, &constants[before(place)..before(place + 1)])
    }
}

struct CounterExpander {
    program: Arc<SlotProgram>,
    cache_bytes: usize,
    observed: ObservedBounds,
    kernel: Box<dyn Kernel>,
    /// `kernel` was made for this revision of the layout.
    revision: Option<usize>,
    tables: TableState,
}

enum TableState {
    Built,
    /// The tables are built once the sparse kernel has done about this many nanoseconds of work. So
    /// a large net whose slots widen in every round does not spend its time rebuilding them.
    Deferred(usize),
    TooLarge,
}

/// Tables take about a nanosecond a byte to build. Up to this size they are rebuilt at once.
const QUICK_TABLE_BYTES: usize = 1 << 20;
const SPARSE_NANOS_PER_SLOT: usize = 8;

impl CounterExpander {
    fn replace_kernel(&mut self, kernel: Box<dyn Kernel>, tables: TableState) {
        std::mem::replace(&mut self.kernel, kernel).flush(&mut self.observed);
        self.tables = tables;
    }
}

impl Expander for CounterExpander {
    fn expand(
        &mut self,
        numbering: &Numbering,
        rows: &[u64],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let layout = numbering.layout();
        let is_stale = self.revision.replace(layout.revision()) != Some(layout.revision());
        if is_stale && matches!(self.tables, TableState::Built) {
            let nanos_left = self.kernel.memory_bytes().saturating_sub(QUICK_TABLE_BYTES);
            self.replace_kernel(
                Box::new(sparse::Sparse::default()),
                TableState::Deferred(nanos_left),
            );
        }
        if let TableState::Deferred(0) = self.tables {
            match dense::kernel(&self.program, layout, self.cache_bytes) {
                Some(kernel) => self.replace_kernel(kernel, TableState::Built),
                None => self.tables = TableState::TooLarge,
            }
        }
        let before = out.ends.len();
        (self.kernel).expand(&self.program, layout, rows, &mut self.observed, out)?;
        if let TableState::Deferred(nanos_left) = &mut self.tables {
            let slots_read = (out.ends.len() - before) * layout.slot_count();
            *nanos_left = nanos_left.saturating_sub(slots_read * SPARSE_NANOS_PER_SLOT);
        }
        Ok(())
    }

    fn bounds(&mut self, _: &Numbering) -> Bounds {
        self.kernel.flush(&mut self.observed);
        self.observed.bounds(&self.program)
    }

    fn memory_bytes(&self) -> usize {
        self.observed.memory_bytes() + self.kernel.memory_bytes()
    }
}
