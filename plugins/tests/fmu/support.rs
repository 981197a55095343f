//! Packs FMUs, and gives the closed forms of an oscillator.

use std::env::consts::{ARCH, DLL_SUFFIX, OS};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use tarex_core::nalgebra::{self, dmatrix};
use tarex_core::{Matrix, Plant};
use tarex_plugins::fmu::{Fmu, Interface};
use tempfile::{NamedTempFile, TempPath};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

pub const SAMPLE_TIME: f64 = 0.05;
pub const INTERFACES: [Interface; 2] = [Interface::ModelExchange, Interface::CoSimulation];

fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn compile(file: &Path) -> Vec<u8> {
    let library = NamedTempFile::new().unwrap().into_temp_path();
    let mut cc = Command::new("cc");
    cc.args(["-shared", "-fPIC", "-O1", "-Wall", "-Werror", "-I"]).arg(source("../examples/fmu"));
    assert!(cc.arg(file).arg("-o").arg(&library).arg("-lm").status().unwrap().success());
    std::fs::read(library).unwrap()
}

/// What goes into an FMU.
#[derive(Clone)]
pub struct Parts {
    pub version: u8,
    pub xml: String,
    pub library: Vec<u8>,
    pub others: Vec<(String, Vec<u8>)>,
}

pub struct Packed(pub TempPath);

impl Parts {
    /// The hanging mass.
    pub fn example(version: u8) -> Self {
        static LIBRARY: OnceLock<Vec<u8>> = OnceLock::new();
        let library = LIBRARY.get_or_init(|| compile(&source("../examples/fmu/hanging_mass.c")));
        let xml = std::fs::read_to_string(source(&format!("../examples/fmu/fmi{version}.xml")));
        Self { version, xml: xml.unwrap(), library: library.clone(), others: Vec::new() }
    }

    /// The model of awkward.c.
    pub fn awkward(version: u8) -> Self {
        static LIBRARY: OnceLock<Vec<u8>> = OnceLock::new();
        let library = LIBRARY.get_or_init(|| compile(&source("tests/fmu/awkward.c"))).clone();
        let mut parts = Self { library, ..Self::example(version).without_derivatives() };
        let names = ["wall", "push.time", "", "break_time", "nan_time", "dead_zone", "hold_time"];
        for (name, reference) in names.into_iter().zip(12..).filter(|it| !it.0.is_empty()) {
            parts = parts.parameter(name, reference, ["Real", "Float64"]);
        }
        match version {
            2 => parts
                .replace("guid=", "numberOfEventIndicators='1' guid=")
                .replace("modelIdent", "canBeInstantiatedOnlyOncePerProcess='true' modelIdent"),
            _ => parts,
        }
    }

    /// With one more parameter, of the first of `types` in FMI 2 and of the second in FMI 3.
    pub fn parameter(self, name: &str, reference: u32, types: [&str; 2]) -> Self {
        let common = format!("name='{name}' valueReference='{reference}' causality='parameter'");
        let element = match self.version {
            2 => format!("<ScalarVariable {common}><{} start='0'/></ScalarVariable>", types[0]),
            _ => format!("<{} {common} start='0'/>", types[1]),
        };
        self.replace("</ModelVariables>", &format!("{element}</ModelVariables>"))
    }

    #[track_caller]
    pub fn replace(self, old: &str, new: &str) -> Self {
        assert!(self.xml.contains(old), "no `{old}` in the description");
        Self { xml: self.xml.replace(old, new), ..self }
    }

    pub fn without_derivatives(self) -> Self {
        self.replace("providesDirectional", "lacksDirectional")
    }

    /// Its states take no start values, as in most exports from Modelica.
    pub fn unsettable(self) -> Self {
        self.replace("initial=\"exact\"", "initial=\"calculated\"")
    }

    /// A co-simulation that declares no states.
    pub fn black_box(self) -> Self {
        let list = if self.version == 2 { "Derivatives>" } else { "ContinuousStateDerivative " };
        self.replace(list, &format!("No{list}")).replace("<ModelExchange", "<NoModelExchange")
    }

    pub fn with_file(mut self, name: &str, content: impl Into<Vec<u8>>) -> Self {
        self.others.push((name.into(), content.into()));
        self
    }

    pub fn binary(&self) -> String {
        let system = OS.replace("macos", "darwin");
        let platform = match self.version {
            2 => format!("{system}64"),
            _ => format!("{ARCH}-{system}"),
        };
        format!("binaries/{platform}/hanging_mass{DLL_SUFFIX}")
    }

    pub fn pack(&self) -> Packed {
        let binary = self.binary();
        let own = [("modelDescription.xml", self.xml.as_bytes()), (&binary, &self.library)];
        let others = self.others.iter().map(|(name, content)| (name.as_str(), content.as_slice()));
        Packed::of(own.into_iter().chain(others))
    }
}

impl Packed {
    pub fn of<'a>(entries: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Self {
        let mut zip = ZipWriter::new(NamedTempFile::with_suffix(".fmu").unwrap());
        for (name, content) in entries {
            zip.start_file(name, SimpleFileOptions::default()).unwrap();
            zip.write_all(content).unwrap();
        }
        Self(zip.finish().unwrap().into_temp_path())
    }

    pub fn fmu(&self) -> Fmu {
        Fmu::new(&*self.0)
    }
}

#[track_caller]
pub fn says<T>(outcome: Result<T, impl ToString>, phrases: &[&str]) {
    let message = outcome.err().expect("it should fail").to_string();
    for phrase in phrases {
        assert!(message.contains(phrase), "no `{phrase}` in: {message}");
    }
}

#[track_caller]
pub fn refused(fmu: Fmu, phrases: &[&str]) {
    says(fmu.describe(SAMPLE_TIME), phrases);
}

#[track_caller]
pub fn assert_near(found: &Matrix, wanted: &Matrix, tolerance: f64) {
    assert!((found - wanted).amax() <= tolerance * wanted.amax(), "{found} is not {wanted}");
}

#[track_caller]
pub fn assert_linear_part(fmu: &Fmu, wanted: &Matrix, tolerance: f64) {
    assert_near(fmu.describe(SAMPLE_TIME).unwrap().linear_part.parameters(), wanted, tolerance);
}

/// The sampled [A B] of mass·ẍ = u − stiffness·x − damping·ẋ, from its two poles.
pub fn oscillator(mass: f64, stiffness: f64, damping: f64) -> Matrix {
    let decay = damping / (2.0 * mass);
    let turn = tarex_core::Complex::from(stiffness / mass - decay * decay).sqrt();
    let envelope = (-decay * SAMPLE_TIME).exp();
    let cosine = envelope * (turn * SAMPLE_TIME).cos().re;
    let sine = envelope * ((turn * SAMPLE_TIME).sin() / turn).re;
    dmatrix![
        cosine + decay * sine, sine, (1.0 - cosine - decay * sine) / stiffness;
        -stiffness / mass * sine, cosine - decay * sine, sine / mass
    ]
}

/// Where the example's spring carries `load`, by Cardano's formula, and its stiffness there.
pub fn sag(load: f64) -> (f64, f64) {
    let half = load / 40.0;
    let root = (half * half + 8.0 / 27.0).sqrt();
    let position = (half + root).cbrt() + (half - root).cbrt();
    (position, 40.0 + 60.0 * position * position)
}

pub fn signal(amplitude: f64) -> Matrix {
    Matrix::from_fn(1, 40, |_, k| amplitude * (0.02 * (k * k) as f64 + 1.0).sin())
}
