//! Numbers that carry their derivatives.
