//! report.html: one page with no script and nothing fetched.

mod html;
mod page;
mod plot;
mod scale;
pub mod signal;
pub mod views;

pub use page::{Part, Table, page};
pub use plot::{Mark, Plot, colour};
