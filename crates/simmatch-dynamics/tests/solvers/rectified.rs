//! Nonnegative systems, and iterations that are not linear.

use simmatch_dynamics::*;

const SIZE: usize = 6;

/// A Gram matrix of the given rank plus a ridge, and a drive in its range, with mixed signs.
fn problem(case: usize, rank: usize, ridge: f64) -> (Matrix<f64>, Vec<f64>) {
    let noise = |place: usize| (((100 * case + place) as f64).powi(2) * 0.37).sin();
    let features = Matrix::from_fn(SIZE, rank, |i, j| noise(i * rank + j));
    let mut matrix = Matrix::zeros(SIZE, SIZE);
    matrix.add_dots(&features, &features);
    matrix.add_to_diagonal(ridge);

    let input: Vec<f64> = (0..rank).map(|j| noise(90 + j)).collect();
    let mut drive = vec![0.0; SIZE];
    features.multiply_vector(&input, &mut drive);
    (matrix, drive)
}

fn cost(matrix: &Matrix<f64>, drive: &[f64], activity: &[f64]) -> f64 {
    let mut inhibition = vec![0.0; SIZE];
    matrix.multiply_vector(activity, &mut inhibition);
    (0..SIZE).map(|i| activity[i] * (inhibition[i] / 2.0 - drive[i])).sum()
}

/// The best of the linear solutions for every set of at most `rank` firing neurons.
fn by_trying_all(matrix: &Matrix<f64>, drive: &[f64], rank: usize) -> Vec<f64> {
    let solution = |set: u32| {
        let fires = |i: usize| set >> i & 1 == 1;
        let entry = |i, j| if fires(i) && fires(j) { matrix[(i, j)] } else { f64::from(i == j) };
        let side = Matrix::from_fn(SIZE, 1, |i, _| if fires(i) { drive[i] } else { 0.0 });
        Matrix::from_fn(SIZE, SIZE, entry).solved(side).unwrap().to_vec()
    };
    (0..1_u32 << SIZE)
        .filter(|set| set.count_ones() as usize <= rank)
        .map(solution)
        .filter(|activity| activity.iter().all(|&value| value >= 0.0))
        .min_by(|a, b| cost(matrix, drive, a).total_cmp(&cost(matrix, drive, b)))
        .unwrap()
}

fn settle<T: Real>(
    method: Method,
    matrix: &Matrix<f64>,
    drive: &[f64],
) -> Result<Vec<f64>, SettleError> {
    let mut solver = method.solver_with(Stop { tolerance: 1e-13, ..Stop::default() }).unwrap();
    let matrix = Matrix::<T>::from_view(matrix.view());
    let drive: Vec<T> = drive.iter().map(|&value| T::of(value)).collect();
    let mut activity = vec![T::nan(); drive.len()];
    solver.settle(System::new(&matrix).nonnegative(), &drive, &mut activity)?;
    Ok(activity.iter().map(|value| value.as_f64()).collect())
}

#[test]
fn each_solver_finds_the_nonnegative_optimum_or_refuses() {
    // Full Jacobi steps need weaker coupling than these systems have.
    let methods = Method::NAMED.iter().filter(|(name, _)| *name != "jacobi");
    for (case, &(name, method)) in (0..300).zip(methods.cycle()) {
        let (matrix, drive) = problem(case, SIZE, 0.5);
        let outcome = settle::<f64>(method, &matrix, &drive);

        if ["conjugate-gradient", "cholesky", "lu", "tracked-inverse"].contains(&name) {
            assert_eq!(outcome, Err(SettleError::CannotRectify));
            continue;
        }
        for (actual, best) in outcome.unwrap().iter().zip(by_trying_all(&matrix, &drive, SIZE)) {
            assert!((actual - best).abs() < 1e-9, "{name}, case {case}: {actual} is not {best}");
        }
    }
}

#[test]
fn the_active_set_copes_with_more_neurons_than_dimensions() {
    for case in 0..300 {
        let (matrix, drive) = problem(case, 3, 0.0);
        let least = cost(&matrix, &drive, &by_trying_all(&matrix, &drive, 3));
        let double = settle::<f64>(Method::ActiveSet, &matrix, &drive).unwrap();
        let single = settle::<f32>(Method::ActiveSet, &matrix, &drive).unwrap();

        assert!(double.iter().chain(&single).all(|&value| value >= 0.0));
        assert!(cost(&matrix, &drive, &double) < least + 1e-9, "case {case}");
        assert!(cost(&matrix, &drive, &single) < least + 1e-3, "case {case}");
    }
}

#[test]
fn silence_is_an_answer_and_nan_is_not() {
    let identity = Matrix::identity(2);
    for &(name, method) in Method::NAMED {
        if method.solver::<f64>().unwrap().can_rectify() {
            assert_eq!(settle::<f64>(method, &identity, &[-1.0, -2.0]), Ok(vec![0.0; 2]), "{name}");
            let outcome = settle::<f64>(method, &identity, &[-1.0, f64::NAN]);
            assert_eq!(outcome, Err(SettleError::Diverged), "{name}");
        }
    }

    let one_faded = Matrix::from_rows(&[[2.0, 0.0], [0.0, 0.0]]);
    let unbounded = Matrix::from_rows(&[[1.0, -2.0], [-2.0, 1.0]]);
    for method in [Method::ActiveSet, Method::CoordinateDescent] {
        let activity = settle::<f64>(method, &one_faded, &[1.0, 0.0]).unwrap();
        assert!((activity[0] - 0.5).abs() < 1e-15 && activity[1] == 0.0);
        assert!(settle::<f64>(method, &unbounded, &[1.0, 1.0]).is_err());
    }
}

/// One neuron whose potential nears its drive by `step` a cycle, and which fires above 1.
#[derive(Clone, Debug)]
struct Integrator {
    step: f32,
    potential: f32,
    gap: f32,
}

impl Iteration<f32> for Integrator {
    fn cycle(
        &mut self,
        _: System<'_, f32>,
        drive: &[f32],
        _: &[f32],
        activity: &mut [f32],
    ) -> Result<(), SettleError> {
        self.gap = 1.0 - self.potential / drive[0];
        self.potential += self.step * (drive[0] - self.potential);
        activity[0] = (self.potential - 1.0).max(0.0);
        Ok(())
    }

    fn is_moving(&self) -> bool {
        self.gap > 1e-5
    }
}

#[test]
fn a_threshold_sees_the_drive_as_it_is() {
    let settle = |step: f32, drive: f32| {
        let neuron = Integrator { step, potential: 0.0, gap: 1.0 };
        let mut solver = Iterative::new(neuron, Stop::default()).unwrap();
        let mut activity = [f32::NAN];
        solver.settle(System::new(&Matrix::identity(1)), &[drive], &mut activity).unwrap();
        (activity[0], solver.cycles().unwrap())
    };
    assert_eq!(settle(1.0, 5.0), (4.0, 2));
    assert_eq!(settle(1.0, 0.5), (0.0, 2));
    assert_eq!(settle(1.0, 1e30), (1e30, 2));
    assert_eq!(settle(1.0, 0.0), (0.0, 0));

    // It is silent for its first ten cycles.
    assert!((settle(0.1, 1.5).0 - 0.5).abs() < 1e-4);
}
