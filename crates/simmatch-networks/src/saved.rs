//! A network under serde. Loading builds it again, so it passes every check that a new one does.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::{Design, Layout, Matrix, Method, Network, ParameterError, Real, Result, Stop};

#[derive(Serialize, Deserialize)]
#[serde(bound = "T: Real")]
struct Saved<T: Real> {
    design: Design,
    layout: Layout,
    solver: Option<(Method, Stop)>,
    samples: u64,
    weights: Vec<(String, Matrix<T>)>,
}

impl<T: Real> Saved<T> {
    fn restore(self) -> Result<Network<T>> {
        let mut network = Network::new(self.design, self.layout)?;
        let missing = network
            .weights()
            .into_iter()
            .find(|(name, _)| self.weights.iter().all(|(saved, _)| saved != name));
        if let Some((name, _)) = missing {
            return Err(ParameterError::new(name, "among the saved weights", "missing").into());
        }
        network.set_weights(self.weights)?;
        if let Some((method, stop)) = self.solver {
            network.set_solver(method.solver_with(stop)?)?;
        }
        network.set_samples_seen(self.samples);
        Ok(network)
    }
}

impl<T: Real> Serialize for Network<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let custom = || {
            ser::Error::custom(
                "a network with a custom architecture, rule or solver cannot be serialised",
            )
        };
        let saved = Saved {
            design: self.design.clone().ok_or_else(custom)?,
            layout: self.layout,
            solver: self.solver().map(|solver| solver.method().ok_or_else(custom)).transpose()?,
            samples: self.samples_seen(),
            weights: self
                .weights()
                .into_iter()
                .map(|(name, matrix)| (name.to_owned(), matrix))
                .collect(),
        };
        saved.serialize(serializer)
    }
}

impl<'de, T: Real> Deserialize<'de> for Network<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Saved::deserialize(deserializer)?.restore().map_err(de::Error::custom)
    }
}
