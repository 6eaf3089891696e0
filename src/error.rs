//! The one error type: a message for the user, and the exit status that goes with it.

use std::fmt;

/// Why a run cannot go on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// The deck or the command line is wrong: exit status 2.
    Input(String),
    /// Anything else: exit status 1.
    Run(String),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Run(_) => 1,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Input(message) | Self::Run(message)) = self;
        f.write_str(message)
    }
}

impl std::error::Error for Error {}
