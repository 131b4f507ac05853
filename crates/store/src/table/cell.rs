//! The cells of a compact table, of `C` bytes each, and how they lie in a bucket.
//!
//! A row is cut into the low `8 * C` bits and the *high bits*. A cell holds the low ones, scrambled
//! one to one. The row's *position* is a fraction of 64 bits: the scrambled bits, plus the high bits in
//! reverse order. So rows with equal cells lie at least 2^-k apart if there are k high bits, and a rough
//! position gives those back.
//!
//! A bucket is a cache line. Its last bytes hold 16 bits of each cell, which one vector compare
//! searches, and 0 there is an empty cell. The rest of each cell is at the front.

use wide::{CmpEq, i8x16, i16x8};

pub(super) const BUCKET_BYTES: usize = 64;
pub(super) type Bucket = [u8; BUCKET_BYTES];

const FACTORS: [u64; 2] = [0x9e37_79b9_7f4a_7c15, 0xd134_2543_de82_ef95];
const INVERSES: [u64; 2] = [inverse(FACTORS[0]), inverse(FACTORS[1])];

/// Newton's iteration doubles the number of right bits in each step.
const fn inverse(odd: u64) -> u64 {
    let (mut inverse, mut steps) = (odd, 0);
    while steps < 5 {
        inverse = inverse.wrapping_mul(2_u64.wrapping_sub(odd.wrapping_mul(inverse)));
        steps += 1;
    }
    inverse
}

/// The bits of a row that a cell holds.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Cell<const C: usize> {
    /// These are the scrambled bits of the first word, moved to the top.
    pub scrambled: u64,
    /// A cell of more than eight bytes has these bits of the second word.
    pub extra: u64,
}

/// Returns which of so many buckets a position falls into.
#[inline(always)]
pub(super) fn home(position: u64, buckets: usize) -> usize {
    (((position >> 32) * u64::from(buckets as u32)) >> 32) as usize
}

impl<const C: usize> Cell<C> {
    pub const PER_BUCKET: usize = BUCKET_BYTES / C;
    const FIRST_BYTES: usize = if C < 8 { C } else { 8 };
    /// The scrambled bits lie above so many zeros.
    const SHIFT: u32 = 64 - 8 * Self::FIRST_BYTES as u32;
    const EXTRA_BITS: u32 = 8 * (C - Self::FIRST_BYTES) as u32;
    const PRINTS: usize = BUCKET_BYTES - 2 * Self::PER_BUCKET;

    /// This is its own inverse.
    #[inline(always)]
    fn fold(bits: u64) -> u64 {
        bits ^ bits >> (4 * Self::FIRST_BYTES) & u64::MAX << Self::SHIFT
    }

    /// Returns the cell of a row of two words, and its position.
    #[inline(always)]
    pub fn of([first, second]: [u64; 2]) -> (Self, u64) {
        let extra = second & !u64::MAX.unbounded_shl(Self::EXTRA_BITS);
        let high = if C < 8 {
            first.unbounded_shr(8 * C as u32)
        } else {
            second.unbounded_shr(Self::EXTRA_BITS)
        };
        let low = (first << Self::SHIFT) ^ extra.wrapping_mul(FACTORS[1]);
        let scrambled = Self::fold(low.wrapping_mul(FACTORS[0])).wrapping_mul(FACTORS[1]);
        (
            Self { scrambled, extra },
            scrambled.wrapping_add(u64::from((high as u32).reverse_bits()) << 32),
        )
    }

    /// Returns the last position up to `limit` that this cell can have with so many high bits.
    #[inline(always)]
    pub fn position_below(self, limit: u64, high_bits: u32) -> u64 {
        limit.wrapping_sub(limit.wrapping_sub(self.scrambled) & u64::MAX >> high_bits)
    }

    pub fn row(self, position: u64) -> [u64; 2] {
        let high = position.wrapping_sub(self.scrambled).reverse_bits();
        let low = Self::fold(self.scrambled.wrapping_mul(INVERSES[1])).wrapping_mul(INVERSES[0]);
        let first = (low ^ self.extra.wrapping_mul(FACTORS[1])) >> Self::SHIFT;
        match C < 8 {
            true => [first | high.unbounded_shl(8 * C as u32), 0],
            false => [first, self.extra | high.unbounded_shl(Self::EXTRA_BITS)],
        }
    }

    /// A cell whose print is 0 cannot be stored.
    #[inline(always)]
    pub fn print(self) -> u16 {
        (self.scrambled >> Self::SHIFT) as u16
    }

    #[inline(always)]
    pub fn read(bucket: &Bucket, place: usize) -> Self {
        let word =
            |at: usize| u64::from_le_bytes(bucket[at..at + 8].try_into().expect("eight bytes"));
        let (rest, at) = (place * (C - 2), Self::PRINTS + 2 * place);
        let print = u16::from_le_bytes([bucket[at], bucket[at + 1]]);
        Self {
            scrambled: (word(rest) << 16 | u64::from(print)) << Self::SHIFT,
            extra: if C > 8 {
                word(rest + 6) & u64::MAX >> (64 - Self::EXTRA_BITS.max(1))
            } else {
                0
            },
        }
    }

    #[inline(always)]
    pub fn write(self, bucket: &mut Bucket, place: usize) {
        let bytes = (self.scrambled >> Self::SHIFT).to_le_bytes();
        bucket[Self::PRINTS + 2 * place..][..2].copy_from_slice(&bytes[..2]);
        let (first, extra) = bucket[place * (C - 2)..][..C - 2].split_at_mut(Self::FIRST_BYTES - 2);
        first.copy_from_slice(&bytes[2..Self::FIRST_BYTES]);
        extra.copy_from_slice(&self.extra.to_le_bytes()[..C - Self::FIRST_BYTES]);
    }

    /// Returns a bit for each place of a bucket that has this print.
    #[inline(always)]
    pub fn places_with(bucket: &Bucket, print: u16) -> u32 {
        let [lower, upper]: [i16x8; 2] = bytemuck::pod_read_unaligned(&bucket[32..]);
        let are_equal = [lower, upper].map(|prints| prints.cmp_eq(i16x8::splat(print as i16)));
        let bits = i8x16::from_i16x16_saturate(bytemuck::cast(are_equal)).move_mask();
        u32::from(bits as u16) >> (16 - Self::PER_BUCKET)
    }

    /// Returns true if one of the places whose bits are set holds this cell.
    #[inline(always)]
    pub fn is_among(self, bucket: &Bucket, mut places: u32) -> bool {
        // Nearly always there is at most one such place, so the first is compared without a branch.
        let first = (places | 1 << (Self::PER_BUCKET - 1)).trailing_zeros() as usize;
        let mut is_present = (places != 0) & self.has_rest_at(bucket, first);
        places &= places.wrapping_sub(1);
        while places != 0 {
            is_present |= self.has_rest_at(bucket, places.trailing_zeros() as usize);
            places &= places - 1;
        }
        is_present
    }

    #[inline(always)]
    fn has_rest_at(self, bucket: &Bucket, place: usize) -> bool {
        let found = Self::read(bucket, place);
        ((found.scrambled ^ self.scrambled) >> (Self::SHIFT + 16) | found.extra ^ self.extra) == 0
    }
}
