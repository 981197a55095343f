//! The built-in values of each `type:`. typetag has no schema, so they are listed here.
#![allow(dead_code, clippy::large_enum_variant, reason = "they exist only for their schemas")]

use schemars::JsonSchema;
use tarex_core::{bounds, design, disturbance, input, sdp};
use tarex_plugins::PluginSettings;

macro_rules! choices {
    ($($section:ident { $($variant:ident($settings:ty),)* })*) => {$(
        #[derive(JsonSchema)]
        #[schemars(tag = "type", rename_all = "snake_case")]
        pub enum $section { $($variant($settings)),* }
    )*};
}

// Where a section has a default, it stands first.
choices! {
    Plant {
        Linear(tarex_sim::LinearPlant),
        MassSpringDamper(tarex_sim::MassSpringDamper),
        TransferFunction(tarex_sim::TransferFunction),
        Plugin(PluginSettings),
        Fmu(tarex_plugins::fmu::Fmu),
    }
    Disturbance {
        Energy(disturbance::EnergyBound),
        Pointwise(disturbance::PointwiseBound),
        FromPlant(disturbance::FromPlant),
        Output(disturbance::OutputBound),
    }
    Input {
        Multisine(input::Multisine),
        PiecewiseConstant(input::PiecewiseConstant),
        Prbs(input::Prbs),
        Chirp(input::Chirp),
    }
    Bounds {
        RobustLmi(bounds::RobustLmi),
        Scenario(bounds::Scenario),
        Nominal(bounds::Nominal),
        Plugin(PluginSettings),
    }
    Method {
        FiniteTime(design::FiniteTime),
        Spectral(design::Spectral),
    }
    Solver {
        Clarabel(sdp::Clarabel),
    }
}
