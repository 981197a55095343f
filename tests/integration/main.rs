//! Tests of the libraries together, and of the real binary with real plugins.

mod adversary;
mod advice;
mod bad_input;
mod cases;
mod closed_loop;
mod dependability;
mod examples;
mod fmu;
mod json_schema;
mod library;
mod limits;
mod linking;
mod literal_sdp;
mod logs;
mod logs_faults;
mod matlab;
mod plugins;
mod published;
mod released;
mod rigs;
mod schemas;
mod settings;
mod simulation;
mod soundness;
mod support;
mod sweeps;
