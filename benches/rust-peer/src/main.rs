//! Times scirs2-transform's CCIPCA: `rust-peer ROWS COMPONENTS WIDTH K`.
//!
//! Both files hold raw `f64`, row after row. It prints the seconds that the fit took.

use std::error::Error;
use std::time::Instant;

use scirs2_core::ndarray::Array1;
// The peer's file looks for this at the crate's root.
use scirs2_transform::error;

include!(concat!(env!("OUT_DIR"), "/peer.rs"));

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [input, output, width, k] = &arguments[..] else {
        return Err("usage: rust-peer ROWS COMPONENTS WIDTH K".into());
    };
    let (width, k): (usize, usize) = (width.parse()?, k.parse()?);
    let values: Vec<f64> = std::fs::read(input)?
        .as_chunks()
        .0
        .iter()
        .map(|bytes| f64::from_ne_bytes(*bytes))
        .collect();
    let started = Instant::now();
    let rate = streaming_pca::LearningRateSchedule::InverseT { eta0: 2.0 };
    let mut pca = streaming_pca::CCIPCA::new(width, k, rate, true)?;
    for row in values.chunks(width) {
        pca.update(&Array1::from(row.to_vec()))?;
    }
    let components = pca.components();
    println!("{}", started.elapsed().as_secs_f64());
    Ok(std::fs::write(
        output,
        components.iter().flat_map(|value| value.to_ne_bytes()).collect::<Vec<u8>>(),
    )?)
}
