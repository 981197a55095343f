//! Signals for physical parameters, against an adversary that only simulates the state model.

use std::assert_matches;

use super::parameters::{Rig, binary, equations, motor, oscillator};
use crate::bounds::{GuaranteeKind, RobustLmi, Scenario};
use crate::design::{Designer, judge_output_error};
use crate::error::ParameterError;
use crate::numerics::exponential::exponential;
use crate::output_error::{Equations, Goal, Nuisance, Problem};
use crate::parameters::points::outer;
use crate::{Error, Experiment, Matrix, Objective, Random};

const STEPS: usize = 120;

fn problem(rig: &Rig, shares: &[(usize, f64)]) -> Problem {
    let all = rig.equations.parameters();
    let half_widths =
        shares.iter().map(|&(at, share)| (at, share * all[at].middle().abs())).collect();
    let experiment = Experiment::new(STEPS, rig.sample_time).unwrap();
    let mut problem =
        Problem::from_equations(rig.equations.clone(), &rig.rms, half_widths, None, experiment)
            .unwrap();
    problem.nuisances = vec![Nuisance::Offset];
    problem
}

impl Rig {
    /// Up to 1, some record fits both points, with the starts and the offset that help most.
    fn separation(&self, pair: &[Vec<f64>; 2], input: &Matrix) -> f64 {
        let difference =
            self.respond(&pair[0], [0.0; 2], input) - self.respond(&pair[1], [0.0; 2], input);
        let free = pair.iter().flat_map(|it| {
            [[1.0, 0.0], [0.0, 1.0]].map(|start| self.respond(it, start, &(input * 0.0)))
        });
        let free: Vec<Matrix> = free.collect();
        let of_output = |(at, rms): (usize, &f64)| {
            let mut columns: Vec<_> = free.iter().map(|it| it.column(at).normalize()).collect();
            columns.push(difference.column(at).map(|_| 1.0));
            let basis = Matrix::from_columns(&columns).qr().q();
            let own = difference.column(at);
            (own - &basis * basis.tr_mul(&own)).norm()
                / (2.0 * rms * (input.ncols() as f64 + 1.0).sqrt())
        };
        self.rms.iter().enumerate().map(of_output).fold(0.0, f64::max)
    }

    /// The least separation that random descents find for a pair that misses a half-width.
    fn attack(&self, (side, share): (usize, f64), input: &Matrix, random: &mut Random) -> f64 {
        let all = self.equations.parameters();
        let gap = 2.0 * share * all[side].middle().abs() / all[side].range.radius();
        let pair = |x: &Matrix| {
            let mut points = [1.0, -1.0].map(|sign| {
                (0..all.len())
                    .map(|at| (x[(at, 0)] + sign * x[(at, 1)]).clamp(-1.0, 1.0))
                    .collect::<Vec<_>>()
            });
            points[1][side] = points[1][side].min(1.0 - gap);
            points[0][side] = points[1][side] + gap;
            points.map(|point| all.iter().zip(point).map(|(it, at)| it.at(at)).collect())
        };
        let descend = |_| {
            let mut x = random.normal(all.len(), 2);
            x.column_mut(1).fill(0.5 * gap);
            let mut least = self.separation(&pair(&x), input);
            for step in 0..1200 {
                let mut moved = random.normal(all.len(), 2) * 0.3 * 0.5f64.powi(step % 8);
                moved.column_mut(step as usize / 8 % 2).fill(0.0);
                let tried = (&x + moved).map(|it| it.clamp(-1.0, 1.0));
                let found = self.separation(&pair(&tried), input);
                if found < least {
                    (least, x) = (found, tried);
                }
            }
            least
        };
        (0..6).map(descend).fold(f64::INFINITY, f64::min)
    }
}

