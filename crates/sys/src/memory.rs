//! Memory straight from the system. It costs nothing until it is touched, and goes back when it is
//! dropped, which the allocator does not promise.

use bytemuck::Pod;
use memmap2::{MmapMut, MmapOptions};
use statefleet_diagnostics::Diagnostic;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

const HUGE_PAGE_BYTES: usize = 2 << 20;

/// Reserves `bytes` of address space. If the system refuses, it takes less, down to `least_bytes`.
pub fn reserve(mut bytes: usize, least_bytes: usize) -> Result<MmapMut, Diagnostic> {
    loop {
        let mut options = MmapOptions::new();
        match options.len(bytes / 8 * 8).no_reserve_swap().map_anon() {
            Ok(memory) => return Ok(memory),
            Err(_) if bytes / 2 >= least_bytes => bytes /= 2,
            Err(error) => return Err(Diagnostic::io(format!("cannot reserve memory: {error}"))),
        }
    }
}

/// Asks for huge pages under memory of which `used_bytes` will all be touched.
#[allow(unsafe_code)]
pub fn prefer_huge_pages(start: *const u8, used_bytes: usize) {
    #[cfg(target_os = "linux")]
    if used_bytes >= 2 * HUGE_PAGE_BYTES {
        use rustix::mm::{Advice, madvise};
        let offset = start.align_offset(rustix::param::page_size());
        let first_page = start.wrapping_add(offset).cast_mut().cast();
        // SAFETY: This advice changes neither the content nor the mapping of any memory. If it
        // fails, access is slower but still right.
        let _ = unsafe { madvise(first_page, used_bytes - offset, Advice::LinuxHugepage) };
    }
}

/// A slice that starts as zeros.
pub struct Array<T> {
    memory: MmapMut,
    len: usize,
    items: PhantomData<T>,
}

impl<T: Pod> Array<T> {
    pub fn zeroed(len: usize) -> Result<Self, Diagnostic> {
        let bytes = (len * size_of::<T>()).max(1).next_multiple_of(8);
        let memory = reserve(bytes, bytes)?;
        prefer_huge_pages(memory.as_ptr(), bytes);
        Ok(Self {
            memory,
            len,
            items: PhantomData,
        })
    }
}

impl<T: Pod> Deref for Array<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.memory[..self.len * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Array<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.memory[..self.len * size_of::<T>()])
    }
}
