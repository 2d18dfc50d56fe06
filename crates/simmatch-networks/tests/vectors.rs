//! Every network against an independent NumPy run, on each path and with each solver.

use serde_json::Value;
use simmatch_networks::*;

struct Case {
    name: String,
    json: Value,
}

fn cases() -> Vec<Case> {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/vectors")).unwrap();
    let read = |path: std::path::PathBuf| Case {
        name: path.file_stem().unwrap().to_str().unwrap().to_owned(),
        json: serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap(),
    };
    let cases: Vec<Case> = files.map(|file| read(file.unwrap().path())).collect();
    assert!(
        Design::NAMES.iter().all(|name| cases.iter().any(|case| case.json["network"] == *name))
    );
    cases
}

fn matrix<T: Real>(json: &Value) -> Matrix<T> {
    let rows = if json[0].is_array() { json.clone() } else { Value::Array(vec![json.clone()]) };
    serde_json::from_value(rows).unwrap()
}

impl Case {
    fn weights<T: Real>(&self, when: &str) -> Vec<(&'static str, Matrix<T>)> {
        let whitens =
            ["zca", "oja-whitened", "gain"].iter().any(|start| self.name.starts_with(start));
        let name = |symbol: &str| match symbol {
            "W" if whitens => "from_interneurons",
            "W" | "V" | "Wyx" => "feedforward",
            "M" | "Wyy" => "lateral",
            "A" | "Wyz" => "from_interneurons",
            "B" | "Wzy" => "to_interneurons",
            "Wzz" => "interneuron_lateral",
            "D" | "Dy" => "cumulative_activity",
            "Dz" => "interneuron_cumulative_activity",
            "b" => "bias",
            "g" => "gains",
            _ => panic!("unknown weights {symbol}"),
        };
        self.json[when]
            .as_object()
            .unwrap()
            .iter()
            .map(|(symbol, json)| (name(symbol), matrix(json)))
            .collect()
    }

    fn is_rectified(&self) -> bool {
        self.json["network"] == "nsm"
    }

    fn recipe(&self) -> Recipe {
        let mut recipe = Recipe::new(self.json["network"].as_str().unwrap()).unwrap();
        for (name, value) in self.json["params"].as_object().unwrap() {
            recipe.set(name, &value.to_string()).unwrap();
        }
        if let Some((_, weights)) =
            self.weights::<f64>("initial").iter().find(|(name, _)| *name == "from_interneurons")
        {
            recipe.set("interneurons", &weights.cols().to_string()).unwrap();
        }
        if self.name == "oja-whitened.direct" {
            recipe.set("direct", "true").unwrap();
        }
        recipe
    }

    fn network<T: Real>(&self) -> Network<T> {
        let mut network =
            self.recipe().build(5, Some(matrix::<T>(&self.json["outputs"]).cols())).unwrap();
        network.set_weights(self.weights("initial")).unwrap();
        network
    }

    fn assert_close<T: Real>(&self, actual: &[T], expected: &Matrix<T>, tolerance: f64) {
        assert_eq!(actual.len(), expected.to_vec().len());
        for (&a, e) in actual.iter().zip(expected.to_vec()) {
            assert!((a - e).abs().as_f64() <= tolerance, "{}: {a} is not {e}", self.name);
        }
    }

    fn check_outputs<T: Real>(
        &self,
        network: &mut Network<T>,
        tolerance: f64,
    ) -> Result<(), NetworkError> {
        let expected = matrix(&self.json["outputs"]);
        let mut outputs = vec![T::nan(); expected.to_vec().len()];
        network.run(&matrix(&self.json["inputs"]).to_vec(), &mut outputs)?;
        self.assert_close(&outputs, &expected, tolerance);
        Ok(())
    }

    fn check<T: Real>(&self, mut network: Network<T>, tolerance: f64) -> Result<(), NetworkError> {
        self.check_outputs(&mut network, tolerance)?;
        let unrecorded = match self.name.as_str() {
            "nsm" => ["bias", "peak_activity"].len(),
            "nsm.tiling" => ["peak_activity"].len(),
            "bio-sfa" => ["last_input"].len(),
            _ => 0,
        };
        assert_eq!(network.weights().len(), self.weights::<T>("final").len() + unrecorded);
        for (name, expected) in self.weights("final") {
            self.assert_close(&network.weight(name).unwrap().to_vec(), &expected, tolerance);
        }
        Ok(())
    }
}

#[test]
fn both_paths_match_in_both_precisions() {
    for case in cases() {
        for path in [Path::PerSample, Path::Block(5), Path::Block(12)] {
            let (mut double, mut single) = (case.network::<f64>(), case.network::<f32>());
            double.set_path(path);
            single.set_path(path);
            case.check(double, 1e-10).unwrap();
            case.check(single, 2e-4).unwrap();
        }
    }
}

