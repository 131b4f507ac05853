//! The tree of module instances, and the links between their interaction points.

/// An instance, and one of its interaction points.
pub type Port = (usize, usize);

/// An instance comes after its parent, and its descendants come directly after it.
#[derive(Clone, PartialEq)]
pub struct Instance {
    pub name: String,
    pub body: usize,
    pub parent: Option<usize>,
    /// The index of the instance's first cell.
    pub base: usize,
    /// The child that each module variable stands for.
    pub children: Vec<Option<usize>>,
    /// The link of each interaction point.
    pub links: Vec<Link>,
}

#[derive(Clone, Default, PartialEq)]
pub struct Link {
    pub outer: Option<OuterLink>,
    /// The child's interaction point to which this one is attached.
    pub inner: Option<Port>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum OuterLink {
    Connected(Port),
    /// The interaction point is attached to this one of the parent.
    Attached(Port),
}

/// Follows a chain of attachments down to its end.
pub fn innermost(instances: &[Instance], mut port: Port) -> Port {
    while let Some(inner) = instances[port.0].links[port.1].inner {
        port = inner;
    }
    port
}

/// Returns the port at which what is sent at `port` arrives. A port that is attached to a child's
/// has handed its link on, and has no peer.
pub fn peer(instances: &[Instance], mut port: Port) -> Option<Port> {
    (innermost(instances, port) == port).then_some(())?;
    loop {
        match instances[port.0].links[port.1].outer? {
            OuterLink::Attached(outer) => port = outer,
            OuterLink::Connected(other) => return Some(innermost(instances, other)),
        }
    }
}
