//! The results of Dymola and OpenModelica: a MAT-file of version 4 whose matrices hold the names
//! of the variables, where each one's values are, and those values.

use super::NAME_BYTES;
use crate::arrays::Packed;
use crate::arrays::variable::{Variable, VariableData};
use crate::{TimeUnit, capacity};

fn line(matrix: &Packed, at: usize) -> String {
    let letters = matrix.row(at).take(NAME_BYTES).map(|code| code as u8).take_while(|&it| it != 0);
    String::from_utf8_lossy(&letters.collect::<Vec<_>>()).trim_end().into()
}

/// The variables, if the matrices that are so `named` are such a result.
pub fn trajectories(named: impl Fn(&str) -> Option<Packed>) -> Option<Vec<Variable>> {
    let class = named("Aclass").filter(|it| it.shape[0] >= 2 && line(it, 0) == "Atrajectory")?;
    let is_transposed = class.shape[0] >= 4 && line(&class, 3) == "binTrans";
    let upright = |name| named(name).map(|it| if is_transposed { it.transposed() } else { it });
    // Plotted curves are saved with one name for each column.
    let (names, places, values) = match line(&class, 1).as_str() {
        "1.0" => (upright("names")?, None, upright("data")?),
        _ => (upright("name")?, Some(upright("dataInfo")?), upright("data_2")?),
    };
    let count = names.shape[0];
    if count > capacity::COLUMNS || places.iter().any(|it| it.shape[0] != count || it.shape[1] < 2)
    {
        return None;
    }
    let variable = |at: usize| {
        let [block, column] =
            places.as_ref().map_or([2.0, at as f64 + 1.0], |it| [it.get(at, 0), it.get(at, 1)]);
        let content = if block == 1.0 {
            VariableData::Other("a constant")
        } else {
            let index =
                (column.abs() as usize).checked_sub(1).filter(|&it| it < values.shape[1])?;
            let own = values.column(index);
            let values = if column < 0.0 { own.negated() } else { own };
            // Modelica defines its independent variable in seconds.
            match index {
                0 => VariableData::Times(values, TimeUnit::Seconds),
                _ => VariableData::Numbers(values),
            }
        };
        Some(Variable { name: line(&names, at), content })
    };
    (0..count).map(variable).collect()
}
