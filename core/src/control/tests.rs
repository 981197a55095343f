//! The proof of a loop and the search for gains, against Schur's test, dense grids and closed
//! forms.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;

use super::curves::list_extreme_models;
use super::search::{compute_load_error, search_gains};
use super::{Pid, Specification, derive_goal};
use crate::output_error::model::polynomial::product;
use crate::output_error::model::reflection::to_reflection;
use crate::output_error::tests::design::rigs::{ellipsoid, model, ranges};
use crate::output_error::{Bands, Plants, Prior, TransferModel};
use crate::{Complex, Random};

fn is_stable(pid: &Pid, model: &TransferModel, factor: f64, delay: usize) -> bool {
    let [n, d] = pid.to_controller().to_polynomials();
    let mut whole = [vec![0.0; model.orders().nk()[0] + delay], product(model.b(0), &n)].concat();
    whole.iter_mut().for_each(|it| *it *= factor);
    let own = product(&model.a(), &d);
    whole.resize(whole.len().max(own.len()), 0.0);
    whole.iter_mut().zip(own).for_each(|(sum, it)| *sum += it);
    to_reflection(&whole.iter().map(|it| it / whole[0]).collect::<Vec<_>>()).is_some()
}

fn angles() -> impl Iterator<Item = f64> {
    (0..1500).map(|at| PI / 1.006f64.powi(at))
}

/// From the literal formula of the controller.
fn peak(pid: &Pid, model: &TransferModel, angles: impl Iterator<Item = f64>) -> f64 {
    let Pid { kp, ki, kd, tf, sample_time: h } = *pid;
    let at = |angle: f64| {
        let w = Complex::cis(-angle);
        let open = (kp + ki * h / (1.0 - w) + kd * (1.0 - w) / (tf + h - tf * w))
            * model.response(0, angle);
        open.norm().max(1.0) / (1.0 + open).norm()
    };
    angles.map(at).fold(0.0, f64::max)
}

/// On the ellipsoid's surface, or mostly at the ends of the ranges.
fn members(prior: &Prior, random: &mut Random) -> Vec<TransferModel> {
    let (middle, axes) = prior.in_unit_coordinates();
    let member = |_| {
        let mut x = random.on_sphere(middle.len(), 1);
        if prior.ranges().is_some() {
            x.apply(|it| *it = (8.0 * *it).clamp(-1.0, 1.0));
        }
        let parameters = &middle + &axes * x;
        TransferModel::from_parameters(prior.orders().clone(), parameters.as_slice().into())
            .unwrap()
    };
    (0..150).map(member).collect()
}

fn priors() -> Vec<Prior> {
    let integrator = TransferModel::new(&[1.0, -1.8, 0.8], &[vec![-0.01]], &[3]).unwrap();
    let unstable = TransferModel::new(&[1.0, -1.05], &[vec![0.05]], &[2]).unwrap();
    vec![
        ellipsoid(model(&[(0.9, 0.0)], &[1.0], 4), 0.02, 0.2),
        ranges(model(&[(0.95, 0.0), (0.7, 0.0)], &[1.0, 0.5], 2), 0.004, 0.2),
        ellipsoid(model(&[(0.96, 0.3), (0.7, 0.0)], &[1.0], 1), 0.002, 0.1),
        ellipsoid(model(&[(0.9, 0.0), (0.6, 0.0)], &[-1.0, 1.3], 1), 0.005, 0.03),
        ranges(model(&[(0.5, 0.0)], &[1.0], 30), 0.05, 0.1),
        ellipsoid(integrator, 0.001, 0.1),
        ranges(unstable, 0.005, 0.1),
    ]
}

#[test]
fn tuned_gains_keep_their_peaks_and_margins_with_every_model() {
    let mut random = Random::new(1, "loops");
    for prior in priors() {
        let plants = Plants::new(&prior, &[], 0).unwrap();
        let pid = search_gains(&plants, &Specification::new(1.7, 0.5).unwrap()).unwrap().unwrap();
        let margins = plants.prove_margins(&pid.list_controllers()).unwrap();
        assert!((1.65..=1.7).contains(&margins.peak()), "{margins:?}");
        let crossover = TAU * margins.crossover_hz.unwrap() * 0.5;
        let mut all = list_extreme_models(&plants, &pid.to_controller(), crossover);
        all.extend(members(&prior, &mut random));
        let highest = all.iter().map(|it| peak(&pid, it, angles())).fold(0.0, f64::max);
        assert!((0.98 * margins.peak()..=margins.peak()).contains(&highest), "{highest}");
        let [low, high] = [margins.lower_gain_margin, margins.gain_margin.unwrap()];
        for model in all.iter().step_by(5) {
            assert!([low.max(0.01), 1.0, high].iter().all(|&it| is_stable(&pid, model, it, 0)));
            assert!(is_stable(&pid, model, 1.0, ((margins.delay_margin / 0.5) as usize).min(30)));
            let mut above = angles().filter(|&it| it >= crossover);
            assert!(
                above
                    .all(|it| (pid.to_controller().response(it) * model.response(0, it)).norm()
                        < 1.0)
            );
        }
    }
}

