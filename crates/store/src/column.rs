//! An array of any length within a memory budget. Pages that do not fit live in a scratch file.
//!
//! Each page has one frame that it may occupy, so a sweep in either direction reads each page once.

use crate::scratch_db::PageFile;
use crate::{Result, ScratchDb};
use bytemuck::Pod;
use memmap2::MmapMut;
use statefleet_sys::memory::reserve;
use std::marker::PhantomData;
use std::sync::Arc;

const PAGE_BYTES: usize = 4096;

pub struct Column<T> {
    scratch_db: Arc<ScratchDb>,
    file: Option<PageFile>,
    memory: MmapMut,
    /// For each frame that has been used: its page, and whether the file lacks a change to it.
    frames: Vec<(usize, bool)>,
    items: PhantomData<T>,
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
            items: PhantomData,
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

    #[inline]
    fn item(&mut self, frame: usize, index: usize) -> &mut T {
        let start = frame * PAGE_BYTES + index % Self::PAGE_ITEMS * size_of::<T>();
        bytemuck::from_bytes_mut(&mut self.memory[start..start + size_of::<T>()])
    }

    #[inline]
    fn frame_of(&mut self, page: usize) -> Result<usize> {
        let count = self.memory.len() / PAGE_BYTES;
        let frame = if page < count { page } else { page % count };
        if self.frames.get(frame).is_none_or(|held| held.0 != page) {
            self.fetch(page, frame)?;
        }
        Ok(frame)
    }

    #[cold]
    fn fetch(&mut self, page: usize, frame: usize) -> Result<()> {
        // A frame that was never used holds zeros, which is right for its first page.
        let unused = self.frames.len()..=frame;
        self.frames.extend(unused.map(|page| (page, false)));
        let (old_page, is_changed) = self.frames[frame];
        if old_page == page {
            return Ok(());
        }
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(self.scratch_db.page_file()?),
        };
        let bytes = &mut self.memory[frame * PAGE_BYTES..][..PAGE_BYTES];
        if is_changed {
            file.write((old_page * PAGE_BYTES) as u64, bytes)?;
        }
        self.frames[frame] = (page, false);
        file.read((page * PAGE_BYTES) as u64, bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_behaves_like_an_array_under_any_budget() {
        for pages in [0, 3, 100] {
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
            }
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
