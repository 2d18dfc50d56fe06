//! This package has only dependencies. Its manifest says why.
