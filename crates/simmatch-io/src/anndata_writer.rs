//! The result of a PCA as an AnnData file with no `X`, in the fields that scanpy uses.

use std::collections::HashMap;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use hdf5_pure::{AttrValue, DatasetBuilder, EnumTypeBuilder, FileBuilder, GroupBuilder};

use crate::{Error, Output, Value};

/// Writes PCA scores as an AnnData file. It collects each row's labels and scores in memory, with
/// the scores in `f32`, and writes the file at the end. The first label is the row's name.
pub struct AnnDataWriter {
    output: Output,
    components: usize,
    scores: Vec<u8>,
    /// The rows' names end to end, and where each one ends.
    names: String,
    name_ends: Vec<usize>,
    /// The other labels.
    labels: Vec<Categorical>,
}

struct Categorical {
    name: String,
    categories: HashMap<String, i32>,
    codes: Vec<i32>,
}

/// One value for each row of `obs` or of `var`.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Annotation {
    Bool(Vec<bool>),
    I64(Vec<i64>),
    F32(Vec<f32>),
    F64(Vec<f64>),
}

/// What an [`AnnDataWriter`] needs to know of the model.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PcaFields {
    /// The names of the input's columns.
    pub var_names: Vec<String>,
    /// The columns of `var`.
    pub var: Vec<(String, Annotation)>,
    /// Further columns of `obs`.
    pub obs: Vec<(String, Annotation)>,
    /// `varm["PCs"]`, row after row: each input column's loading on each component.
    pub loadings: Vec<f64>,
    /// The variance along each component.
    pub variance: Vec<f64>,
    /// Each component's share of the total variance.
    pub variance_ratio: Vec<f64>,
    /// Whether the mean was subtracted.
    pub zero_center: bool,
}

impl AnnDataWriter {
    /// Whether a path's extension is that of an AnnData file.
    pub fn suits(path: &Path) -> bool {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("h5ad"))
    }

    /// Starts a file for this number of components. Each row has a name, and then these `labels`.
    ///
    /// # Errors
    /// If nothing can be written there.
    pub fn create(path: &Path, labels: &[String], components: usize) -> Result<Self, Error> {
        let empty = |name: &String| Categorical {
            name: name.clone(),
            categories: HashMap::new(),
            codes: Vec::new(),
        };
        Ok(Self {
            output: Output::create(path)?,
            components,
            scores: Vec::new(),
            names: String::new(),
            name_ends: Vec::new(),
            labels: labels.iter().map(empty).collect(),
        })
    }

    /// Adds one row.
    ///
    /// # Panics
    /// If it has another number of labels or scores than the file.
    pub fn add<T: Value>(&mut self, name: &str, labels: &[&str], scores: &[T]) {
        assert!(labels.len() == self.labels.len() && scores.len() == self.components);
        self.names.push_str(name);
        self.name_ends.push(self.names.len());
        for (column, &label) in self.labels.iter_mut().zip(labels) {
            let next = column.categories.len() as i32;
            let code = match column.categories.get(label) {
                _ if label.is_empty() => -1,
                Some(&code) => code,
                None => *column.categories.entry(label.to_owned()).or_insert(next),
            };
            column.codes.push(code);
        }
        self.scores.extend(scores.iter().flat_map(|&score| (score.into() as f32).to_le_bytes()));
    }

    /// Writes the file, and renames it to its path.
    ///
    /// # Errors
    /// If writing fails.
    pub fn finish(mut self, fields: PcaFields) -> Result<(), Error> {
        let file = self.build(fields);
        let mut buffered = BufWriter::new(&mut self.output);
        let written =
            file.finish_to(&mut buffered).map_err(io::Error::other).and_then(|()| buffered.flush());
        drop(buffered);
        written.map_err(|error| self.output.error(error))?;
        self.output.commit()
    }

    fn build(&mut self, fields: PcaFields) -> FileBuilder {
        let mut file = FileBuilder::new();
        encoding("anndata", "0.1.0", |key, value| file.set_attr(key, value));
        let (rows, components) = (self.name_ends.len() as u64, self.components as u64);

        let starts = [0].into_iter().chain(self.name_ends.iter().copied());
        let names: Vec<&str> =
            starts.zip(&self.name_ends).map(|(start, &end)| &self.names[start..end]).collect();
        let obs = table(file.create_group("obs"), &names, &self.labels, &fields.obs);
        let names: Vec<&str> = fields.var_names.iter().map(String::as_str).collect();
        let var = table(file.create_group("var"), &names, &[], &fields.var);

        let mut obsm = dictionary(file.create_group("obsm"));
        let scores = std::mem::take(&mut self.scores);
        array(&mut obsm, "X_pca")
            .with_raw_data(hdf5_pure::make_f32_type(), scores, rows * components)
            .with_shape(&[rows, components]);
        let mut varm = dictionary(file.create_group("varm"));
        array(&mut varm, "PCs")
            .with_f64_data(&fields.loadings)
            .with_shape(&[names.len() as u64, components]);

        let mut uns = dictionary(file.create_group("uns"));
        let mut pca = dictionary(uns.create_group("pca"));
        array(&mut pca, "variance").with_f64_data(&fields.variance);
        array(&mut pca, "variance_ratio").with_f64_data(&fields.variance_ratio);
        let mut params = dictionary(pca.create_group("params"));
        let has_mask = fields.var.iter().any(|(name, _)| name == "highly_variable");
        for (name, value) in
            [("zero_center", fields.zero_center), ("use_highly_variable", has_mask)]
        {
            booleans(dataset(&mut params, name, "numeric-scalar"), &[value]).with_shape(&[]);
        }
        if has_mask {
            dataset(&mut params, "mask_var", "string")
                .with_vlen_strings(&["highly_variable"])
                .with_shape(&[]);
        }
        pca.add_group(params.finish());
        uns.add_group(pca.finish());

        [obs, var, obsm, varm, uns].into_iter().for_each(|group| file.add_group(group.finish()));
        file
    }
}

