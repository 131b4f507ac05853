//! Finds the slots' values for a given marking, which need not be one that the encoding allows.

use super::program::{Meaning, Program};
use crate::backend::{Lodger, Packer};
use crate::coloured::Bag;
use statefleet_cpnml::{ColourSet, Value};
use statefleet_model::{GrowthRequest, Image, Numbering};

#[derive(Clone, Copy)]
enum Home {
    Constant(u64),
    Count {
        slot: u32,
    },
    /// Its token gives the slot this code.
    Member {
        slot: u32,
        code: u32,
    },
    Implied {
        slot: u32,
    },
}

pub(super) struct CounterPacker<'a> {
    program: &'a Program,
    colours: &'a [Value],
    /// By counter.
    homes: Vec<Home>,
}

impl<'a> CounterPacker<'a> {
    pub fn new(program: &'a Program, colours: &'a [Value]) -> Self {
        let mut homes = vec![Home::Constant(0); program.places.len()];
        for &(counter, tokens) in &program.constants {
            homes[counter as usize] = Home::Constant(tokens);
        }
        for (contents, slot) in program.slots.iter().zip(0..) {
            match &contents.meaning {
                Meaning::Count { counter, .. } => homes[*counter as usize] = Home::Count { slot },
                Meaning::Codes(codes) => {
                    for (held, code) in codes.iter().zip(0..) {
                        for &(counter, _) in &held.held {
                            homes[counter as usize] = match held.member == Some(counter) {
                                true => Home::Member { slot, code },
                                false => Home::Implied { slot },
                            };
                        }
                    }
                }
            }
        }
        Self {
            program,
            colours,
            homes,
        }
    }
}

impl Packer for CounterPacker<'_> {
    fn takes_parts(&self) -> bool {
        true
    }

    fn lodge(
        &self,
        (place, set): (usize, &ColourSet),
        bag: &Bag,
        _: &Numbering,
        _: &mut GrowthRequest,
        lodgers: &mut Vec<Lodger>,
    ) -> Image {
        let places = &self.program.places;
        let [first, end] =
            [place, place + 1].map(|end| places.partition_point(|&own| (own as usize) < end));
        let colours = &self.colours[first..end];
        for token in &bag.tokens {
            let Ok(at) = colours.binary_search_by(|colour| set.compare(colour, &token.value))
            else {
                return Image::Missing;
            };
            lodgers.push(Lodger {
                home: first + at,
                amount: token.count,
            });
        }
        Image::Written
    }

    fn pack(&self, lodgers: &[Lodger], values: &mut [u64]) -> bool {
        for lodger in lodgers {
            match self.homes[lodger.home] {
                Home::Count { slot } => values[slot as usize] = lodger.amount,
                Home::Member { slot, code } => values[slot as usize] = code.into(),
                Home::Constant(_) | Home::Implied { .. } => {}
            }
        }
        // The values are right if they hold every lodger, and no more counters than that.
        let program = self.program;
        let held = |slot: u32| match &program.slots[slot as usize].meaning {
            Meaning::Codes(codes) => &codes[values[slot as usize] as usize].held[..],
            Meaning::Count { .. } => &[],
        };
        let mut counted = 0;
        let are_held = lodgers.iter().all(|lodger| match self.homes[lodger.home] {
            Home::Constant(tokens) => tokens == lodger.amount,
            Home::Count { .. } => {
                counted += 1;
                true
            }
            Home::Member { slot, .. } | Home::Implied { slot } => {
                held(slot).contains(&(lodger.home as u32, lodger.amount))
            }
        });
        let coded: usize = (0..values.len() as u32).map(|slot| held(slot).len()).sum();
        are_held && lodgers.len() == program.constants.len() + counted + coded
    }
}
