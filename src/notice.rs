//! What a person should know about work that succeeded.

use std::fmt;

use crate::message::Message;

/// A note or a warning. It displays as the program prints it, like `warning: skipped 2 rows …`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notice {
    /// How much it matters.
    pub severity: Severity,
    /// A name for its kind, such as `rows-without-error`, which stays when the wording changes.
    pub topic: &'static str,
    /// What happened, and which option changes it.
    pub message: Message,
}

/// How much a [`Notice`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// Something was done that is probably right.
    Note,
    /// Something was left out or guessed, and answers may not be what was meant.
    Warning,
}

impl Notice {
    pub(crate) fn note(topic: &'static str, message: impl Into<Message>) -> Notice {
        Notice { severity: Severity::Note, topic, message: message.into() }
    }

    pub(crate) fn warning(topic: &'static str, message: impl Into<Message>) -> Notice {
        Notice { severity: Severity::Warning, topic, message: message.into() }
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.severity {
            Severity::Note => write!(f, "note: {}", self.message),
            Severity::Warning => write!(f, "warning: {}", self.message),
        }
    }
}