#[test]
fn every_solver_matches_wherever_it_applies() {
    let symmetric = [
        "cmds",
        "psp",
        "psw",
        "zca-direct",
        "zca-interneuron",
        "oja-whitened.direct",
        "oja-whitened.interneuron",
        "bio-cca",
        "bio-sfa",
        "gain-whitening",
    ];
    let tracked = ["psp", "zca-interneuron", "oja-whitened.interneuron", "bio-cca", "bio-sfa"];
    for case in cases() {
        let interneurons = !case.network::<f64>().interneuron_activity().is_empty();
        for &(name, method) in Method::NAMED {
            let mut network = case.network::<f64>();
            let applies = match name {
                _ if network.solver().is_none() => false,
                "lu" => !case.is_rectified(),
                "active-set" if case.is_rectified() => true,
                "conjugate-gradient" | "cholesky" | "active-set" => {
                    symmetric.contains(&case.name.as_str())
                }
                "tracked-inverse" => tracked.contains(&case.name.as_str()),
                "coupled-flow" => interneurons,
                _ => true,
            };
            let set = network.set_solver(
                method.solver_with(Stop { tolerance: 1e-12, ..Stop::default() }).unwrap(),
            );
            assert_eq!(set.is_ok(), applies, "{name} on {}", case.name);
            let direct = ["lu", "cholesky", "tracked-inverse", "active-set"].contains(&name);
            if let Err(error) = case.check(network, if direct { 1e-10 } else { 1e-8 }) {
                // Full steps need weak coupling, which these weights do not all have.
                let may_diverge = name == "jacobi"
                    || (case.name.starts_with("adaptive")
                        && ["coordinate-descent", "over-relaxation"].contains(&name));
                assert!(
                    may_diverge && matches!(error, NetworkError::Unstable { .. }),
                    "{name} on {}: {error}",
                    case.name
                );
            }
        }
    }
}

#[test]
fn the_default_frame_and_scales_are_those_of_the_vectors() {
    for case in cases() {
        let recipe = Recipe::new(case.json["network"].as_str().unwrap()).unwrap();
        if case.name == "gain-whitening" {
            case.check(with_rate_of_vectors(recipe), 1e-10).unwrap();
        } else if case.name == "ordered-psp" {
            let mut network = with_rate_of_vectors(recipe);
            network.set_weights(case.weights("initial")).unwrap();
            case.check(network, 1e-10).unwrap();
        }
    }
}

fn with_rate_of_vectors(mut recipe: Recipe) -> Network<f64> {
    recipe.set("eta", "0.02").unwrap();
    recipe.build(5, None).unwrap()
}

#[test]
fn autapse_free_forms_have_the_same_outputs() {
    for case in cases().iter().filter(|case| case.name.starts_with("ps")) {
        let symmetric = case.network::<f64>();
        let (w, m) =
            (symmetric.weight("feedforward").unwrap(), symmetric.weight("lateral").unwrap());
        for (solver, path) in
            [("coordinate-descent", Path::PerSample), ("cholesky", Path::Block(5))]
        {
            let mut recipe = case.recipe();
            recipe.set("autapse_free", "true").unwrap();
            let mut network = recipe.build::<f64>(5, Some(3)).unwrap();
            network.set_path(path);
            network
                .set_solver(
                    solver
                        .parse::<Method>()
                        .unwrap()
                        .solver_with(Stop { tolerance: 1e-12, ..Stop::default() })
                        .unwrap(),
                )
                .unwrap();
            let weights = [
                ("feedforward", Matrix::from_fn(3, 5, |i, j| w[(i, j)] / m[(i, i)])),
                (
                    "lateral",
                    Matrix::from_fn(3, 3, |i, j| if i == j { 0.0 } else { m[(i, j)] / m[(i, i)] }),
                ),
                ("self_inhibition", Matrix::from_fn(1, 3, |_, i| m[(i, i)])),
            ];
            network.set_weights(weights).unwrap();
            case.check_outputs(&mut network, 1e-8).unwrap();
        }
    }
}

#[test]
fn the_filter_predicts_each_output_and_serde_loses_nothing() {
    for case in cases() {
        let (mut network, outputs) = (case.network::<f64>(), matrix::<f64>(&case.json["outputs"]));
        for (input, expected) in matrix(&case.json["inputs"]).iter_rows().zip(outputs.iter_rows()) {
            network = serde_json::from_str(&serde_json::to_string(&network).unwrap()).unwrap();
            let (expected, mut predicted) = (Matrix::from_rows(&[expected]), expected.to_vec());
            if case.is_rectified() {
                assert_eq!(network.filter(), Err(NetworkError::NotLinear));
            } else {
                network.filter().unwrap().multiply_vector(input, &mut predicted);
                case.assert_close(&predicted, &expected, 1e-10);
            }
            case.assert_close(network.step(input).unwrap(), &expected, 1e-10);
        }
        assert_eq!(network.samples_seen(), 12);
    }
}
