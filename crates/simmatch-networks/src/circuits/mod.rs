//! One file for each family of networks: its settings, the system it settles, and its rules.

pub(crate) mod adaptive;
mod autapse_free;
pub(crate) mod bio_cca;
pub(crate) mod bio_sfa;
pub(crate) mod gain_whitening;
mod game;
pub(crate) mod lateral;
pub(crate) mod min_max;
pub(crate) mod nonlocal;
pub(crate) mod nsm;
pub(crate) mod oja;
pub(crate) mod oja_whitened;
pub(crate) mod ordered_psp;
pub(crate) mod recurrent;
mod rules;
mod systems;
pub(crate) mod zca;

/// An architecture, ready to run.
pub(crate) type Boxed<T> = Box<dyn crate::Architecture<T>>;
