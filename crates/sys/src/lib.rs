//! What statefleet needs of the operating system. It knows no model.

pub mod allocator;
pub mod descriptors;
pub mod disk;
pub mod files;
pub mod locks;
pub mod machine;
pub mod memory;
pub mod os_path;
pub mod pool;
mod vectors;

pub use memory::Array;
pub use vectors::vectorised;
