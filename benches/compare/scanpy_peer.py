"""scanpy from a file of raw counts to components, in a process of its own. Prints the variances."""

import json
import signal
import sys

import scanpy


def main(path: str, mode: str, genes: str, seconds: str) -> None:
    signal.alarm(int(float(seconds)))
    adata = scanpy.read_h5ad(path)
    scanpy.pp.normalize_total(adata, target_sum=1e4)
    scanpy.pp.log1p(adata)
    mask = None if genes == "all" else "highly_variable"
    chunks = {"chunked": True, "chunk_size": 1000} if mode == "chunked" else {}
    scanpy.pp.pca(adata, 50, mask_var=mask, **chunks)
    print(json.dumps(adata.uns["pca"]["variance"].tolist()))


if __name__ == "__main__":
    main(*sys.argv[1:])
