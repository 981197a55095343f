//! An FMU's variables as a table.

use tarex_plugins::fmu::{Description, Variable};

/// The order of the table. Other roles follow.
const ROLES: [&str; 6] =
    ["input", "output", "output, state", "state", "structuralParameter", "parameter"];
/// A longer cell sticks out, rather than widening its whole column.
const WIDEST: usize = 40;

fn row(variable: &Variable) -> [String; 6] {
    let role = match (variable.causality.as_str(), variable.is_state) {
        ("local", true) => "state".into(),
        (causality, true) => format!("{causality}, state"),
        (causality, false) => causality.into(),
    };
    let shape =
        if variable.shape.is_empty() { String::new() } else { format!("{:?}", variable.shape) };
    let aliases =
        (!variable.aliases.is_empty()).then(|| format!("(also {})", variable.aliases.join(", ")));
    let remarks: Vec<String> = variable.description.iter().cloned().chain(aliases).collect();
    [
        role,
        variable.name.clone(),
        format!("{}{shape}", variable.type_name),
        variable.start.clone().unwrap_or_default(),
        variable.unit.clone().unwrap_or_default(),
        remarks.join(" "),
    ]
}

pub fn listing(fmu: &Description) -> String {
    let joined =
        |names: Vec<String>| if names.is_empty() { "none".into() } else { names.join(", ") };
    let mut text = format!(
        "{}, FMI {}\ninterfaces: {}\nbinaries: {}\n",
        fmu.model,
        fmu.fmi_version,
        joined(fmu.interfaces.iter().map(ToString::to_string).collect()),
        joined(fmu.platforms.clone())
    );
    let mut rows: Vec<_> = fmu.variables.iter().map(row).collect();
    rows.sort_by_key(|row| ROLES.iter().position(|role| *role == row[0]).unwrap_or(ROLES.len()));
    rows.insert(0, ["role", "name", "type", "start", "unit", "description"].map(Into::into));
    let width = |column: usize| {
        let lengths = rows.iter().map(|row| row[column].chars().count());
        lengths.filter(|&length| length <= WIDEST).max().unwrap_or(0)
    };
    let widths: [usize; 6] = std::array::from_fn(width);
    for row in &rows {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        text.extend(["\n", cells.collect::<String>().trim_end()]);
    }
    text
}
