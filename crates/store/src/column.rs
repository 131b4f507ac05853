//! An array of any length within a memory budget. Pages that do not fit live in a scratch file.
//!
//! Each page has one frame that it may occupy, so a sweep in either direction reads each page once.

use crate::scratch_db::PageFile;
use crate::{Result, ScratchDb};
use bytemuck::Pod;
use memmap2::MmapMut;
use statefleet_sys::memory::reserve;
use std::ops::Range;
use std::sync::Arc;

const PAGE_BYTES: usize = 4096;
/// A sweep reads or writes up to this many pages at once.
const MOST_PAGES_TOGETHER: usize = 32;

pub struct Column<T> {
    scratch_db: Arc<ScratchDb>,
    file: Option<PageFile>,
    memory: MmapMut,
    /// For each frame that has been used: its page, and whether the file lacks a change to it.
    frames: Vec<(usize, bool)>,
    /// The pages that were read last.
    last_read: Range<usize>,
    copy: Vec<T>,
}

impl<T: Pod> Column<T> {
    const PAGE_ITEMS: usize = PAGE_BYTES / size_of::<T>();

    /// Makes a column in which every item starts as zero.
    pub fn new(budget_bytes: usize, scratch_db: &Arc<ScratchDb>) -> Result<Self> {
        Ok(Self {
            scratch_db: Arc::clone(scratch_db),
            file: None,
            memory: reserve(budget_bytes.max(PAGE_BYTES), PAGE_BYTES)?,
            frames: Vec::new(),
            last_read: 0..0,
            copy: Vec::new(),
        })
    }

    /// Returns whether the first `len` items stay in memory, so that the order of access hardly
    /// matters.
    pub fn holds(&self, len: usize) -> bool {
        len.div_ceil(Self::PAGE_ITEMS) <= self.memory.len() / PAGE_BYTES
    }

    #[inline]
    pub fn get(&mut self, index: usize) -> Result<T> {
        let frame = self.frame_of(index / Self::PAGE_ITEMS)?;
        Ok(*self.item(frame, index))
    }

    #[inline]
    pub fn get_mut(&mut self, index: usize) -> Result<&mut T> {
        let frame = self.frame_of(index / Self::PAGE_ITEMS)?;
        self.frames[frame].1 = true;
        Ok(self.item(frame, index))
    }

    /// Returns any range of items. It is copied only if its pages are not adjacent in memory.
    #[inline]
    pub fn slice(&mut self, range: Range<usize>) -> Result<&[T]> {
        let pages = range.start / Self::PAGE_ITEMS..range.end.div_ceil(Self::PAGE_ITEMS);
        let frame = self.place_of(pages.start);
        if frame + pages.len() > self.memory.len() / PAGE_BYTES {
            return self.copy_of(range);
        }
        if !self.has_all(frame, pages.clone()) {
            self.fetch(pages, frame)?;
        }
        Ok(self.items(frame, range.start, range.len()))
    }

    /// Returns a range of items that lies within one page, as an aligned run of 64 does.
    #[inline]
    pub fn slice_mut(&mut self, range: Range<usize>) -> Result<&mut [T]> {
        assert!(range.start % Self::PAGE_ITEMS + range.len() <= Self::PAGE_ITEMS);
        let frame = self.frame_of(range.start / Self::PAGE_ITEMS)?;
        self.frames[frame].1 = true;
        Ok(self.items(frame, range.start, range.len()))
    }

    pub fn write(&mut self, mut start: usize, mut items: &[T]) -> Result<()> {
        while !items.is_empty() {
            let room = Self::PAGE_ITEMS - start % Self::PAGE_ITEMS;
            let (some, rest) = items.split_at(items.len().min(room));
            self.slice_mut(start..start + some.len())?
                .copy_from_slice(some);
            (start, items) = (start + some.len(), rest);
        }
        Ok(())
    }

    #[cold]
    fn copy_of(&mut self, mut range: Range<usize>) -> Result<&[T]> {
        let mut copy = std::mem::take(&mut self.copy);
        copy.clear();
        while !range.is_empty() {
            let len = range
                .len()
                .min(Self::PAGE_ITEMS - range.start % Self::PAGE_ITEMS);
            let frame = self.frame_of(range.start / Self::PAGE_ITEMS)?;
            copy.extend_from_slice(self.items(frame, range.start, len));
            range.start += len;
        }
        self.copy = copy;
        Ok(&self.copy)
    }

    #[inline]
    fn item(&mut self, frame: usize, index: usize) -> &mut T {
        &mut self.items(frame, index, 1)[0]
    }

