import gzip
import hashlib
import io
import json
import re
import subprocess
import sys
import tracemalloc
import warnings

import dendropy
import pytest
from Bio import Phylo
from hypothesis import given, settings
from hypothesis import strategies as st

import treeops
from tests.helpers import (
    CASES,
    PUBLIC,
    T,
    binary_trees,
    leaves_under,
    named_tree,
    needs_public_data,
    seeds,
)
from treeops import Node, TreeopsError, TreeopsWarning
from treeops.io import text
from treeops.io.trees.newick import reader as newick_reader
from treeops.io.trees.newick import scanner

TEXTS = json.loads((CASES / "tree_texts.json").read_text("utf-8"))
CAUSES = {
    "no trees in file": "no trees in the file",
    "file ends inside the tree": r"line 1, column 25: the file ends inside the tree",
    "length is not a number": r"line 1, column 11: the length is not a number: 'x2'",
}


def sorted_clusters(tree):
    under = leaves_under(tree)
    return sorted(sorted(under[node]) for node in range(1, len(under)) if tree.children(node))


def read_bytes(data):
    return list(treeops.read_all(io.BytesIO(data)))


def written(trees, path):
    treeops.write(trees, path)
    return list(treeops.read_all(path))


@pytest.mark.parametrize("packing", ["plain", "gzip", "tiny chunks"])
@pytest.mark.parametrize("case", TEXTS, ids=lambda case: case["id"])
def test_small_texts(case, packing, monkeypatch):
    data = case["text"].encode(case["encoding"])
    if packing == "gzip":
        data = gzip.compress(data)
    elif packing == "tiny chunks":
        monkeypatch.setattr(text, "_CHUNK_BYTES", 3)
    if "error" in case:
        with pytest.raises(TreeopsError, match=CAUSES.get(case["error"], case["error"])):
            read_bytes(data)
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        trees = read_bytes(data)
    assert len(caught) == ("warning" in case)
    assert len(trees) == len(case["trees"])
    for tree, expected in zip(trees, case["trees"]):
        assert sorted(tree.leaf_names) == sorted(expected["leaves"])
        assert sorted_clusters(tree) == sorted(map(sorted, expected["clusters"]))
        leaves = [tree.nodes[leaf] for leaf in tree.leaves]
        lengths = {leaf.name: leaf.length for leaf in leaves if leaf.length is not None}
        if "lengths" in expected or ":" not in case["text"]:
            assert lengths == expected.get("lengths", {})


@given(st.integers(1, 40))
def test_statements_are_the_same_wherever_chunks_end(size):
    whole = "// it's; (a)\n[x;[y]]('a;''b':1,c[&k=\"];\"])'d';\n(5'UTR,\"e;\");[end]\n" * 3
    chunks = (whole[start : start + size] for start in range(0, len(whole), size))
    assert list(scanner.Scanner(chunks, "f")) == list(scanner.Scanner(iter([whole]), "f"))


@needs_public_data
@pytest.mark.filterwarnings("ignore:.*is repeated")
def test_public_files_are_read_and_written_back(tmp_path):
    folder = PUBLIC / "tree-files"
    expected = json.loads((folder / "expected.json").read_text())
    # Counted from the files' text, since no two other readers agree on these.
    expected["biopython_test.new"] = {"trees": 1, "leaves": 33}
    expected["biopython_lysin.trees"] = {"trees": 2, "leaves": 25}
    expected["treeio_mcmctree_output.tree"] = {"trees": 1, "leaves": 103}
    for name, facts in expected.items():
        trees = list(treeops.read_all(folder / name))
        assert (len(trees), trees[0].n_leaves) == (facts["trees"], facts["leaves"]), name
        if "digest" in facts:
            clusters = json.dumps(sorted_clusters(trees[0]), ensure_ascii=False)
            assert hashlib.sha1(clusters.encode()).hexdigest() == facts["digest"], name
        for suffix in (".nwk", ".nex", ".graphml"):
            assert written(trees[:3], tmp_path / f"out{suffix}") == trees[:3], name


@pytest.mark.parametrize(
    ("newick", "names"),
    [
        ("(O'Brien,5'UTR,3' end);", ["O'Brien", "5'UTR", "3' end"]),
        ("('O'Brien',b);", ["O'Brien", "b"]),
        (r"('it\'s',a\b,'c\');", ["it's", r"a\b", "c\\"]),
        ('("say ""hi""",A,a);', ['say "hi"', "A", "a"]),
        ("('long \nname',b);", ["long name", "b"]),
        ("([a [b] c]x,y[;]);", ["x", "y"]),
        ("# made by hand\n 4 1\n(a,b); // it's done", ["a", "b"]),
        ("first = (a,b);", ["a", "b"]),
        ("(,);", ["", ""]),
        ("lonely;", ["lonely"]),
    ],
)
def test_odd_labels(newick, names):
    assert T(newick).leaf_names == names


