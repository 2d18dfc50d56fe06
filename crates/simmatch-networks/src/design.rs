//! The list of published networks.

use serde::{Deserialize, Serialize};

use crate::circuit::Parts;
use crate::*;

macro_rules! designs {
    ($($variant:ident $name:literal,)*) => {
        /// A published network with its settings. Each variant's own type converts into this.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Design {
            $(#[doc = concat!("`", $name, "`.")] $variant($variant),)*
        }

        impl Design {
            /// The name of every network.
            pub const NAMES: &[&str] = &[$($name),*];

            /// The network of this name, with its paper's settings.
            ///
            /// # Errors
            /// If the name is not in [`Self::NAMES`].
            pub fn named(name: &str) -> Result<Self, ParameterError> {
                match name {
                    $($name => Ok($variant::default().into()),)*
                    _ => Err(ParameterError::new("the network", format!("one of {}", Self::NAMES.join(", ")), format!("{name:?}"))),
                }
            }

            /// This network's name.
            pub fn name(&self) -> &'static str {
                match self {
                    $(Self::$variant(_) => $name,)*
                }
            }

            pub(crate) fn parts<T: Real>(&self, layout: &Layout) -> Result<Parts<T>> {
                match self {
                    $(Self::$variant(design) => design.parts(layout),)*
                }
            }
        }

        $(impl From<$variant> for Design {
            fn from(design: $variant) -> Self {
                Self::$variant(design)
            }
        })*
    };
}

// Binary formats number these by their place, so new ones go at the end.
designs! {
    Oja "oja",
    OjaNormalized "oja-normalized",
    Subspace "subspace",
    Gha "gha",
    Cmds "cmds",
    Apex "apex",
    Foldiak "foldiak",
    AdaptivePca "adaptive-pca",
    AdaptiveWhitening "adaptive-whitening",
    Psp "psp",
    Psw "psw",
    ZcaDirect "zca-direct",
    ZcaInterneuron "zca-interneuron",
    ZcaDecoupled "zca-decoupled",
    OjaWhitened "oja-whitened",
}

impl Design {
    /// The number of outputs in the network's paper, or `inputs` if that is fewer.
    pub fn default_outputs(&self, inputs: usize) -> usize {
        inputs.min(match self {
            Self::Oja(_) | Self::OjaNormalized(_) => 1,
            Self::OjaWhitened(_) => 2,
            Self::Subspace(_) | Self::Gha(_) | Self::Psp(_) | Self::Psw(_) => 3,
            Self::Cmds(_) | Self::Apex(_) | Self::Foldiak(_) => 4,
            Self::AdaptivePca(_) | Self::AdaptiveWhitening(_) => 10,
            Self::ZcaDirect(_) | Self::ZcaInterneuron(_) | Self::ZcaDecoupled(_) => inputs,
        })
    }

    /// Whether the network whitens its whole input, with an output for each input.
    pub fn is_zca(&self) -> bool {
        matches!(self, Self::ZcaDirect(_) | Self::ZcaInterneuron(_) | Self::ZcaDecoupled(_))
    }

    pub(crate) fn check_layout(&self, layout: &Layout) -> Result<(), ParameterError> {
        if self.is_zca() {
            let allowed = format_args!(
                "at most {MAX_NEURONS} for ZCA (for wider data, whiten the principal components: `fit --whiten`)"
            );
            ParameterError::require(
                layout.inputs <= MAX_NEURONS,
                "the number of inputs",
                allowed,
                layout.inputs,
            )?;
        }
        layout.check()?;
        let fixed = self.is_zca() || matches!(self, Self::Oja(_) | Self::OjaNormalized(_));
        let outputs = self.default_outputs(layout.inputs);
        ParameterError::require(
            !fixed || layout.outputs == outputs,
            "k",
            format_args!("{outputs} for {}", self.name()),
            layout.outputs,
        )
    }
}
