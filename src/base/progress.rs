//! How long work reports to its caller.

/// Receives progress and warnings. Every method does nothing by default.
pub trait Progress: Sync {
    /// A stage of about `steps` steps begins; 0 means that their number is unknown.
    fn stage(&self, _name: &str, _steps: u64) {}

    /// The current stage has made `steps` more steps.
    fn advance(&self, _steps: u64) {}

    /// Something about the input or the result that the user should know.
    fn warn(&self, _message: &str) {}
}

/// A [`Progress`] that ignores everything.
#[derive(Debug, Clone, Copy, Default)]
pub struct Silent;

impl Progress for Silent {}
