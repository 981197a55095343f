//! Reads modelDescription.xml. What tarex does not use is not checked, since many exporters stray
//! from the schema.

use std::collections::HashMap;
use std::str::FromStr;

use roxmltree::{Document, Node};

use super::{Capabilities, Description, Interface, Variable, VariableKind, Version};
use crate::fmu::error::{Fault, printable};

type Result<T> = std::result::Result<T, Fault>;

fn fault(node: Node, problem: &str) -> Fault {
    let line = node.document().text_pos_at(node.range().start).row;
    let element = node.tag_name().name();
    Fault::BadDescription(printable(&format!("<{element}> in line {line} {problem}")))
}

fn children<'a>(node: Node<'a, 'a>, name: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

/// The elements inside the child called `name`.
fn section<'a>(node: Node<'a, 'a>, name: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    children(node, name).flat_map(|list| list.children()).filter(Node::is_element)
}

fn optional<T: FromStr>(node: Node, name: &str) -> Result<Option<T>> {
    let parse = |text: &str| {
        let problem = || fault(node, &format!("has {name}=\"{text:.40}\", which is not valid"));
        text.trim().parse().map_err(|_| problem())
    };
    node.attribute(name).map(parse).transpose()
}

fn required<T: FromStr>(node: Node, name: &str) -> Result<T> {
    optional(node, name)?.ok_or_else(|| fault(node, &format!("lacks `{name}`")))
}

fn flag(node: Node, name: &str) -> bool {
    matches!(node.attribute(name).map(str::trim), Some("true" | "1"))
}

impl Description {
    pub(in crate::fmu) fn parse(bytes: &[u8], platforms: Vec<String>) -> Result<Self> {
        // The standard asks for UTF-8. A byte-order mark also selects UTF-16.
        let text = encoding_rs::UTF_8.decode(bytes).0;
        let document = Document::parse(text.trim_start())
            .map_err(|error| Fault::BadDescription(printable(&error.to_string())))?;
        let root = document.root_element();
        let fmi_version = printable(&required::<String>(root, "fmiVersion")?);
        let (version, token) = match fmi_version.split('.').next() {
            Some("2") => (Version::Two, "guid"),
            // The drafts of FMI 3, such as `3.0-beta.2`, have other function signatures.
            Some("3") if !fmi_version.contains('-') => (Version::Three, "instantiationToken"),
            _ => return Err(Fault::Version(fmi_version)),
        };
        let mut description = Self {
            model: printable(root.attribute("modelName").unwrap_or_default()),
            fmi_version,
            interfaces: Vec::new(),
            platforms,
            variables: Vec::new(),
            version,
            token: root.attribute(token).unwrap_or_default().into(),
            start_time: 0.0,
            event_indicators: optional::<u16>(root, "numberOfEventIndicators")?
                .map_or(0, Into::into),
            states: Vec::new(),
            derivatives: Vec::new(),
            capabilities: Vec::new(),
            indices: HashMap::new(),
        };
        if let Some(experiment) = children(root, "DefaultExperiment").next() {
            let time = optional::<f64>(experiment, "startTime")?;
            description.start_time = time.filter(|time| time.is_finite()).unwrap_or(0.0);
        }
        description.read_interfaces(root)?;
        description.read_variables(root)?;
        Ok(description)
    }

    fn read_interfaces(&mut self, root: Node) -> Result<()> {
        for (interface, element) in
            [(Interface::ModelExchange, "ModelExchange"), (Interface::CoSimulation, "CoSimulation")]
        {
            let Some(node) = children(root, element).next() else { continue };
            let identifier: String = required(node, "modelIdentifier")?;
            // It becomes a file's name.
            if !identifier.chars().all(|it| it.is_alphanumeric() || "_-.".contains(it)) {
                return Err(fault(node, "has a `modelIdentifier` that is no plain name"));
            }
            self.interfaces.push(interface);
            self.capabilities.push(Capabilities {
                identifier,
                one_instance: flag(node, "canBeInstantiatedOnlyOncePerProcess"),
                directional_derivatives: flag(node, "providesDirectionalDerivative")
                    || flag(node, "providesDirectionalDerivatives"),
                variable_step: flag(node, "canHandleVariableCommunicationStepSize"),
            });
        }
        Ok(())
    }

