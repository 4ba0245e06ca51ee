//! What every other folder needs: places in files, errors as data, deadlines and cores.

pub mod cores;
pub mod deadline;
pub mod diagnostic;
pub mod span;
