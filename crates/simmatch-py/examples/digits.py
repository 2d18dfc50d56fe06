"""Stream scikit-learn's handwritten digits through StreamingPCA, and compare with exact PCA."""

import numpy as np
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA

from simmatch import StreamingPCA

images = load_digits().data

pca = StreamingPCA(n_components=10)
for batch in np.array_split(images, 50):
    pca.partial_fit(batch)

exact = PCA(n_components=10).fit(images)
print(f"streaming: {pca.explained_variance_ratio_.sum():.1%} of the variance")
print(f"exact:     {exact.explained_variance_ratio_.sum():.1%} of the variance")
print("scores of the first image:", pca.transform(images[:1]).round(1))
