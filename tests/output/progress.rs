use std::ops::ControlFlow::{self, Break, Continue};

use pnode::{ErrorKind, Progress};

use crate::{SOLVER, Spring, sampler, solve, swing};

fn stop_half_way(progress: Progress) -> ControlFlow<()> {
    if progress.fraction < 0.5 { Continue(()) } else { Break(()) }
}

#[test]
fn each_step_is_reported_and_watching_changes_nothing() {
    for (from, to) in [(1.0, 3.0), (1.0, -1.0)] {
        let mut reports = Vec::new();
        let watch = |progress| {
            reports.push(progress);
            Continue(())
        };
        let solution = swing(from, to).solve_with_progress(SOLVER, watch).unwrap();
        assert_eq!(solution.to_csv(), solve(swing(from, to)).to_csv());
        assert_eq!(reports.len(), solution.stats().steps);
        for (k, (report, &t)) in reports.iter().zip(&solution.times()[1..]).enumerate() {
            assert_eq!((report.steps, report.t, report.fraction), (k + 1, t, (t - from) / (to - from)));
        }
    }
}

#[test]
fn cancelling_keeps_what_was_computed() {
    let error = swing(0.0, 4.0).solve_with_progress(SOLVER, stop_half_way).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    let part = error.partial::<2>().unwrap();
    let [.., before, reached] = part.times()[..] else { panic!("no steps were kept") };
    assert!(before < 2.0 && 2.0 <= reached);
    assert!(error.to_string().contains(&format!("{reached:?}")), "{error}");
    assert!((part.at(1.5).unwrap().mean()[0] - 1.5_f64.cos()).abs() < 1e-5);
    assert!(part.at(3.0).is_err());
}

#[test]
fn cancelling_keeps_the_saved_times_that_were_reached() {
    let error = swing(0.0, 4.0).save_at([0.5, 1.5, 3.5]).solve_with_progress(SOLVER, stop_half_way).unwrap_err();
    assert_eq!(error.partial::<2>().unwrap().times(), [0.5, 1.5]);
}

#[test]
fn a_sampling_solver_can_be_cancelled() {
    let error = swing(0.0, 1.0).fixed_step(0.25).solve_with_progress(sampler(), stop_half_way).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert_eq!(error.partial_particles::<2>().unwrap().times(), [0.0, 0.25, 0.5]);
}

#[test]
fn an_ensemble_counts_its_members_and_can_be_cancelled() {
    let ensemble =
        swing(0.0, 1.0).ensemble((1..=500).map(|k| (Spring { stiffness: f64::from(k) / 500.0 }, [1.0, 0.0])));
    let mut reports = Vec::new();
    let ends = ensemble.solve_final_with_progress(SOLVER, |progress| {
        reports.push((progress.done, progress.fraction));
        Continue(())
    });
    assert!(ends.iter().all(Result::is_ok) && reports.is_sorted());
    assert_eq!(reports.last(), Some(&(500, 1.0)));

    let solutions =
        ensemble.solve_with_progress(SOLVER, |progress| if progress.done < 3 { Continue(()) } else { Break(()) });
    let cancelled =
        solutions.iter().filter(|solution| solution.as_ref().is_err_and(|error| error.kind() == ErrorKind::Cancelled));
    let solved = solutions.iter().flatten().count();
    assert!((3..3 + rayon::current_num_threads()).contains(&solved) && cancelled.count() == 500 - solved, "{solved}");
}
