//! The read side of a moid node: disclosure, the cache, and the gRPC and DNS faces.
