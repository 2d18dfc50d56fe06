//! The list of published networks.

use serde::{Deserialize, Serialize};

use crate::circuits::Boxed;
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

            /// The network of this name, with its default settings.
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

            pub(crate) fn architecture<T: Real>(&self, layout: &Layout) -> Result<Boxed<T>> {
                match self {
                    $(Self::$variant(design) => design.architecture(layout),)*
                }
            }

            /// The schedule of η.
            pub(crate) fn rate_mut(&mut self) -> &mut Schedule {
                match self {
                    $(Self::$variant(design) => &mut design.rate,)*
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
    Nsm "nsm",
    BioCca "bio-cca",
    BioSfa "bio-sfa",
    GainWhitening "gain-whitening",
    OrderedPsp "ordered-psp",
}

impl Design {
    /// The number of outputs in the network's paper or in our experiment with it, or `inputs` if
    /// that is fewer.
    pub fn default_outputs(&self, inputs: usize) -> usize {
        inputs.min(match self {
            Self::Oja(_) | Self::OjaNormalized(_) => 1,
            Self::OjaWhitened(_) => 2,
            Self::Subspace(_) | Self::Gha(_) | Self::Psp(_) | Self::Psw(_) => 3,
            Self::Cmds(_) | Self::Apex(_) | Self::Foldiak(_) => 4,
            Self::AdaptivePca(_) | Self::AdaptiveWhitening(_) => 10,
            Self::ZcaDirect(_) | Self::ZcaInterneuron(_) | Self::ZcaDecoupled(_) => inputs,
            Self::Nsm(_) | Self::GainWhitening(_) => inputs,
            Self::BioCca(design) => design.most_outputs(inputs).clamp(1, 2),
            Self::BioSfa(_) => 1,
            Self::OrderedPsp(design) => design.scales.as_ref().map_or(3, Vec::len),
        })
    }

    /// Whether the network whitens its whole input, with an output for each input.
    pub fn is_zca(&self) -> bool {
        matches!(
            self,
            Self::ZcaDirect(_)
                | Self::ZcaInterneuron(_)
                | Self::ZcaDecoupled(_)
                | Self::GainWhitening(_)
        )
    }

    /// The others seek an independent direction for each neuron, and there are only n of those.
    fn allows_more_neurons_than_inputs(&self) -> bool {
        matches!(
            self,
            Self::Cmds(_) | Self::AdaptivePca(_) | Self::AdaptiveWhitening(_) | Self::Nsm(_)
        )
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
        if self.allows_more_neurons_than_inputs() {
            return layout.check();
        }

        layout.check_with_at_most(layout.inputs)?;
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
