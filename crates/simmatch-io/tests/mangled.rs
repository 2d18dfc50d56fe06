//! Damaged input never panics, hangs or takes much memory.
#![allow(unsafe_code)] // An allocator cannot be written without it.

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use common::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use simmatch_io::{Arrival, MAX_LINE_BYTES};

struct Watching;

thread_local!(static LARGEST: Cell<usize> = const { Cell::new(0) });

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Watching {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.set(LARGEST.get().max(layout.size()));
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watching = Watching;

/// The matrix [[0, 5], [6, 7]], or its transpose, as `scipy.sparse.save_npz` lays it out.
#[cfg(feature = "zip")]
fn sparse_archive(format: &[u8]) -> Vec<u8> {
    let vector = |values: &[u8]| npy("'|u1'", "False", &format!("({},)", values.len()), values);
    zip(&[
        ("format.npy", &npy("'|S3'", "False", "()", format)),
        ("shape.npy", &vector(&[2, 2])),
        ("data.npy", &vector(&[5, 6, 7])),
        ("indptr.npy", &vector(&[0, 1, 3])),
        ("indices.npy", &vector(&[1, 0, 1])),
        ("row.npy", &vector(&[0, 1, 1])),
        ("col.npy", &vector(&[1, 0, 1])),
    ])
}

#[cfg(feature = "safetensors")]
fn tensors() -> Vec<u8> {
    let header = br#"{"w":{"dtype":"BF16","shape":[3,2],"data_offsets":[0,12]},"b":{"dtype":"U8","shape":[2],"data_offsets":[12,14]}}"#;
    [&(header.len() as u64).to_le_bytes()[..], header, &[7; 14]].concat()
}

#[test]
#[cfg(all(feature = "zip", feature = "safetensors"))]
fn the_archives_and_tensors_are_sound_before_they_are_mangled() {
    assert_eq!(read(sparse_archive(b"csr")).values, [0.0, 5.0, 6.0, 7.0]);
    assert_eq!(read(sparse_archive(b"coo")).values, [0.0, 5.0, 6.0, 7.0]);
    assert_eq!(read(sparse_archive(b"csc")).values, [0.0, 6.0, 5.0, 7.0]);
    assert_eq!(read(tensors()).values.len(), 6);
}

fn samples() -> Vec<Vec<u8>> {
    let text = b"sep=;\nTitle\n;name;x;y\n;;kg;m\n0;\"a;\"\"b\";1,5;2\r\n1;c;3;4.000,5\n# end\nTotal;;4;6\n";
    let plain = [
        &text[..],
        b"1 2 3\n4 5 6\n",
        b"\xff\xfe1\0,\x002\0\n\0",
        b"a,b\n1,2\n3,4",
        b"\0\0\x08\x02\0\0\0\x02\0\0\0\x02abcd",
        b"# by x\n#id,a,b\nLot 7 # B,1,2 # c\n\"# 1, l\",#NA,4\n#7,\\N,True\nx,(1.50),6\n",
        b"4 2\na 1 2\n\" 3 5\n# 4 1\n\" 9 9",
        b"s,400,402,404\n7|8|3,.1,,.3\n1|2,.2,.1,.5\n",
        b"%%MatrixMarket matrix coordinate real general\n% c\n3 2 3\n3 1 1.5\n1 2 2\n2 2 -1\n",
        b"%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 3\n",
        b"%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n2\n3\n",
    ];
    let mut samples = plain.map(<[u8]>::to_vec).to_vec();
    samples.extend([
        npy("'<f4'", "False", "(3, 2)", &[7; 24]),
        npy("'>i2'", "True", "(2, 3, 2)", &[7; 24]),
        npy("'float32'", "False", "(3, 2)", &[7; 24]),
        gzip(text),
        [gzip(b"1,2\n"), vec![0; 5], gzip(b"3,4\n"), vec![0; 5]].concat(),
    ]);
    #[cfg(feature = "zip")]
    samples.push(zip(&[("README", b"x"), ("t.csv", b"a,b\n1,2\n")]));
    #[cfg(feature = "zip")]
    samples.extend([sparse_archive(b"csr"), sparse_archive(b"csc"), sparse_archive(b"coo")]);
    #[cfg(feature = "safetensors")]
    samples.push(tensors());
    #[cfg(feature = "zstd")]
    samples.push(zstd(text));
    #[cfg(feature = "parquet")]
    samples.extend([typed::spark_vectors(1), typed::typed_labels([1, 2])]);
    #[cfg(feature = "parquet")]
    for compression in
        [parquet::basic::Compression::UNCOMPRESSED, parquet::basic::Compression::SNAPPY]
    {
        samples.extend([
            parquet_file(&[], compression),
            parquet_file(&[&[1.0, 2.0], &[3.0, 4.0]], compression),
        ]);
    }
    samples
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn mangled_input_is_read_or_refused(
        mut bytes in prop::sample::select(samples()),
        edits in prop::collection::vec((0..4u8, any::<prop::sample::Index>(), prop_oneof![any::<u8>(), prop::sample::select(&b"\"\n\r,;# .09\xff"[..])]), 1..5),
        live: bool,
        keep_missing: bool,
        transpose in prop::bool::weighted(0.2),
        header in prop::option::weighted(0.2, any::<bool>()),
    ) {
        for (edit, at, byte) in edits {
            let at = at.index(bytes.len() + 1);
            match edit {
                0 => bytes.insert(at, byte),
                1 if byte < 64 => bytes.truncate(at),
                2 if byte % 2 == 0 => bytes.iter_mut().skip(at).take(4).for_each(|old| *old = byte | 0x81),
                _ => bytes.iter_mut().skip(at).take(1).for_each(|old| *old = byte),
            }
        }
        LARGEST.set(0);
        let table = read_with(&bytes, if live { Arrival::Live } else { Arrival::Whole }, |options| (options.keep_missing, options.header, options.transpose) = (keep_missing, header, transpose));
        prop_assert!(LARGEST.get() <= MAX_LINE_BYTES, "{} bytes at once", LARGEST.get());
        prop_assert!(keep_missing || table.iter().flat_map(|table| &table.values).all(|value| value.is_finite()));
    }
}
