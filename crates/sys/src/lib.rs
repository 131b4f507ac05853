//! What statefleet needs of the operating system. It knows no model.

pub mod machine;
pub mod memory;

pub use memory::Array;