    #[inline]
    fn items(&mut self, frame: usize, first: usize, len: usize) -> &mut [T] {
        let start = frame * PAGE_BYTES + first % Self::PAGE_ITEMS * size_of::<T>();
        bytemuck::cast_slice_mut(&mut self.memory[start..start + len * size_of::<T>()])
    }

    /// Returns the one frame that a page may occupy.
    #[inline]
    fn place_of(&self, page: usize) -> usize {
        let count = self.memory.len() / PAGE_BYTES;
        if page < count { page } else { page % count }
    }

    #[inline]
    fn has(&self, frame: usize, page: usize) -> bool {
        self.frames.get(frame).is_some_and(|held| held.0 == page)
    }

    #[inline]
    fn has_all(&self, first_frame: usize, pages: Range<usize>) -> bool {
        (first_frame..)
            .zip(pages)
            .all(|(frame, page)| self.has(frame, page))
    }

    fn use_frames(&mut self, count: usize) {
        // A frame that was never used holds zeros, which is right for its first page.
        let unused = self.frames.len()..count;
        self.frames.extend(unused.map(|page| (page, false)));
    }

    #[inline]
    fn frame_of(&mut self, page: usize) -> Result<usize> {
        let frame = self.place_of(page);
        if !self.has(frame, page) {
            self.fetch(page..page + 1, frame)?;
        }
        Ok(frame)
    }

    /// Brings `pages` into the frames from `first` on.
    #[cold]
    fn fetch(&mut self, mut pages: Range<usize>, first: usize) -> Result<()> {
        self.use_frames(first + pages.len());
        if self.has_all(first, pages.clone()) {
            return Ok(());
        }
        // As long as each read follows the one before, it goes further ahead.
        if (self.last_read.start + 1..=self.last_read.end).contains(&pages.start) {
            let count = self.memory.len() / PAGE_BYTES;
            let wanted = (2 * self.last_read.len()).min(MOST_PAGES_TOGETHER);
            pages.end = pages
                .end
                .max(pages.start + wanted.min(count / 4).min(count - first));
            self.use_frames(first + pages.len());
        }
        self.last_read = pages.clone();
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(self.scratch_db.page_file()?),
        };
        for (frame, page) in (first..).zip(pages.clone()) {
            // A sweep is about to evict the following pages too, so one write takes them along.
            let old_page = self.frames[frame].0;
            let following = self.frames[frame..]
                .iter_mut()
                .zip(old_page..)
                .take(MOST_PAGES_TOGETHER);
            let changed = following.take_while(|(held, page)| **held == (*page, true));
            let mut count = 0;
            for (held, _) in changed {
                held.1 = false;
                count += 1;
            }
            if count > 0 {
                let bytes = &self.memory[frame * PAGE_BYTES..][..count * PAGE_BYTES];
                file.write((old_page * PAGE_BYTES) as u64, bytes)?;
            }
            self.frames[frame].0 = page;
        }
        let bytes = &mut self.memory[first * PAGE_BYTES..][..pages.len() * PAGE_BYTES];
        file.read_across_end((pages.start * PAGE_BYTES) as u64, bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_behaves_like_an_array_under_any_budget() {
        for pages in [0, 3, 13, 100] {
            let folder = tempfile::tempdir().unwrap();
            let scratch_db = Arc::new(ScratchDb::new(folder.path()));
            let mut column = Column::<u32>::new(pages * PAGE_BYTES, &scratch_db).unwrap();
            let mut expected = vec![0; 20_000];
            let mut random = fastrand::Rng::with_seed(1);
            for _ in 0..20_000 {
                let (written, read) = (random.usize(..20_000), random.usize(..20_000));
                expected[written] = random.u32(..);
                *column.get_mut(written).unwrap() = expected[written];
                assert_eq!(column.get(read).unwrap(), expected[read]);
                if random.u8(..50) == 0 {
                    let end = random.usize(written..20_000.min(written + 5000));
                    expected[written..end].fill_with(|| random.u32(..));
                    column.write(written, &expected[written..end]).unwrap();
                    let range = read..random.usize(read..20_000.min(read + 5000));
                    assert!(column.slice(range.clone()).unwrap() == &expected[range]);
                }
            }
            assert!((0..20_000).all(|index| column.get(index).unwrap() == expected[index]));
            assert_eq!(
                scratch_db.disk_bytes().0 == 0,
                column.holds(20_000),
                "{pages}"
            );
            drop(column);
            assert_eq!(scratch_db.disk_bytes().0, 0);
        }
    }
}