/// A lag whose zero, and so one parameter, may have either sign.
fn with_zero() -> Rig {
    let ranges = [("t", 0.7, 1.5), ("z", -0.2, 0.6), ("g", -2.4, -1.6)];
    Rig {
        equations: equations(&ranges, ["-1/t,0;4,-4", "g/t;0", "z,1"], 0.1),
        matrices: |p| {
            let rows = [-1.0 / p[0], 0.0, p[2] / p[0], 4.0, -4.0, 0.0, 0.0, 0.0, 0.0];
            [Matrix::from_row_slice(3, 3, &rows), Matrix::from_row_slice(1, 2, &[p[1], 1.0])]
        },
        sample_time: 0.1,
        rms: vec![0.01],
    }
}

#[test]
fn no_pair_breaks_a_proved_claim_and_some_come_close() {
    let mut random = Random::new(3, "pairs of points");
    for (rig, shares) in [
        (oscillator(), &[(0, 0.03), (2, 0.06)][..]),
        (motor([0.045, 0.055]), &[(0, 0.08)]),
        (with_zero(), &[(1, 0.2), (2, 0.04)]),
    ] {
        let mut problem = problem(&rig, shares);
        problem.boxes = Some(20_000);
        let design = Designer::default().plan_output_error(&problem).unwrap();
        assert_eq!(design.guarantee.kind, GuaranteeKind::Proved);
        assert!(design.floor <= design.energy() && design.energy() < 3.0 * design.floor);
        let found = shares.iter().map(|&it| rig.attack(it, &design.signal, &mut random));
        let least = found.fold(f64::INFINITY, f64::min);
        assert!((1.0..1.35).contains(&least), "{shares:?}: {least}");
    }
}

#[test]
fn a_proof_on_any_budget_asks_for_at_least_what_the_adversary_finds() {
    let (rig, input) = (with_zero(), binary(7, 1).columns(0, STEPS).into_owned());
    let least = rig.attack((0, 0.05), &input, &mut Random::new(4, "pairs of points"));
    let gain = |cells| {
        let estimator = RobustLmi::with_max_cells(cells);
        judge_output_error(&problem(&rig, &[(0, 0.05)]), &estimator, &(&input * 1e-3)).unwrap()
    };
    assert_matches!(
        gain(3).cause,
        Some(Error::Physical(ParameterError::OutOfCells { share: ..1.0, .. }))
    );
    let gains = [1000, 3000, 20_000]
        .map(|cells| gain(cells).required_gain.unwrap_or(f64::MAX) * 1e-3 * least);
    assert!(gains.is_sorted_by(|a, b| a >= b) && (1.0..1.25).contains(&gains[2]), "{gains:?}");
}

#[test]
fn limits_hold_over_the_box_and_the_accuracy_within_them_is_true() {
    let (rig, mut random) = (with_zero(), Random::new(5, "limits"));
    let mut problem = problem(&rig, &[(2, 0.02)]);
    (problem.limits.input, problem.limits.output) = (Some(vec![1.0]), Some(vec![0.8]));
    problem.objective = Objective::Accuracy;
    let design = Designer::default().plan_output_error(&problem).unwrap();
    let played =
        design.signal.clone().resize_horizontally(STEPS + design.guarantee.settling_steps, 0.0);
    let peak = |_| {
        let point = outer(3, &mut random);
        rig.respond(&rig.equations.values(&point), [0.0; 2], &played).amax()
    };
    let highest = (0..400).map(peak).fold(0.0, f64::max) + 3.0 * problem.outputs[0].rms;
    assert!((0.77..=0.8).contains(&highest) && design.signal.amax() <= 1.0, "{highest}");
    let least = rig.attack((2, 0.02 * design.guarantee.goal_multiple), &design.signal, &mut random);
    assert!((1.0..1.2).contains(&least), "{least}");
}

