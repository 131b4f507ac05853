//! What statefleet needs of the operating system. It knows no model.

pub mod files;
pub mod machine;
pub mod memory;
pub mod os_path;
pub mod pool;

pub use memory::Array;
