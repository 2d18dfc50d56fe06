//! Times scirs2-transform's `IncrementalPCA`: `rust-peer ROWS COMPONENTS WIDTH K BATCH`.
//!
//! Both files hold raw `f64`, row after row. It prints the seconds that the fit took.

use std::error::Error;
use std::time::Instant;

use scirs2_core::ndarray::Array2;
use scirs2_transform::online::IncrementalPCA;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [input, output, width, k, batch] = &arguments[..] else {
        return Err("usage: rust-peer ROWS COMPONENTS WIDTH K BATCH".into());
    };
    let (width, k, batch): (usize, usize, usize) = (width.parse()?, k.parse()?, batch.parse()?);
    let values: Vec<f64> = std::fs::read(input)?.as_chunks().0.iter().map(|bytes| f64::from_ne_bytes(*bytes)).collect();
    let started = Instant::now();
    let mut pca = IncrementalPCA::new(k, Some(batch));
    for rows in values.chunks(batch * width) {
        pca.partial_fit(&Array2::from_shape_vec((rows.len() / width, width), rows.to_vec())?)?;
    }
    println!("{}", started.elapsed().as_secs_f64());
    let components = pca.get_components().ok_or("no components")?;
    Ok(std::fs::write(output, components.iter().flat_map(|value| value.to_ne_bytes()).collect::<Vec<u8>>())?)
}
