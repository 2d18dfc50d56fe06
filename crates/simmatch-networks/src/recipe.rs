//! Setting a network up from text, with the papers' symbols as names.

use std::str::FromStr;

use crate::{Design, Layout, Method, Network, ParameterError, Real, Result, Schedule, Stop};

/// A network described by name, for command lines and configuration files.
///
/// ```
/// let mut recipe = simmatch_networks::Recipe::new("psp")?;
/// recipe.set("eta", "1/(100+t)")?;
/// recipe.set("solver", "gradient-flow")?;
/// let network = recipe.build::<f64>(10, Some(3))?;
/// assert_eq!(network.filter()?.shape(), (3, 10));
/// # Ok::<(), simmatch_networks::NetworkError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Recipe {
    design: Design,
    interneurons: Option<usize>,
    seed: u64,
    method: Option<Method>,
    stop: Stop,
}

enum Field<'a> {
    Number(&'a mut f64),
    Automatic(&'a mut Option<f64>),
    Flag(&'a mut bool),
    Rate(&'a mut Schedule),
    Cycles(&'a mut usize),
    Count(&'a mut Option<usize>),
    Seed(&'a mut u64),
    List(&'a mut Option<Vec<f64>>),
}

impl Recipe {
    /// The network of this name, with its default settings.
    ///
    /// # Errors
    /// If the name is not in [`Design::NAMES`].
    pub fn new(name: &str) -> Result<Self, ParameterError> {
        Ok(Self {
            design: Design::named(name)?,
            interneurons: None,
            seed: 0,
            method: None,
            stop: Stop::default(),
        })
    }

    /// The network with its settings so far.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// Sets `solver`, or one of [`Self::parameters`]. A solver's own settings follow the solver.
    ///
    /// # Errors
    /// If there is no such parameter, or the value has the wrong form. Ranges are checked on building.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), ParameterError> {
        fn parse<V: FromStr>(name: &str, allowed: &str, value: &str) -> Result<V, ParameterError> {
            value
                .trim()
                .to_lowercase()
                .parse()
                .map_err(|_| ParameterError::new(name, allowed, format!("{value:?}")))
        }
        if name == "solver" {
            let is_rectified = matches!(self.design, Design::Nsm(_));
            let value = if value == "direct" && is_rectified { "active-set" } else { value };
            return value.parse().map(|method| self.method = Some(method));
        }
        // Even where the paper sets no η, one may replace its schedule.
        if name == "eta" {
            return value.parse().map(|schedule| *self.design.rate_mut() = schedule);
        }
        let names: Vec<&str> = self.fields().iter().map(|(name, _)| *name).collect();
        let allowed = format!("one of {} for {}", names.join(", "), self.design.name());
        match self
            .fields()
            .into_iter()
            .find(|(known, _)| *known == name.replace('-', "_"))
            .map(|(_, field)| field)
        {
            Some(Field::Number(slot)) => *slot = parse(name, "a number", value)?,
            Some(Field::Automatic(slot)) => *slot = Some(parse(name, "a number", value)?),
            Some(Field::Flag(slot)) => {
                *slot = value == "1" || (value != "0" && parse(name, "true or false", value)?)
            }
            Some(Field::Rate(slot)) => *slot = value.parse()?,
            Some(Field::Cycles(slot)) => *slot = parse(name, "a whole number", value)?,
            Some(Field::Count(slot)) => *slot = Some(parse(name, "a whole number", value)?),
            Some(Field::Seed(slot)) => *slot = parse(name, "a whole number", value)?,
            Some(Field::List(slot)) => {
                let items = value.trim().trim_matches(['[', ']']).split(',');
                let numbers = items.map(|item| parse(name, "numbers with commas between", item));
                *slot = Some(numbers.collect::<Result<_, _>>()?);
            }
            None => {
                return Err(ParameterError::new(
                    "a parameter's name",
                    allowed,
                    format!("{name:?}"),
                ));
            }
        }
        Ok(())
    }

    /// Each parameter with its value. `auto` is one that follows from the network's size.
    pub fn parameters(&self) -> Vec<(&'static str, String)> {
        let show = |field| match field {
            Field::Number(value) | Field::Automatic(Some(value)) => value.to_string(),
            Field::Flag(value) => value.to_string(),
            Field::Rate(value) => value.to_string(),
            Field::Cycles(value) | Field::Count(Some(value)) => value.to_string(),
            Field::Seed(value) => value.to_string(),
            Field::List(Some(values)) => {
                values.iter().map(f64::to_string).collect::<Vec<_>>().join(",")
            }
            Field::Automatic(None) | Field::Count(None) | Field::List(None) => "auto".to_owned(),
        };
        self.clone().fields().into_iter().map(|(name, field)| (name, show(field))).collect()
    }

    /// Builds the network. `outputs` defaults to [`Design::default_outputs`].
    ///
    /// # Errors
    /// If a setting is out of range, or the solver does not apply.
    pub fn build<T: Real>(&self, inputs: usize, outputs: Option<usize>) -> Result<Network<T>> {
        let outputs = outputs.unwrap_or(self.design.default_outputs(inputs));
        let layout = Layout { inputs, outputs, interneurons: self.interneurons, seed: self.seed };
        let mut network = Network::new(self.design.clone(), layout)?;
        if let Some(method) = self.method {
            network.set_solver(method.solver_with(self.stop)?)?;
        }
        Ok(network)
    }

    fn fields(&mut self) -> Vec<(&'static str, Field<'_>)> {
        use Field::*;
        let interneurons = ("interneurons", Count(&mut self.interneurons));
        let (rate, mut fields) = match &mut self.design {
            Design::Oja(d) => (&mut d.rate, vec![]),
            Design::OjaNormalized(d) => (
                &mut d.rate,
                vec![("p", Number(&mut d.p)), ("first_order", Flag(&mut d.first_order))],
            ),
            Design::Subspace(d) => (&mut d.rate, vec![]),
            Design::Gha(d) => (&mut d.rate, vec![]),
            Design::Cmds(d) => (&mut d.rate, vec![("gamma", Number(&mut d.gamma))]),
            Design::Apex(d) => (&mut d.rate, vec![]),
            Design::Foldiak(d) => (&mut d.rate, vec![]),
            Design::AdaptivePca(d) => {
                let numbers =
                    [("alpha", &mut d.alpha), ("gamma", &mut d.gamma), ("rho", &mut d.rho)];
                (
                    &mut d.rate,
                    numbers
                        .map(|(name, slot)| (name, Number(slot)))
                        .into_iter()
                        .chain([interneurons])
                        .collect(),
                )
            }
            Design::AdaptiveWhitening(d) => {
                let numbers = [
                    ("alpha", &mut d.alpha),
                    ("beta", &mut d.beta),
                    ("gamma", &mut d.gamma),
                    ("rho", &mut d.rho),
                ];
                (
                    &mut d.rate,
                    numbers
                        .map(|(name, slot)| (name, Number(slot)))
                        .into_iter()
                        .chain([interneurons])
                        .collect(),
                )
            }
            Design::Psp(d) => (
                &mut d.rate,
                vec![("tau", Number(&mut d.tau)), ("autapse_free", Flag(&mut d.autapse_free))],
            ),
            Design::Psw(d) => (
                &mut d.rate,
                vec![("tau", Number(&mut d.tau)), ("autapse_free", Flag(&mut d.autapse_free))],
            ),
            Design::ZcaDirect(d) => (&mut d.rate, vec![]),
            Design::ZcaInterneuron(d) => (&mut d.rate, vec![interneurons]),
            Design::ZcaDecoupled(d) => {
                (&mut d.rate, vec![("nonnegative", Flag(&mut d.nonnegative)), interneurons])
            }
            Design::OjaWhitened(d) => (
                &mut d.rate,
                vec![
                    ("zeta", Rate(&mut d.feedforward_rate)),
                    ("direct", Flag(&mut d.direct)),
                    interneurons,
                ],
            ),
            Design::Nsm(d) => (
                &mut d.rate,
                vec![
                    ("tau", Number(&mut d.tau)),
                    ("alpha", Number(&mut d.alpha)),
                    ("ridge", Number(&mut d.ridge)),
                ],
            ),
            Design::BioCca(d) => {
                (&mut d.rate, vec![("tau", Number(&mut d.tau)), ("split", Count(&mut d.split))])
            }
            Design::BioSfa(d) => (&mut d.rate, vec![("tau", Number(&mut d.tau))]),
            Design::GainWhitening(d) => (&mut d.rate, vec![interneurons]),
            Design::OrderedPsp(d) => {
                (&mut d.rate, vec![("tau", Number(&mut d.tau)), ("scales", List(&mut d.scales))])
            }
        };
        match rate {
            Schedule::Activity { initial, beta } => {
                // The adaptive networks do not forget, and β means something else to one of them.
                let forgets = fields.iter().all(|(name, _)| *name != "alpha");
                fields.extend(
                    [("d0", Number(initial))]
                        .into_iter()
                        .chain(forgets.then_some(("beta", Number(beta)))),
                );
            }
            rate => fields.insert(0, ("eta", Rate(rate))),
        }
        fields.push(("seed", Seed(&mut self.seed)));
        match &mut self.method {
            None
            | Some(Method::Lu | Method::Cholesky | Method::TrackedInverse | Method::ActiveSet) => {
                return fields;
            }
            Some(Method::OverRelaxation { omega }) => fields.push(("omega", Number(omega))),
            Some(Method::WeightedJacobi { step } | Method::CoupledFlow { step }) => {
                fields.push(("step", Number(step)))
            }
            Some(Method::GradientFlow { step }) => fields.push(("step", Automatic(step))),
            Some(_) => {}
        }
        fields.extend([
            ("tolerance", Number(&mut self.stop.tolerance)),
            ("max_cycles", Cycles(&mut self.stop.max_cycles)),
        ]);
        fields
    }
}