def test_any_spelling_of_a_number():
    tree = T("(a:.5,b:5.,c:+1E2,d:1d-2,e:−3,f:,g:NaN,h:0.5 #1);")
    assert [node.length for node in tree.nodes[1:]] == [0.5, 5, 100, 0.01, -3, None, None, 0.5]


@pytest.mark.parametrize(
    ("inner", "support", "annotations"),
    [
        ("95:1.0", 95, {}),
        ("1.00:1.0", 1, {}),
        ("'95':1.0", None, {}),
        ("80.5/97:1.0", 97, {}),
        (":1.0[87]", 87, {}),
        ("[&posterior=0.9,range={1,2}]:1.0", 0.9, {"posterior": "0.9", "range": "{1,2}"}),
        (
            '[&prob=0.5,prob(percent)="50"]:1.0[&m=2]',
            0.5,
            {"prob": "0.5", "prob(percent)": "50", "m": "2"},
        ),
        ("name:1.0[&&NHX:S=a b:B=90]", 90, {"S": "a b", "B": "90"}),
        ("'[q1=0.8;pp1=0.99]':1.0", 0.99, {"q1": "0.8", "pp1": "0.99"}),
        ("[q1=0.8;pp1=0.99]:1.0", 0.99, {"q1": "0.8", "pp1": "0.99"}),
    ],
)
def test_supports_and_annotations_are_written_back_as_they_came(inner, support, annotations):
    newick = f"[&W 0.5] [&U] ((a,b){inner},c,d);"
    tree = T(newick)
    assert (tree.nodes[1].support, tree.nodes[1].annotations) == (support, annotations)
    assert tree.to_newick() == newick


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        ("(a,b)\n(c,d);", "line 2, column 1: a second tree starts here"),
        ("(a,\n  b(c,d));", "line 2, column 4: a ',' is missing"),
        ("(a,'b,c);", "column 4: the file ends inside the quoted name"),
        ("(a,b[c);", "column 5: the file ends inside the comment"),
        ("('a' 'b',c);", "follows a quoted name"),
        ("('a'x,'b');", "follows a quoted name"),
        ("(a:1:x,b);", "not a number"),
        ("(a:1_0,b:inf);", "not a number"),
        ("(a,b),c;", "column 6: unbalanced"),
        ("my tree (a,b);", "stands before the tree"),
        ("just some words\n", "is not a tree"),
        (">seq\nACGT\n", "FASTA"),
        (
            "#NEXUS\nbegin trees; translate 1 a, 2 b; tree t = (1,2,3);",
            "taxon 3, which has no name",
        ),
        ("#NEXUS\nbegin trees; translate 1 a 2 b; tree t = (1,2);", "not a key and a name"),
        ("#NEXUS\nbegin trees; tree t (a,b); end;", "'=' .* is missing"),
        ("(a,\x00b);", "not a text file"),
    ],
)
def test_broken_text_gets_its_place_and_cause(broken, message):
    with pytest.raises(TreeopsError, match=message):
        read_bytes(broken.encode())


def test_nexus_with_numbered_taxa_utree_and_foreign_blocks():
    nexus = """#nexus
    bEgIn taxa; taxlabels a 'b c' d; end;
    begin paup; log file='it's; tree x = (no,no); endblock;
    begin trees; utree * 'my tree' = ((3,2),1); END;"""
    (tree,) = read_bytes(nexus.encode())
    assert (tree.leaf_names, tree.rooted, tree.name) == (["d", "b c", "a"], False, "my tree")


def test_nexus_numbers_the_taxa_of_a_data_block():
    nexus = b"#NEXUS\nbegin data; matrix\nx ACG\ny ACT\n;end; begin trees; tree t=(2,1); end;"
    assert read_bytes(nexus)[0].leaf_names == ["y", "x"]


def test_encodings():
    assert read_bytes("(ä,木);".encode("utf-16-be"))[0].leaf_names == ["ä", "木"]
    cyrillic = io.BytesIO("(ло,b);".encode("cp1251"))
    assert treeops.read(cyrillic, encoding="cp1251").leaf_names == ["ло", "b"]
    with pytest.raises(TreeopsError, match="line 2: the text is not valid UTF-8"):
        read_bytes("(ä,\n".encode() + "é);".encode("cp1252"))
    with pytest.raises(TreeopsError, match="damaged or cut short"):
        read_bytes(gzip.compress(b"(a,b);" * 100)[:-12])


any_text = st.text(st.characters() | st.sampled_from("'\"\\[]();:,_ \n0.e#/"), max_size=6)
numbers = st.none() | st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=300)
@given(binary_trees(1, 5), st.data(), st.sampled_from([".nwk", ".nex", ".graphml", ".nwk.gz"]))
def test_any_names_and_numbers_survive_writing(tmp_path_factory, tree, data, suffix):
    names = data.draw(st.lists(any_text, min_size=9, max_size=9, unique=True))
    nodes = [
        Node(
            name if old.name or data.draw(st.booleans()) else None,
            *data.draw(st.tuples(numbers, numbers)),
        )
        for old, name in zip(tree.nodes, names)
    ]
    tree = tree.replace(nodes=nodes, rooted=data.draw(st.none() | st.booleans()))
    assert written(tree, tmp_path_factory.getbasetemp() / f"any{suffix}") == [tree]


