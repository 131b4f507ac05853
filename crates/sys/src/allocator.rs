//! Makes the C library's allocator give freed memory back, so that the resident size is what is in use.
//! Only the GNU one needs to be told.

/// From now on, each large block is mapped by itself. Otherwise a table that doubles leaves holes behind.
#[allow(unsafe_code)]
pub fn map_large_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: This only changes how later blocks are obtained, and takes the allocator's own lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 512 << 10);
    }
}

/// Gives back the pages that hold only freed blocks.
#[allow(unsafe_code)]
pub fn trim() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: This touches no block that is in use, and takes the allocator's own locks.
    unsafe {
        libc::malloc_trim(0);
    }
}