#[test]
fn any_gains_get_a_true_and_tight_verdict() {
    let mut random = Random::new(2, "gains");
    let mut counts = [0, 0];
    for prior in priors().iter().cycle().take(140) {
        let model = &members(prior, &mut random)[0];
        let size = random.normal(4, 1).map(|it| (1.3 * it).exp());
        let kp = size[0] * model.b(0).iter().sum::<f64>().signum();
        let has_integral = f64::from(u8::from(random.uniform() < 0.8));
        let gains = [kp, 0.05 * kp * size[1] * has_integral, kp * size[2], 0.2 * size[3]];
        let pid = Pid::new(gains, 1.0).unwrap();
        let margins = Plants::of_model(model, 0).unwrap().prove_margins(&pid.list_controllers());
        assert_eq!(margins.is_some(), is_stable(&pid, model, 1.0, 0), "{pid:?} {model:?}");
        counts[usize::from(margins.is_some())] += 1;
        if let Some(margins) = margins {
            let attained = peak(&pid, model, angles());
            assert!(attained <= margins.peak());
            assert!(margins.peak() < 1.003 * attained || attained > 4.0);
        }
    }
    assert!(counts.iter().all(|&count| count > 30), "{counts:?}");
}

#[test]
fn a_resonance_that_no_grid_would_see_is_found() {
    let (angle, width) = (0.7312, 1e-6);
    let pair = |radius: f64| [1.0, -2.0 * radius * f64::cos(angle), radius * radius];
    let a = product(&[1.0, -0.9], &pair(1.0 - width));
    let b = product(&[0.1], &pair(1.0 - 2.4 * width));
    let plant = TransferModel::new(&a, &[b], &[3]).unwrap();
    let pid = Pid::new([1.8, 0.1, 0.0, 0.0], 1.0).unwrap();
    let near = (-4000..4000).map(|at| angle + width * f64::from(at) / 400.0);
    let (seen, attained) = (peak(&pid, &plant, angles()), peak(&pid, &plant, near));
    assert!(attained > 1.5 * seen, "{attained} {seen}");
    let plants = Plants::of_model(&plant, 0).unwrap();
    let proved = plants.prove_margins(&pid.list_controllers()).unwrap().peak();
    assert!((attained..1.002 * attained).contains(&proved), "{proved} {attained}");

    let tuned = search_gains(&plants, &Specification::new(1.6, 1.0).unwrap()).unwrap().unwrap();
    let near = (-4000..4000).map(|at| angle + width * f64::from(at) / 400.0);
    assert!(peak(&tuned, &plant, angles().chain(near)) <= 1.6);
}

#[test]
fn a_rival_that_is_unstable_with_small_peaks_is_not_passed() {
    let prior = ellipsoid(model(&[(0.9, 0.0)], &[1.0], 2), 0.01, 0.1);
    let reversed = TransferModel::new(&[1.0, -0.9], &[vec![-0.1]], &[2]).unwrap();
    let plants = Plants::new(&prior, &[reversed], 0).unwrap();
    assert!(!plants.have_one_sign());
    assert!(
        plants
            .prove_margins(&Pid::new([0.1, 0.01, 0.0, 0.0], 1.0).unwrap().list_controllers())
            .is_none()
    );
    assert!(search_gains(&plants, &Specification::new(1.6, 1.0).unwrap()).unwrap().is_none());
}

#[test]
fn no_random_gains_beat_the_tuned_ones() {
    let mut random = Random::new(3, "rivals of gains");
    for prior in priors() {
        let (model, specification) = (prior.nominal(), Specification::new(1.6, 1.0).unwrap());
        let pid =
            search_gains(&Plants::of_model(model, 0).unwrap(), &specification).unwrap().unwrap();
        let literal = |pid: &Pid| {
            pid.to_controller()
                .simulate_step(model, [0.0, 1.0])
                .take(3000)
                .map(|it| it[0].abs())
                .sum::<f64>()
        };
        assert_relative_eq!(
            compute_load_error(&pid.to_controller(), model),
            literal(&pid),
            max_relative = 5e-3
        );
        for _ in 0..300 {
            let factors = random.normal(3, 1).map(|it| (0.15 * it).exp());
            let [kp, ki, kd] = [pid.kp * factors[0], pid.ki * factors[1], pid.kd * factors[2]];
            let other = Pid::new([kp, ki, kd, 0.1 * kd / kp], 1.0).unwrap();
            let is_better = literal(&other) < 0.98 * literal(&pid);
            assert!(!is_better || peak(&other, model, angles()) > 1.6, "{pid:?} {other:?}");
        }
    }
}

