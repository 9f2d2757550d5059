//! Workloads, and the same work written with bx and with its peers.

pub mod telemetry;
