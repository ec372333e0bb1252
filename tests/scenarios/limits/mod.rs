//! Deadlines, caps and overload on each face.
