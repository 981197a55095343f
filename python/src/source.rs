//! A log or a signal from Python: a path, or columns in memory.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tarex::workflow;
use tarex_logs::Values;

#[pyclass(frozen, module = "tarex._native")]
pub struct Source(pub workflow::Source);

#[pymethods]
impl Source {
    #[staticmethod]
    fn file(path: PathBuf) -> Self {
        Self(workflow::Source::file(path))
    }

    #[staticmethod]
    fn table(name: String, columns: Vec<(String, Column<'_>)>) -> Self {
        let values = |column: Column<'_>| match column {
            Column::Doubles(bytes) => {
                let each = bytes.as_bytes().as_chunks().0.iter().copied();
                Values::Numbers(each.map(f64::from_ne_bytes).collect())
            }
            Column::Text(cells) => Values::Text(cells),
        };
        let columns = columns.into_iter().map(|(name, column)| (name, values(column)));
        Self(workflow::Source::table_with_text(name, columns.collect()))
    }
}

#[derive(FromPyObject)]
enum Column<'py> {
    Doubles(Bound<'py, PyBytes>),
    Text(Vec<String>),
}