#[test]
fn a_goal_on_the_response_is_met_beside_one_on_parameters() {
    let rig = with_zero();
    let energy = |half_widths: Vec<(usize, f64)>, response: Option<f64>| {
        let goal = response.map(|it| Goal::new(vec![0.1, 1.0], Some(it)));
        let experiment = Experiment::new(STEPS, 0.1).unwrap();
        let problem =
            Problem::from_equations(rig.equations.clone(), &rig.rms, half_widths, goal, experiment);
        let design = Designer::default().plan_output_error(&problem.unwrap()).unwrap();
        assert_eq!(design.guarantee.kind, GuaranteeKind::Proved);
        assert_eq!(
            design.guarantee.response.as_ref().map(|it| it.proved <= 0.2),
            response.map(|_| true)
        );
        design.energy()
    };
    let alone = [energy(vec![(0, 0.05)], None), energy(Vec::new(), Some(0.2))];
    let both = energy(vec![(0, 0.05)], Some(0.2));
    assert!(
        both > 0.9 * alone[0].max(alone[1]) && both < 1.2 * (alone[0] + alone[1]),
        "{both} {alone:?}"
    );

    let (priors, mut random) = (rig.equations.priors().unwrap(), Random::new(6, "priors"));
    for _ in 0..300 {
        let values = rig.equations.values(&outer(3, &mut random));
        assert!(priors[0].holds(rig.equations.models(&values).unwrap()[0].parameters()));
    }
}

#[test]
fn a_black_box_is_sampled_and_searched_to_about_the_same_result() {
    let rig = oscillator();
    let model = move |values: &[f64], seconds: f64| {
        let [generator, sensors] = (rig.matrices)(values);
        let step = exponential(&(generator * seconds)).unwrap();
        Ok([step.view((0, 0), (2, 2)).into(), step.view((0, 2), (2, 1)).into(), sensors])
    };
    let equations =
        Equations::from_black_box(rig.equations.parameters().into(), model, 0.2, &[vec![1]]);
    let black_box = Rig { equations: equations.unwrap(), ..oscillator() };
    let (input, sampled) = (binary(6, 2), Scenario::new(0.05, 1e-3));
    let [own, other] = [&rig, &black_box].map(|it| problem(it, &[(1, 0.03)]));
    let refused =
        judge_output_error(&other, &RobustLmi::default(), &input.columns(0, STEPS).into());
    assert_matches!(refused, Err(Error::Physical(ParameterError::BlackBoxNeedsSampling)));
    let [own, other] = [own, other]
        .map(|it| judge_output_error(&it, &sampled, &(input.columns(0, STEPS) * 99.0)).unwrap());
    assert_eq!(other.kind, GuaranteeKind::Probabilistic);
    approx::assert_relative_eq!(
        own.required_gain.unwrap(),
        other.required_gain.unwrap(),
        max_relative = 0.01
    );

    let logged =
        rig.outputs(&[1.05, 3.7, 0.21], &input) + Random::new(2, "noise").normal(1, 250) * 0.003;
    let [proved, searched] = [&rig, &black_box].map(|it| it.identify(&input, &logged).1.estimate);
    assert_ne!(proved.kind, searched.kind);
    for (outer, inner) in proved.intervals.iter().zip(&searched.intervals) {
        assert!(outer.low <= inner.low && inner.high <= outer.high, "{outer:?} {inner:?}");
        assert!(outer.high - outer.low < 1.3 * (inner.high - inner.low), "{outer:?} {inner:?}");
    }
}

#[test]
fn a_goal_that_no_signal_reaches_is_refused_by_name() {
    let ranges = [("g", 1.0, 2.0), ("t", 1.0, 3.0), ("h", 1.0, 2.0)];
    let rig = Rig { equations: equations(&ranges, ["-1/t", "g", "h"], 0.1), ..oscillator() };
    let plan = |shares| Designer::default().plan_output_error(&problem(&rig, shares));
    let Err(Error::Physical(ParameterError::Unidentifiable { parameter })) = plan(&[(0, 0.1)])
    else {
        panic!("g and h enter only as their product");
    };
    assert_eq!(parameter, "g");
    assert_matches!(plan(&[(0, 0.4)]), Err(Error::Physical(ParameterError::RangesMeetGoal)));
    assert_eq!(plan(&[(1, 0.1)]).unwrap().guarantee.kind, GuaranteeKind::Proved);
}
