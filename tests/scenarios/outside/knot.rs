//! Knot as a signing secondary.
