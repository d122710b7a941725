import numpy as np
from scipy.spatial.distance import pdist

import treeops
from tests.helpers import T


def test_pies_keep_apart_and_a_figure_has_its_words():
    pie = "[&gCF=50,gDF1=10,gDF2=10,gDFP=10,uninformative=20]:0.001"
    tree = T(f"((((Zea_mays:1,b:1){pie},c:1){pie},d:1){pie},e:1);")
    ax = treeops.draw.tree(
        tree, support_style="pies", italic=True, title="$x", unit="Ma", axis="age"
    )
    pies = next(collection for collection in ax.collections if collection.get_zorder() == 4)
    centres = np.unique(ax.transData.transform(pies.get_offsets()), axis=0) * 72 / ax.figure.dpi
    assert len(centres) == 3 and pdist(centres).min() >= 2 * pies.get_sizes()[0] ** 0.5 - 1e-6
    assert {text.get_text(): text.get_style() for text in ax.texts}["Zea mays"] == "italic"
    assert ax.get_title("left") == "$x" and ax.get_xlabel().endswith("(Ma)")
    assert "uninformative" in ax.get_legend().get_texts()[-1].get_text()