@settings(max_examples=600)
@given(st.sampled_from(TEXTS), st.lists(st.tuples(seeds, st.integers(0, 3), any_text), max_size=4))
def test_damaged_text_ends_in_a_tree_or_our_error(case, damage):
    damaged = case["text"]
    for place, cut, inserted in damage:
        place %= len(damaged) + 1
        damaged = damaged[:place] + inserted + damaged[place + cut :]
    check_tree_or_error(damaged.encode("utf-8", "surrogatepass"))


@settings(max_examples=300)
@given(
    st.sampled_from([b"", b"(", b"#NEXUS ", b"<graphml>", b"\x1f\x8b", b"\x93NUMPY", b"0 1 2 "]),
    st.binary(),
)
def test_random_bytes_end_in_a_tree_or_our_error(start, rest):
    check_tree_or_error(start + rest)


def check_tree_or_error(data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TreeopsWarning)
        try:
            trees = read_bytes(data)
        except TreeopsError as error:
            assert "the stream" in str(error)
        else:
            for tree in trees:
                if tree.to_newick().split("] ")[-1] != ";":
                    assert T(tree.to_newick()).leaf_names == tree.leaf_names


@pytest.mark.parametrize(("suffix", "schema"), [(".nwk", "newick"), (".nex", "nexus")])
def test_dendropy_and_biopython_read_what_we_write(tmp_path, suffix, schema):
    tree = T(
        "[&R] (('a b':1e-12,'it''s':0.1)97:0.30000000000000004,(c_d:2,'7':3)[&x=1]:1,'e-f':1);"
    )
    path = tmp_path / f"out{suffix}"
    treeops.write([tree, tree], path)
    expected = {tree.nodes[leaf].name: tree.nodes[leaf].length for leaf in tree.leaves}
    theirs = dendropy.TreeList.get(path=path, schema=schema, preserve_underscores=True)[1]
    assert {n.taxon.label: n.edge_length for n in theirs.leaf_nodes()} == expected
    assert theirs.is_rooted
    leaves = list(Phylo.parse(path, schema))[1].get_terminals()
    # Biopython's NEXUS reader keeps the quotes.
    unquoted = [re.sub("^'|'$", "", leaf.name).replace("''", "'") for leaf in leaves]
    assert dict(zip(unquoted, (leaf.branch_length for leaf in leaves))) == expected


def test_many_trees_stream_in_constant_memory():
    line = named_tree(3).to_newick().replace(";", f"[{'x' * 5000}];\n").encode()
    peaks = []
    for count in (400, 1600):
        stream = io.BytesIO(line * count)
        tracemalloc.start()
        assert sum(1 for _ in treeops.read_all(stream)) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_limits_hold_for_unpacked_text(monkeypatch):
    monkeypatch.setattr(scanner, "MAX_STATEMENT_CHARACTERS", 1 << 20)
    with pytest.raises(TreeopsError, match="longer than the limit of 1 MiB"):
        read_bytes(gzip.compress(b"(" + b" " * (1 << 23)))
    monkeypatch.setattr(newick_reader, "MAX_NODES", 4)
    with pytest.raises(TreeopsError, match="limit of 4 nodes"):
        T("((a,b),c);")


def test_choosing_one_of_several_trees():
    def read(index):
        return treeops.read(io.StringIO("(a,b);(c,d);(e,f);"), index).leaf_names

    assert (read(1), read(-1), read(-3)) == (["c", "d"], ["e", "f"], ["a", "b"])
    for index, message in ((None, "several trees"), (3, "holds 3 trees"), (-4, "holds 3 trees")):
        with pytest.raises(TreeopsError, match=message):
            read(index)


def test_text_is_never_taken_for_a_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("(a,b);", "(,);"):
        (tmp_path / name).write_text("((x,y),z);")
    assert T("(a,b);").leaf_names == ["a", "b"]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "trees.nwk"
    path.write_text("(old,tree);")
    with pytest.raises(TreeopsError, match="unbalanced"):
        treeops.write(treeops.read_all(io.StringIO("(a,b);(c,d));")), path)
    assert path.read_text() == "(old,tree);"
    assert list(tmp_path.iterdir()) == [path]


def test_newick_loads_nothing_heavy_and_leaves_ete3_unharmed():
    program = """
import sys, treeops
treeops.edit.ladderize(treeops.Tree.from_newick("(a,(b,c));")).to_newick()
assert not {"ete3", "numba", "scipy", "networkx", "ladybug", "matplotlib"} & set(sys.modules)
import ete3
assert ete3.Tree("(a:2,b);").write() == "(a:2,b:1);" and ete3.EvolTree
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
