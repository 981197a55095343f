//! Reads logs as equipment writes them, and compares with the values that were written.

mod damage;
mod diagnoses;
mod mat;
mod packed;
mod resampling;
mod rows;
mod signals;
mod stamps;
mod support;
mod time_columns;
mod workbook;
