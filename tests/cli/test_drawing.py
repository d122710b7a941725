import pytest

import treeops

pytestmark = pytest.mark.usefixtures("meaning_cases")


def test_a_cut_and_labels_are_drawn_together():
    ax = treeops.read("four.nwk").draw(count=2, labels=dict(zip("abcd", "xyxy")))
    assert {"x", "y", "cluster"} <= {text.get_text() for text in ax.get_legend().get_texts()}
