//! The names by which front ends choose among options.

use std::str::FromStr;

use crate::error::{Error, excerpt};

/// An option with a few named values. It parses from a name in any letter case, with `_` for `-`.
///
/// ```
/// use hazedb::{Choice, RankModel};
///
/// assert_eq!("expected_rank".parse::<RankModel>()?, RankModel::ExpectedRank);
/// assert_eq!(RankModel::ExpectedRank.name(), "expected-rank");
/// # Ok::<(), hazedb::Error>(())
/// ```
pub trait Choice: Copy + FromStr<Err = Error> + 'static {
    /// Every value.
    const ALL: &'static [Self];

    /// The name that the program gives it.
    fn name(self) -> &'static str;
}

/// Takes what an error calls the option, and each variant with its name and any other names.
macro_rules! choice {
    ($option:ident, $noun:literal: $($variant:ident = $name:literal $(| $alias:literal)*),+ $(,)?) => {
        impl $crate::choice::Choice for $option {
            const ALL: &'static [Self] = &[$($option::$variant),+];

            fn name(self) -> &'static str {
                match self {
                    $($option::$variant => $name),+
                }
            }
        }

        impl std::str::FromStr for $option {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                match $crate::choice::normalized(text).as_str() {
                    $($name $(| $alias)* => Ok($option::$variant),)+
                    _ => Err($crate::choice::unknown(text, $noun, &[$($name),+])),
                }
            }
        }

        impl std::fmt::Display for $option {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad($crate::choice::Choice::name(*self))
            }
        }
    };
}
pub(crate) use choice;

pub(crate) fn normalized(name: &str) -> String {
    name.trim().to_ascii_lowercase().replace('_', "-")
}

pub(crate) fn unknown(text: &str, noun: &str, names: &[&str]) -> Error {
    Error::argument(format!(
        "there is no {noun} {:?}; the possible values are {}",
        excerpt(text),
        names.join(", ")
    ))
}
