//! CPN Tools' and CPN IDE's `.cpn` files.

mod read;
mod write;

pub use write::restore_top_level;

use crate::net_format::{ColouredWriter, NetFormat, NetWriter};
use statefleet_petri::description::Description;

pub const FORMAT: NetFormat = NetFormat {
    read: |file, errors, remarks| read::read(file, errors, remarks).map(Description::Coloured),
    writer: Some(NetWriter::Coloured(ColouredWriter {
        write: write::write,
        draws_pages: true,
    })),
    allows_requirements: false,
    allows_use: true,
    conversion_note: "the drawing, its auxiliary text and monitors are not carried over",
};
