//! Whether some Gaussians are all cut at the same Mahalanobis distance.

use super::{Component, Form, Object};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cuts {
    NoGaussian,
    AllAt(f64),
    /// They differ, or nobody has kept track.
    Unknown,
}

impl Cuts {
    #[inline]
    pub fn of(component: Component<'_>) -> Cuts {
        match component {
            Component::Gaussian { truncate, .. } => Cuts::AllAt(truncate),
            _ => Cuts::NoGaussian,
        }
    }

    /// Those of two sets together.
    #[inline]
    pub fn and(self, other: Cuts) -> Cuts {
        match (self, other) {
            (Cuts::NoGaussian, cuts) | (cuts, Cuts::NoGaussian) => cuts,
            _ if self == other => self,
            _ => Cuts::Unknown,
        }
    }
}

impl Form {
    #[inline]
    pub fn may_be_gaussian(self) -> bool {
        !matches!(self, Form::Points | Form::Balls | Form::Rectangles)
    }
}

impl Object {
    pub(crate) fn cuts(&self) -> Cuts {
        let mut cuts = Cuts::NoGaussian;
        if self.form.may_be_gaussian() {
            for (component, _) in self.components() {
                cuts = cuts.and(Cuts::of(component));
            }
        }
        cuts
    }
}