#[test]
fn the_forms_are_one_controller() {
    let pid = Pid::new([-2.0, -0.1, -3.0, 0.15], 0.2).unwrap();
    let (standard, series) = (pid.to_gains().standard.unwrap(), pid.to_gains().series.unwrap());
    for angle in [0.01, 0.3, 3.0] {
        let s = (1.0 - Complex::cis(-angle)) / 0.2;
        let lag = 0.15 * s + 1.0;
        let forms = [
            standard.k * (1.0 + (standard.ti.unwrap() * s).inv() + standard.td * s / lag),
            series.k * (1.0 + (series.ti.unwrap() * s).inv()) * (series.td * s + 1.0) / lag,
        ];
        for (form, printed) in forms.into_iter().zip(&pid.list_controllers()[1..]) {
            assert!((form / printed.response(angle) - 1.0).norm() < 1e-12);
            assert!((form / pid.to_controller().response(angle) - 1.0).norm() < 1e-4);
        }
    }
    assert!(Pid::new([1.0, 1.0, 1.0, 0.1], 1.0).unwrap().to_gains().series.is_none());
    assert!(Pid::new([0.0, 1.0, 0.0, 0.0], 1.0).unwrap().to_gains().standard.is_none());
}

#[test]
fn a_controller_for_the_goal_s_band_keeps_its_share() {
    let nominal = model(&[(0.93, 0.0), (0.7, 0.0)], &[1.0], 4);
    let specification = Specification::new(1.6, 1.0).unwrap();
    let goal = derive_goal(&nominal, [0, 0], 0.9, &specification).unwrap().unwrap();
    let room = goal.response.unwrap();
    let scaled = |factor: f64| nominal.scaled(factor.recip(), &[1.0]).unwrap();
    let performance = |share: f64| {
        let prior = ranges(nominal.clone(), 0.0, 0.0);
        let plants = Plants::new(&prior, &[scaled(1.0 - share), scaled(1.0 + share)], 0).unwrap();
        compute_load_error(
            &search_gains(&plants, &specification).unwrap().unwrap().to_controller(),
            &nominal,
        )
        .recip()
    };
    assert!(performance(room) > 0.9 * performance(0.0));
    assert!(performance(4.0 * room) < 0.9 * performance(0.0));
}

#[test]
fn a_band_is_bounded_between_its_frequencies() {
    let prior = ellipsoid(model(&[(0.995, 0.5), (0.7, 0.0)], &[1.0], 6), 0.0005, 0.02);
    let rival = model(&[(0.995, 0.5), (0.69, 0.0)], &[0.2, 1.0], 5);
    let exact = Bands::new(prior.nominal(), prior.ellipsoid().unwrap(), 1.0).unwrap();
    let exact = exact.with_rivals(&[rival]).unwrap();
    let uncertain = exact.clone().with_sample_time_uncertainty(1e-3).unwrap();
    for (bands, slack) in [(exact, 1.002), (uncertain, 1.5)] {
        let highest = |count: i32| {
            let grid: Vec<f64> =
                (0..=count).map(|at| 0.02 + 0.1 * f64::from(at) / f64::from(count)).collect();
            bands.response_error(0, &grid).unwrap().into_iter().fold(0.0, f64::max)
        };
        let (proved, dense) = (bands.largest_error(0, [0.02, 0.12], 0.0).unwrap(), highest(1500));
        assert!((dense..slack * dense).contains(&proved), "{proved} {dense}");
        assert!(highest(19) < 0.7 * dense);
    }
}

#[test]
fn the_transfer_function_follows_the_pid_law_in_time_and_in_frequency() {
    let mut random = Random::new(4, "PID law");
    for case in 0..40 {
        let size = random.normal(4, 1).map(|value| (2.0 * value).exp());
        let [kp, ki, kd, tf] = [size[0], size[1] * f64::from(case % 2), size[2], size[3]];
        let (sample_time, controller) =
            (0.1, Pid::new([kp, ki, kd, tf], 0.1).unwrap().to_controller());
        let (mut law, mut integral, mut derivative, mut previous) =
            (controller.start(), 0.0, 0.0, 0.0);
        for &error in &random.normal(200, 1) {
            integral += ki * sample_time * error;
            derivative = (tf * derivative + kd * (error - previous)) / (tf + sample_time);
            previous = error;
            let expected = kp * error + integral + derivative;
            assert_relative_eq!(law(error), expected, epsilon = 1e-8 * size.sum());
        }
        for angle in [1e-9_f64, 1e-3, 3.0] {
            let s = 2.0 * (0.5 * angle).sin() * Complex::cis(0.5 * (PI - angle)) / sample_time;
            let expected = kp + ki / s + kd * s / (tf * s + 1.0);
            assert!((controller.response(angle) / expected - 1.0).norm() < 1e-10);
        }
    }
}
