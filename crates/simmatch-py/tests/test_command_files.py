"""The command reads the text, arrays and archives that Python's libraries write."""

import gzip
import io
import os
import sys
import tempfile
import zipfile

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.io
import scipy.sparse
from command import assert_fits, error, labels, numbers, output, run

X = numbers(100, 3)
FRAME = pd.DataFrame(X, columns=["a", "b", "c"])


@pytest.mark.parametrize("label", ["Lot 7 # B", "# 1, left", "#7", "76|8|3|96|60", '"', "a\nb"])
@pytest.mark.parametrize("place", [0, 1, 3])
def test_labels_are_read_whole(tmp_path, label, place):
    frame = FRAME.copy()
    frame.insert(place, "s", label)
    frame.to_csv(tmp_path / "t.csv", index=False)
    assert_fits(X, tmp_path / "t.csv")
    assert labels(tmp_path / "t.csv") == {"s": [label] * len(X)}


@pytest.mark.parametrize("name", ["#chrom", "# rooms"])
def test_a_name_may_start_with_a_hash(tmp_path, name):
    FRAME.rename(columns={"a": name}).to_csv(tmp_path / "t.csv", index=False)
    assert assert_fits(X, tmp_path / "t.csv")["feature_names"] == [name, "b", "c"]


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_numpy_headers_and_footers(tmp_path, delimiter):
    header = "Made by a script\n" + delimiter.join("abc")
    np.savetxt(tmp_path / "t.txt", X, delimiter=delimiter, header=header, footer="the end")
    assert_fits(X, tmp_path / "t.txt")
    assert_fits(X[:, [2, 0]], tmp_path / "t.txt", "--columns", "c,a")


@pytest.mark.parametrize(
    "axis", [np.arange(4000, 3900, -2), np.geomspace(399.2, 1000, 50).round(1)]
)
def test_wavelengths_raise_the_question(tmp_path, axis):
    spectra = 300 * numbers(20, 50)
    pd.DataFrame(spectra, columns=axis).to_csv(tmp_path / "t.csv", index=False)
    assert "--header" in error(tmp_path / "t.csv")
    assert_fits(spectra, tmp_path / "t.csv", "--header")


def test_a_sorted_first_row_is_data(tmp_path):
    rows = 500 + 50 * np.random.default_rng(1).normal(size=(30, 20))
    rows[0].sort()
    np.savetxt(tmp_path / "t.csv", rows, delimiter=",")
    assert_fits(rows, tmp_path / "t.csv")


@pytest.mark.parametrize("null", ["", "\\N"])
def test_late_numbers_and_truth_values(tmp_path, null):
    frame = FRAME.assign(b=FRAME.b.where(FRAME.index >= 70), c=FRAME.c > 2)
    frame.to_csv(tmp_path / "pandas.csv", index=False, na_rep=null)
    duckdb.from_df(frame).write_csv(str(tmp_path / "duckdb.csv"), na_rep=null)
    for name in ["pandas.csv", "duckdb.csv"]:
        assert_fits(frame.dropna(), tmp_path / name, "--missing", "skip")


@pytest.mark.parametrize("layout", ["csr", "csc", "dense"])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("dtype", [float, int])
def test_matrix_market(tmp_path, layout, symmetry, dtype):
    square = (10 * np.where(numbers(9, 9) > 4, numbers(9, 9), 0)).astype(dtype)
    dense = {
        "general": square[:, 2:],
        "symmetric": square + square.T,
        "skew-symmetric": square - square.T,
    }[symmetry]
    matrix = dense if layout == "dense" else scipy.sparse.coo_array(dense).asformat(layout)
    scipy.io.mmwrite(tmp_path / "m.mtx", matrix, symmetry=symmetry)
    assert_fits(dense, tmp_path / "m.mtx")
    assert_fits(dense, "-", input=gzip.compress((tmp_path / "m.mtx").read_bytes()))


def test_matrix_market_pattern(tmp_path):
    scipy.io.mmwrite(tmp_path / "m.mtx", scipy.sparse.csc_array(X > 1), field="pattern")
    assert_fits(X > 1, tmp_path / "m.mtx")


def test_archives(tmp_path):
    text = FRAME.to_csv(index=False).encode()
    FRAME.to_csv(tmp_path / "pandas.zip", index=False)
    np.savez(tmp_path / "stored.npz", X)
    np.savez_compressed(tmp_path / "deflated.npz", X)
    duckdb.from_df(FRAME).write_csv(str(tmp_path / "duckdb.zst"), compression="zstd")
    (tmp_path / "arrow.zst").write_bytes(pa.compress(text, "zstd"))
    (tmp_path / "padded.gz").write_bytes(gzip.compress(text) + bytes(512))
    with zipfile.ZipFile(tmp_path / "parquet.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.mkdir("data")
        with archive.open("data/t.parquet", "w", force_zip64=True) as member:
            member.write(FRAME.to_parquet())

    for path in tmp_path.iterdir():
        assert_fits(X, path)
        assert_fits(X, "-", input=path.read_bytes())


def test_archives_that_are_refused(tmp_path):
    np.savez(tmp_path / "two.npz", x=X, y=X)
    assert '--dataset: "x", "y"' in error(tmp_path / "two.npz")
    with zipfile.ZipFile(tmp_path / "lzma.zip", "w", zipfile.ZIP_LZMA) as archive:
        archive.writestr("t.csv", FRAME.to_csv())
    assert "unzip -p" in error(tmp_path / "lzma.zip")


NAMES = [
    "<d",
    ">f",
    "|?",
    "float64",
    "float16",
    "double",
    "single",
    "int32",
    "uint8",
    "bool",
    "int",
]


@pytest.mark.parametrize("spelling", [*"bBhHiIlLqQefdg", *NAMES])
def test_npy_type_spellings(spelling):
    array = (abs(X) * 3).astype(int).astype(spelling)
    file = io.BytesIO()
    header = {"descr": spelling, "fortran_order": False, "shape": array.shape}
    np.lib.format.write_array_header_1_0(file, header)
    content = file.getvalue() + array.tobytes()
    assert_fits(np.load(io.BytesIO(content)), "-", input=content)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_output_through_links(tmp_path):
    table = tmp_path / "t.csv"
    pl.DataFrame(X).write_csv(table)
    output("fit", table, "-k", 1, "--model", tmp_path / "m.smm")
    transform = ["transform", tmp_path / "m.smm", table, "-o"]
    scores = output(*transform, "-")

    # A link of our own, so that a fault cannot replace /dev/stdout.
    (tmp_path / "stdout").symlink_to("/proc/self/fd/1")
    (tmp_path / "log").write_text("earlier\n")
    with open(tmp_path / "log", "a") as log:
        assert run(*transform, tmp_path / "stdout", stdout=log).returncode == 0
    assert (tmp_path / "log").read_text() == "earlier\n" + scores

    with tempfile.TemporaryFile("w+") as unlinked:
        (tmp_path / "other").symlink_to(f"/proc/self/fd/{unlinked.fileno()}")
        output(*transform, tmp_path / "other", pass_fds=[unlinked.fileno()])
        unlinked.seek(0)
        assert unlinked.read() == scores

    (tmp_path / "dangling").symlink_to("new.csv")
    output(*transform, tmp_path / "dangling")
    assert (tmp_path / "new.csv").read_text() == scores
    assert os.stat(tmp_path / "new.csv").st_mode == os.stat(tmp_path / "log").st_mode
    assert all((tmp_path / name).is_symlink() for name in ["stdout", "other", "dangling"])
