"""Plain Newick, as ete3, Biopython and DendroPy read it."""

import io
import warnings
from itertools import islice

import dendropy
import pytest
from Bio import Phylo

import treeops
from tests.helpers import CASES, PUBLIC, T, needs_public_data
from treeops import TreeopsError, TreeopsWarning

with warnings.catch_warnings(action="ignore"):
    import ete3


def check_others_read(tree):
    text = tree.to_newick(plain=True)
    inner = [node for place, node in enumerate(tree.nodes) if tree.children(place)]
    supports, lengths = [n.support for n in inner], [n.length for n in tree.nodes[1:]]
    has_supports = any(support is not None for support in supports)

    theirs = Phylo.read(io.StringIO(text), "newick")
    assert [clade.confidence for clade in theirs.get_nonterminals()] == supports
    assert [clade.name for clade in theirs.get_terminals()] == tree.leaf_names

    theirs = dendropy.Tree.get(
        data=text, schema="newick", preserve_underscores=True, suppress_leaf_node_taxa=True
    )
    assert [leaf.label for leaf in theirs.leaf_nodes()] == tree.leaf_names
    assert [node.edge.length for node in theirs.preorder_node_iter()][1:] == lengths
    if has_supports:
        labels = [node.label for node in theirs.preorder_internal_node_iter()]
        assert [label and float(label) for label in labels] == supports

    theirs = ete3.Tree(text, format=0 if has_supports else 1, quoted_node_names="''" not in text)
    found = [node.support for node in theirs.traverse("preorder") if node.children]
    assert found == [1 if support is None else support for support in supports]
    assert len(theirs) == tree.n_leaves


def files():
    yield from (CASES / "dialects").glob("*.nex")
    yield from (CASES / "dialects" / name for name in ("mrbayes.con.tre", "gtdb.nwk", "paml.nwk"))
    for folder in ("tree-files", "other-formats", "studies", "tree-sets"):
        for path in sorted((PUBLIC / folder).glob("*")):
            if path.suffix not in (".tsv", ".csv") and path.name not in NOT_TREES:
                yield pytest.param(path, marks=needs_public_data)


NOT_TREES = "expected.json", "plants_outgroups.txt"


@pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
@pytest.mark.parametrize("path", list(files()), ids=lambda path: path.name)
def test_other_programs_get_the_supports(path):
    for tree in islice(treeops.read_all(path), 2):
        check_others_read(tree)


@pytest.mark.parametrize(
    ("text", "options", "result"),
    [
        ("[&R] [x] ((a{FG},b #1)95.2/100[&k=1],c)[0.5];", {"plain": True}, "((a,b)100,c);"),
        ("((a,b)'[pp1=0.5;q1=1]',c);", {"plain": True}, "((a,b)0.5,c);"),
        ("((a,b)x,c);", {"plain": True}, "((a,b)x,c);"),
        ("((a,b)'99:g__A',c);", {"plain": True, "supports": False}, "((a,b)g__A,c);"),
        ("((a,b)'99:g__A',c);", {"inner_names": False}, "((a,b)99,c);"),
        ("((a,b)x[&prob=1,k=2]:1[95],c);", {"supports": False}, "((a,b)x[&k=2]:1.0,c);"),
        ("((a:1,b)9:2,c):3;", {"lengths": False}, "((a,b)9,c);"),
        ("((a:0.0001234,b:1234)99.5,c)0.987;", {"digits": 2}, "((a:0.00012,b:1200.0)99.5,c)0.99;"),
        ("((a,b)95.2,c);", {"digits": 1}, "((a,b)95,c);"),
    ],
)
@pytest.mark.filterwarnings("ignore:a plain tree has no weight")
def test_leaving_out(text, options, result):
    assert T(text).to_newick(**options) == result


@pytest.mark.parametrize(
    ("text", "result", "note"),
    [
        ("((a,b)x,(c,d)90);", "((a,b),(c,d)90);", "inner names were left out"),
        ("((a,b)'7',c)x;", "((a,b),c)x;", "would take for supports"),
        ("[&U] (a,(b,c));", "(a,(b,c));", "will read as rooted"),
        ("[&R] (a,b,c);", "(a,b,c);", "will read as unrooted"),
        ("(a[&exact_name=x%0Ay],b);", "('x y',b);", "written as blanks"),
    ],
)
def test_a_note_says_what_plain_text_loses(text, result, note):
    with pytest.warns(TreeopsWarning, match=note):
        assert T(text).to_newick(plain=True) == result


def test_digits_are_checked():
    with pytest.raises(TreeopsError, match="whole number above 0"):
        T("(a:1,b);").to_newick(digits=0)
