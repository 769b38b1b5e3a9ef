//! Pictures of solutions, as SVG.
