//! Parameters, start values and names.

use serde_json::{Value, json};
use tarex_core::Plant;
use tarex_plugins::fmu::{self, Fmu, Interface};

use crate::support::*;

fn read(file: &Packed, mut settings: Value) -> Fmu {
    settings["path"] = file.0.to_str().into();
    serde_json::from_value(settings).unwrap()
}

#[test]
fn parameters_of_every_type_and_resources_reach_the_fmu() {
    for version in [2, 3] {
        let parts = Parts::awkward(version).parameter("springs", 100, ["Integer", "Int8"]);
        let parts = parts.parameter("doubled", 101, ["Boolean"; 2]);
        let parts = parts.parameter("word", 102, ["String"; 2]);
        let file = parts.with_file("resources\\data\\stiffness.txt", "2.5").pack();
        let fmu = read(&file, json!({"parameters": {"springs": 3, "doubled": true, "word": "ab"}}));
        let stiffness = 12.0 * if version == 2 { 2.5 } else { 40.0 };
        assert_linear_part(&fmu, &oscillator(1.0, stiffness, 0.0), 1e-8);
        refused(file.fmu().with_parameter("springs", 1.5), &["parameters.springs", "whole"]);
        refused(file.fmu().with_parameter("springs", 3e9), &["at most"]);
        refused(file.fmu().with_parameter("doubled", 1), &["true or false"]);
        refused(file.fmu().with_parameter("word", 1), &["text"]);
    }
}

#[test]
fn a_name_that_an_override_split_wins() {
    let file = Parts::awkward(3).replace("\"stiffness\"", "\"coil[2].c\"").pack();
    let fmu = read(&file, json!({"parameters": {"coil": {"2": {"c": 9}}, "coil[2].c": 4}}));
    assert_linear_part(&fmu, &oscillator(1.0, 9.0, 0.0), 1e-8);
}

#[test]
fn arrays_have_elements_and_may_change_their_length() {
    let xml = "<fmiModelDescription fmiVersion='3.0' instantiationToken='hanging-mass-1'>
        <ModelExchange modelIdentifier='hanging_mass'/>
        <CoSimulation modelIdentifier='hanging_mass'/>
        <ModelVariables>
          <UInt64 name='n' valueReference='100' causality='structuralParameter' start='1'/>
          <Float64 name='x' valueReference='1' initial='exact' start='0'>
            <Dimension valueReference='100'/><Alias name='motion'/>
          </Float64>
          <Float64 name='dx' valueReference='3' derivative='1'>
            <Dimension valueReference='100'/>
          </Float64>
          <Float64 name='u' valueReference='5' causality='input' start='0'/>
          <Float64 name='p' valueReference='7' causality='parameter' start='1 40 0.5 0'>
            <Dimension start='2'/><Dimension start='2'/>
          </Float64>
        </ModelVariables>
        <ModelStructure><ContinuousStateDerivative valueReference='3'/></ModelStructure>
      </fmiModelDescription>";
    let file = Parts { xml: xml.into(), ..Parts::awkward(3) }.pack();
    let sized = || file.fmu().with_parameter("n", 2);
    for interface in INTERFACES {
        let fmu = sized().with_interface(interface).with_parameter("p[1,2]", 9).with_start("u", 3);
        assert_linear_part(&fmu, &oscillator(1.0, 9.0, 0.5), 1e-7);
        let rest_point = fmu.describe(SAMPLE_TIME).unwrap().rest_point;
        assert!(rest_point[0].0 == "x[1]" && (rest_point[0].1 - 1.0 / 3.0).abs() < 1e-8);
    }
    let mut swapped = oscillator(1.0, 4.0, 2.0);
    swapped.swap_rows(0, 1);
    swapped.swap_columns(0, 1);
    let fmu = sized().with_parameter("p", json!([[1, 4], [2, 0]]));
    assert_linear_part(&fmu.with_states(["x[2]", "motion[1]"]), &swapped, 1e-8);
    refused(sized().with_parameter("p", json!([1, 2, 3])), &["shape [2, 2]"]);
    refused(sized().with_states(["x[0]"]), &["no element", "count from 1"]);
    refused(sized().with_states(["x", "motion[2]"]), &["one variable"]);
    refused(file.fmu().with_parameter("n", 1e12), &["limit"]);
}

#[test]
fn mistakes_are_found_without_loading_the_library() {
    let parts = Parts { library: b"no library".into(), ..Parts::example(2) };
    let file = parts.replace("<ModelExchange", "<NoModelExchange").pack();
    for (settings, phrases) in [
        (json!({"parameters": {"stifness": 1}}), ["plant.parameters.stifness", "mean `stiffness`"]),
        (json!({"parameters": {"mass": -1}}), ["plant.parameters.mass", "at least 0"]),
        (json!({"parameters": {"mass": "heavy"}}), ["plant.parameters.mass", "a number"]),
        (json!({"parameters": {"mass": [1, 2]}}), ["plant.parameters.mass", "single value"]),
        (json!({"start": {"spring_force": 1}}), ["plant.start.spring_force", "computed"]),
        (json!({"start": {"mass": 1}, "parameters": {"mass": 2}}), ["mass", "also in"]),
        (json!({"inputs": ["mass"]}), ["plant.inputs", "a real input"]),
        (json!({"inputs": ["u"]}), ["plant.inputs", "It has `force`"]),
        (json!({"inputs": []}), ["plant.inputs", "0 inputs"]),
        (json!({"states": ["velocity", "velocity"]}), ["plant.states", "one variable"]),
        (json!({"interface": "model_exchange"}), ["plant.interface", "only `co_simulation`"]),
        (json!({"tolerance": 0}), ["plant.tolerance", "1e-14"]),
    ] {
        says(read(&file, settings).check(), &phrases);
    }
    file.fmu().check().unwrap();
    let description = fmu::description(&file.0).unwrap();
    let states = description.variables.iter().filter(|it| it.is_state);
    assert_eq!(states.map(|it| it.name.as_str()).collect::<Vec<_>>(), ["position", "velocity"]);
    assert_eq!(description.interfaces, [Interface::CoSimulation]);
    refused(file.fmu(), &["plant.path", "cannot be loaded"]);
}
