//! The nuisance regressors, against simulated disturbances.

use crate::Random;
use crate::output_error::model::nuisance::count_planned_regressors;
use crate::output_error::{ErrorFilter, Nuisance, Record, Records, TransferModel};

#[test]
fn each_term_is_projected_out_only_if_it_is_listed() {
    let plant = TransferModel::new(&[1.0, -1.5, 0.56], &[vec![0.3]], &[1]).unwrap();
    let load = crate::Matrix::from_fn(1, 200, |_, row| f64::from(row >= 69));
    let load_response = plant.simulate(&load).unwrap();
    let get_disturbance = |term: Nuisance, record: usize, row: usize| match term {
        Nuisance::Offset => 4.0,
        Nuisance::RecordOffsets => [4.0, -3.0][record],
        Nuisance::Trend => [4.0, -3.0][record] * (1.0 + 0.1 * row as f64),
        Nuisance::LoadStep { .. } => record as f64 * load_response[row],
    };
    let load_step = Nuisance::LoadStep { record: 1, row: 70 };
    for term in [Nuisance::Offset, Nuisance::RecordOffsets, Nuisance::Trend, load_step] {
        let build_record = |index: usize| {
            let input = Random::new(index as u64, "nuisance").normal(1, 200);
            let response = plant.simulate(&input).unwrap().into_iter().enumerate();
            let output = response.map(|(row, value)| value + get_disturbance(term, index, row));
            Record::new(input, output.collect()).unwrap()
        };
        let records = Records::new(vec![build_record(0), build_record(1)], false).unwrap();
        assert!(records.get_residual_rms(&plant).unwrap() > 0.1, "{term:?}");
        for corners in [[0.0, 4.0], [0.0, 0.5], [0.02, 0.5]] {
            let filtered = records.clone().with_filter(ErrorFilter::new(corners).unwrap());
            let rms = filtered.with_nuisances([term]).get_residual_rms(&plant).unwrap();
            assert!(rms < 1e-9, "{term:?} after {corners:?}: {rms}");
        }
        assert_eq!(
            count_planned_regressors(&[term], ErrorFilter::default()).is_err(),
            term.is_load_step()
        );
    }
}