fn table(
    mut group: GroupBuilder,
    index: &[&str],
    labels: &[Categorical],
    numbers: &[(String, Annotation)],
) -> GroupBuilder {
    encoding("dataframe", "0.2.0", |key, value| group.set_attr(key, value));
    group.set_attr("_index", AttrValue::VarLenString("_index".to_owned()));
    dataset(&mut group, "_index", "string-array").with_vlen_strings(index);

    let mut order = Vec::new();
    for (name, values) in numbers {
        let column = array(&mut group, &new_member(name, &mut order));
        match values {
            Annotation::Bool(values) => booleans(column, values),
            Annotation::I64(values) => column.with_i64_data(values),
            Annotation::F32(values) => column.with_f32_data(values),
            Annotation::F64(values) => column.with_f64_data(values),
        };
    }
    for label in labels {
        let mut column = group.create_group(&new_member(&label.name, &mut order));
        encoding("categorical", "0.2.0", |key, value| column.set_attr(key, value));
        column.set_attr("ordered", AttrValue::U8(0));
        let mut categories: Vec<&str> = label.categories.keys().map(String::as_str).collect();
        categories.sort_by_key(|&category| label.categories[category]);
        dataset(&mut column, "categories", "string-array").with_vlen_strings(&categories);
        array(&mut column, "codes").with_i32_data(&label.codes);
        group.add_group(column.finish());
    }
    group.set_attr("column-order", AttrValue::VarLenStringArray(order));
    group
}

/// A column's name as a member of a group may have it: no path, and none that is `taken`.
fn new_member(name: &str, taken: &mut Vec<String>) -> String {
    let mut member = name.replace(['/', '\0'], "_");
    while taken.contains(&member) || ["", ".", "_index"].contains(&member.as_str()) {
        member.push('_');
    }
    taken.push(member.clone());
    member
}

fn dictionary(mut group: GroupBuilder) -> GroupBuilder {
    encoding("dict", "0.1.0", |key, value| group.set_attr(key, value));
    group
}

fn array<'a>(group: &'a mut GroupBuilder, name: &str) -> &'a mut DatasetBuilder {
    dataset(group, name, "array")
}

fn dataset<'a>(group: &'a mut GroupBuilder, name: &str, kind: &str) -> &'a mut DatasetBuilder {
    let dataset = group.create_dataset(name);
    encoding(kind, "0.2.0", |key, value| _ = dataset.set_attr(key, value));
    dataset
}

/// The enumeration that h5py reads as NumPy's `bool`.
fn booleans<'a>(dataset: &'a mut DatasetBuilder, values: &[bool]) -> &'a mut DatasetBuilder {
    let kind =
        EnumTypeBuilder::with_base(hdf5_pure::make_i8_type()).value("FALSE", 0).value("TRUE", 1);
    let bytes: Vec<u8> = values.iter().map(|&value| value.into()).collect();
    dataset.with_enum_u8_data(kind.build().expect("0 and 1 fit in a byte"), &bytes)
}

/// The two attributes by which anndata knows how to read an element.
fn encoding(kind: &str, version: &str, mut set: impl FnMut(&str, AttrValue)) {
    set("encoding-type", AttrValue::VarLenString(kind.to_owned()));
    set("encoding-version", AttrValue::VarLenString(version.to_owned()));
}