    fn read_variables(&mut self, root: Node) -> Result<()> {
        let types = section(root, "TypeDefinitions")
            .filter_map(|node| Some((node.attribute("name")?, typed(node, self.version))))
            .collect();
        let nodes: Vec<Node> = section(root, "ModelVariables").collect();
        for (index, &node) in nodes.iter().enumerate() {
            let variable = variable(node, self.version, &types)?;
            for name in variable.aliases.iter().chain([&variable.name]) {
                if self.indices.insert(name.clone(), index).is_some() {
                    return Err(fault(node, &format!("repeats the name `{name}`")));
                }
            }
            self.variables.push(variable);
        }

        // FMI 2 points to a variable by its place, counted from 1, and FMI 3 by value reference.
        let targets: HashMap<u32, usize> = match self.version {
            Version::Two => (1..).zip(0..nodes.len()).collect(),
            Version::Three => self.variables.iter().map(|it| it.reference).zip(0..).collect(),
        };
        let target = |node: Node, attribute: &str| {
            let index = targets.get(&required(node, attribute)?).copied();
            index.ok_or_else(|| fault(node, &format!("has a `{attribute}` that is no variable")))
        };
        for (index, &node) in nodes.iter().enumerate() {
            for dimension in children(node, "Dimension") {
                let (length, source) = match optional(dimension, "start")? {
                    Some(length) => (length, None),
                    None => {
                        let source = target(dimension, "valueReference")?;
                        (required(nodes[source], "start")?, Some(source))
                    }
                };
                self.variables[index].shape.push(length);
                self.variables[index].sized_by.push(source);
            }
        }
        for structure in children(root, "ModelStructure") {
            let old = section(structure, "Derivatives").map(|node| (node, "index"));
            let new = children(structure, "ContinuousStateDerivative");
            for (node, attribute) in old.chain(new.map(|node| (node, "valueReference"))) {
                let derivative = target(node, attribute)?;
                let state = target(typed(nodes[derivative], self.version), "derivative")?;
                self.variables[state].is_state = true;
                self.states.push(state);
                self.derivatives.push(derivative);
            }
        }
        Ok(())
    }
}

/// The element that carries the type: in FMI 2, a child.
fn typed<'a>(node: Node<'a, 'a>, version: Version) -> Node<'a, 'a> {
    node.first_element_child().filter(|_| version == Version::Two).unwrap_or(node)
}

fn kind(type_name: &str, version: Version) -> VariableKind {
    let bits = type_name.trim_start_matches('U').strip_prefix("Int").map(str::parse);
    match (type_name, bits) {
        ("Real" | "Float64", _) => VariableKind::Float64,
        ("Boolean", _) => VariableKind::Boolean,
        ("String", _) => VariableKind::String,
        ("Integer" | "Enumeration", _) if version == Version::Two => {
            VariableKind::Integer { bits: 32, signed: true }
        }
        _ if version == Version::Two => VariableKind::Other,
        ("Float32", _) => VariableKind::Float32,
        ("Enumeration", _) => VariableKind::Integer { bits: 64, signed: true },
        (_, Some(Ok(bits @ (8 | 16 | 32 | 64)))) => {
            VariableKind::Integer { bits, signed: !type_name.starts_with('U') }
        }
        _ => VariableKind::Other,
    }
}

fn variable(node: Node, version: Version, types: &HashMap<&str, Node>) -> Result<Variable> {
    let typed = typed(node, version);
    let declared = typed.attribute("declaredType").and_then(|name| types.get(name));
    let inherited = |name: &str| typed.attribute(name).or_else(|| declared?.attribute(name));
    let number = |name: &str| inherited(name).and_then(|text| text.trim().parse::<f64>().ok());
    let type_name = typed.tag_name().name();
    let causality = node.attribute("causality").unwrap_or("local");
    let variability = node.attribute("variability").unwrap_or("continuous");
    let start = typed.attribute("start");
    let start = start.or_else(|| children(node, "Start").next()?.attribute("value"));
    let aliases = children(node, "Alias").filter_map(|alias| alias.attribute("name"));
    let kind = kind(type_name, version);
    let takes_a_value = matches!(causality, "parameter" | "structuralParameter" | "input")
        || matches!(node.attribute("initial"), Some("exact" | "approx"));
    Ok(Variable {
        name: printable(&required::<String>(node, "name")?),
        aliases: aliases.map(printable).collect(),
        causality: printable(causality),
        type_name: type_name.into(),
        shape: Vec::new(),
        is_state: false,
        is_settable: takes_a_value && variability != "constant" && kind != VariableKind::Other,
        start: start.map(printable),
        unit: inherited("unit").map(printable),
        description: node.attribute("description").map(printable),
        reference: required(node, "valueReference")?,
        kind,
        is_continuous: variability == "continuous",
        nominal: number("nominal").map(f64::abs).filter(|it| it.is_normal()).unwrap_or(1.0),
        range: [number("min").unwrap_or(f64::MIN), number("max").unwrap_or(f64::MAX)],
        sized_by: Vec::new(),
    })
}
