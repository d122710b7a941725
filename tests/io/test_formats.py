"""The formats beside Newick and NEXUS, held against the programs that write and read them."""

import csv
import io
import json
import warnings

import dendropy
import numpy as np
import pandas as pd
import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy
from sklearn.cluster import HDBSCAN

import treeops
from tests.helpers import CASES, PUBLIC, T, binary_trees, named_tree, needs_public_data
from treeops import Node, Tree, TreeopsError, TreeopsWarning
from treeops.io.trees import building
from treeops.io.trees.json import parsing
from treeops.tree.annotations import comment_of

WRITTEN = [".phyloxml", ".json", ".jsonl", ".edges"]
RICH = T("((a[&host=\"bat & <cat>\",n=-1.50]:1,'=b':2e-9)0.9[&range={1,2}]:0.5,(c,d)x:3,e)top;")
noted = pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")


def read(text, **options):
    data = text if isinstance(text, bytes) else text.encode()
    return list(treeops.read_all(io.BytesIO(data), **options))


def newick(text, **options):
    return " ".join(tree.to_newick() for tree in read(text, **options))


texts = st.text(st.characters() | st.sampled_from("'\",;\t|=<& \n-1_x"), max_size=5)
texts |= st.sampled_from(
    ["NA", "-1", "1.0", "name", "length", "children", "treeops", "_x0041_", "node_id"]
)
numbers = st.none() | st.floats(allow_nan=False, allow_infinity=False)
comments = st.dictionaries(texts, texts, max_size=2).map(comment_of) | st.tuples(texts)
nodes = st.builds(Node, st.none() | texts, numbers, numbers, st.none() | texts, comments, comments)
nodes |= st.builds(Node, st.none() | texts, numbers, numbers, comments=comments)


@st.composite
def any_trees(draw):
    tree = draw(binary_trees(1, 4) | st.sampled_from([T("(a,b,c);"), T("((a));")]))
    return tree.replace(
        nodes=[draw(nodes) for _ in tree.nodes],
        rooted=draw(st.sampled_from([None, True, False])),
        name=draw(st.none() | texts),
        comments=draw(comments),
    )


@noted
@pytest.mark.parametrize("suffix", WRITTEN)
@given(trees=st.lists(any_trees(), min_size=1, max_size=2))
def test_anything_reads_back_equal(suffix, trees, tmp_path):
    treeops.write(trees, path := tmp_path / f"t{suffix}")
    back = list(treeops.read_all(path))
    assert back == trees
    assert [(t.name, t.comments) for t in back] == [(t.name, t.comments) for t in trees]


@noted
@needs_public_data
def test_public_files_have_their_counts_and_read_back_equal(tmp_path):
    folder = PUBLIC / "other-formats"
    for row in csv.DictReader((folder / "SOURCES.tsv").open(), delimiter="\t"):
        trees = list(treeops.read_all(folder / row["file"]))
        assert (len(trees), trees[0].n_leaves) == (int(row["trees"]), int(row["leaves_of_first"]))
        for suffix in WRITTEN:
            treeops.write(trees[:20], path := tmp_path / f"t{suffix}")
            assert list(treeops.read_all(path)) == trees[:20], (row["file"], suffix)
        as_newick = T(trees[0].to_newick())
        assert [n.annotations for n in as_newick.nodes] == [n.annotations for n in trees[0].nodes]


def test_phyloxml_to_and_from_biopython(tmp_path):
    treeops.write(RICH, path := tmp_path / "t.phyloxml")
    clades = list((theirs := Phylo.read(path, "phyloxml")).find_clades())
    found = [(c.name, c.branch_length, c.confidence and c.confidence.value) for c in clades]
    assert found == [node[:3] for node in RICH.nodes] and not theirs.rooted
    assert [p.value for p in clades[2].properties] == ["bat & <cat>", "-1.50"]
    Phylo.write(theirs, path, "phyloxml")
    assert treeops.read(path) == RICH


def test_json_and_tables_as_others_see_them(tmp_path):
    treeops.write(RICH, path := tmp_path / "t.json")
    first = json.loads(path.read_text())["children"][0]
    assert (first["support"], first["children"][0]["host"]) == (0.9, "bat & <cat>")
    treeops.write(RICH, path := tmp_path / "t.csv", "edges")
    table = pd.read_csv(path)
    assert table["name"][3] == "'=b" and table["n"][2] == -1.5
    assert table["parent"][1:].tolist() == RICH.parents[1:].tolist()
    table.loc[2, "host"] = "elk"
    back = read(table.to_csv())[0]
    assert back.leaf_names == RICH.leaf_names and back.nodes[2].annotations["host"] == "elk"


@pytest.mark.parametrize("mark", ["[&R]", "[&U]"])
def test_nexml_from_dendropy(mark):
    text = mark + "((a[&host=bat]:1,'b c':2)90:0.5,(c:1,d:1)x:3,e:1):4;"
    (tree,) = read(dendropy.Tree.get(data=text, schema="newick").as_string("nexml"))
    assert [node[:3] for node in tree.nodes] == [node[:3] for node in T(text).nodes]
    assert tree.rooted == T(text).rooted and tree.nodes[2].annotations == {"host": "bat"}


def test_dendrograms_of_other_tools():
    Z = hierarchy.linkage(np.random.default_rng(0).normal(size=(30, 2)), "single")
    tree, names = Tree.from_linkage(Z), [*map(str, range(30))]
    bare = T(tree.to_newick(lengths=False))
    hclust = np.where(Z[:, :2] < 30, -Z[:, :2] - 1, Z[:, :2] - 29).astype(int)
    for table, expected in (
        (hierarchy.to_mlab_linkage(Z), tree),
        (Z[:, :3], tree),
        (Z[:, :2].astype(int), bare),
        (hclust, bare),
        (np.column_stack([np.arange(30, 59), Z]), tree),
    ):
        saved, packed = io.BytesIO(), io.BytesIO()
        np.savetxt(saved, table)
        np.save(packed, table)
        frame = pd.DataFrame(table)
        versions = (
            frame.to_csv(),
            frame.to_csv(index=False),
            frame.to_csv(header=False, index=False),
        )
        for data in (saved.getvalue(), packed.getvalue(), *versions):
            assert read(data, names=names) == [expected]


def test_the_single_linkage_tree_of_scikit_learns_hdbscan():
    X = np.random.default_rng(0).normal(size=(20, 2))
    records, packed = HDBSCAN(min_samples=1, copy=True).fit(X)._single_linkage_tree_, io.BytesIO()
    np.save(packed, records)
    for data in (packed.getvalue(), pd.DataFrame(records).to_csv()):
        assert read(data)[0].clusters() == Tree.from_linkage(hierarchy.linkage(X)).clusters()


def auspice(tree):
    return json.dumps({"meta": {}, "tree": tree, "version": "v2"})


def dated(name, year, *children):
    return {"name": name, "node_attrs": {"num_date": {"value": year}}, "children": children}


def phyloxml(clades):
    return f'<phyloxml><phylogeny rooted="true"><clade>{clades}</clade></phylogeny></phyloxml>'


def nexml(*edges):
    lines = "".join(f'<edge source="{a}" target="{b}"/>' for a, b in edges)
    points = "".join(f'<node id="{n}" label="{n}"/>' for n in "abc")
    return f"<nexml><trees><tree>{points}{lines}</tree></trees></nexml>"


@pytest.mark.parametrize(
    ("text", "trees"),
    [
        ("0,1\n", "(0,1);"),
        ('Merges,\n,\n"V1","V2"\n-1,-2\n1,-3\n', "((0,1),2);"),
        ("size,distance,right_child,left_child,why\n2,3,1,0,x\n", "(0:3.0,1:3.0);"),
        ("# made from NEXUS to Newick\n(a,b);", "(a,b);"),
        ("t =\n(a,b)", "(a,b);"),
        ("Lines from 1990 to 2000\nparent,child\nr,a\n", "(a)r;"),
        ("n\tp\ttree\n1\t(2)\t(a,b);\n", "(a,b);"),
        ("child;parent;branch length\na;r;1,5\nb;r;NA\n", "(a:1.5,b)r;"),
        ("id,parentId\nr,\na,r\nb,r\n", "(a,b)r;"),
        (
            "Lineages\n\nparent\tchild\thost\nr\ta (x)\tbat\nr\tb\t\n",
            "('a (x)'[&host=\"bat\"],b)r;",
        ),
        ("parent node branch.length label\n1 3 1 1 a\n2 3 2 2 b\n3 3 3 NA NA\n", "(a:1.0,b:2.0);"),
        ('[{"id":"r"},{"id":"a","parentId":"r","length":2}]', "(a:2.0)r;"),
        ('{"id":1,"_children":["a",{"id":2,"size":[1,2]}]}', "(a,2[&size={1,2}])[&id=1];"),
        ('{"tree":"(a:1[0],b:1[1]);","fields":[]}', "(a:1.0[&edge_num=0],b:1.0[&edge_num=1]);"),
        (
            '{"strain":"r","attr":{"div":0},"children":[{"strain":"a","attr":{"div":2},"clade":1}]}',
            "(a:2.0)r;",
        ),
        (auspice([{"name": "a", "node_attrs": {}}, {"name": "b"}]), "a; b;"),
        ('"","n","tree"\n"1",7,"(a,b);"\n', "[&n=7] (a,b);"),
        ("n|tree|p\n1|(a|x,b);|2\n", "[&p=2] (a|x,b);"),
        ("n,tree\n1,(a,b);\nn,tree\n2,(b,a);", "(a,b); (b,a);"),
        ("tree\tp\n(a,b);\t2\n", "[&p=2] (a,b);"),
        ("xread 'm' 2 3\nx 01\ny 1[01]\nz 00\n;\ncc [ 0;\ntread (0(1 2)=95);", "(x,(y,z)95);"),
        ("TREAD 'a; *b'\n('a b' (c=1 d\n e));", "('a b',(c[&tag=1],d,e));"),
        ("(a:1::,b:2);", "(a:1.0,b:2.0);"),
        ("(a{1}:1,b:2);", "(a{1}:1.0,b:2.0);"),
        (
            '<!-- x --><p:phyloxml xmlns:p="u"><p:phylogeny><p:clade><p:name> a\n b</p:name>'
            "</p:clade></p:phylogeny></p:phyloxml>",
            "'a b';",
        ),
        (
            ('<?xml version="1.0" encoding="KOI8-R"?>' + phyloxml("<name>ло</name>")).encode(
                "koi8-r"
            ),
            "ло;",
        ),
    ],
)
def test_readings(text, trees):
    assert newick(text) == trees


@pytest.mark.parametrize(
    ("text", "trees", "note"),
    [
        ("((a,b)x:1:90:0.5,c);", "((a,b)x[&support=90]:1.0[&probability=0.5],c);", "colon"),
        ("1,2,1\n3,4,2\n", "(2:2.0,(0:1.0,1:1.0):1.0);", "MATLAB"),
        ("a,x\nb,x\nx,r\nc,r\n", "((a,b)x,c)r;", "column 2 was taken for the parents"),
        ('"V1","V2"\n4,5\n5,1\n5,2\n4,3\n', "((1,2)'5',3)'4';", "column 1 was taken"),
        ('{"children":[{"title":"a"}]}', '([&title="a"]);', "no node has a name"),
        ("tread (0 1);", "(0,1);", "numbers its taxa"),
        ("tread (a b); ttags +2 95;", "(a,b);", "left out the tags"),
        ("n\ttree\n1\t(a,b);\n2\t(a,", "(a,b);", "ends inside tree 2"),
        (auspice(dated("r", 1, dated("a", 3))), "(a[&num_date=3]:2.0)r[&num_date=1];", "years"),
        (
            phyloxml("<taxonomy><code>A</code></taxonomy>"),
            'A[&taxonomy.code="A"];',
            "go by their taxonomy.code",
        ),
        (phyloxml("<name>a</name><sequence><mol_seq>A</mol_seq></sequence>"), "a;", "sequences"),
        (
            phyloxml(
                '<confidence type="b">9</confidence><confidence type="p">1</confidence><clade/>'
            ),
            "()9[&confidence.b=9.0,confidence.p=1];",
            "the first is its support",
        ),
    ],
)
def test_readings_with_a_note(text, trees, note):
    with pytest.warns(TreeopsWarning, match=note):
        assert newick(text) == trees


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("parent,child\nr,a\ns,a\n", "'a' has a parent more than once"),
        ("parent,child\nr,a\ns,b\n", "'r', 's' have no parent"),
        ("parent,child\nr,a\nb,c\nc,b\n", "form a cycle"),
        ("parent,child,length\nr,a,1\nr,b,x\n", "line 3, column 'length'"),
        (nexml("ab", "ac", "bc"), "'c' has a parent more than once"),
        (nexml("ab", "ax"), "leads to 'x'"),
        (nexml().replace("tree>", "network>"), "only networks"),
        (phyloxml("\n<branch_length>x</branch_length>"), "line 2: the length 'x'"),
        (phyloxml("<clade>"), "broken XML"),
        (phyloxml('<property ref="treeops:exact">{"name":1}</property>'), "damaged"),
        ('{"children":[\n{"name":"a",}]}', "line 2, column 13: broken JSON"),
        ('{"children":[{}', "ends too soon"),
        ('{"children":[null]}', "a child must be an object"),
        ('{"name":"x","version":"1"}', "JSON without 'children'"),
        ('{"format":"treeops moves","moves":[]}', "a moves file"),
        ("n\ttree\n1\t(a,b);\n2\tlost\n3\t(a,b);", "line 3: there is no whole tree"),
        ("xread 1 2 a 0\nb 1;tread\n(0 2);", "line 3: taxon 2 has no name"),
        ("n\ttree\n1\tlost\n2\t(a,b);", "line 2"),
        ("tread (a (b c);", "unbalanced"),
        ("<!DOCTYPE html>\n<html>", "a web page"),
        ("<beast></beast>", "BEAST's input"),
        ("<a/>", "XML of <a>"),
        (" 2 10\nant  ACGTACGTAC\nbee  ACGTACGTAC\n", "PHYLIP alignment"),
        ("digraph G {\n a -> b;\n}", "Graphviz"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        ("id,host\na,bat\nb,cat\n", "looks like a table"),
        ("0.5,1.5\n2.5,3.5\n", "no linkage matrix"),
        (b"X\n\x00\x00\x00\x03", "R object"),
    ],
)
def test_errors_say_what_and_where(text, message):
    with pytest.raises(TreeopsError, match=message):
        read(text)


@pytest.mark.parametrize("root", ["phyloxml", "nexml", "graphml"])
def test_xml_expands_no_entities(root, tmp_path):
    (own := tmp_path / "own.dtd").write_text('<!ENTITY e "text">')
    for start in ('[<!ENTITY e "text">]', f'[<!ENTITY e SYSTEM "{own}">]', f'SYSTEM "{own}"'):
        with pytest.raises(TreeopsError, match="entities are not read"):
            read(f"<!DOCTYPE {root} {start}><{root}>&e;</{root}>")


@pytest.mark.parametrize("suffix", [".phyloxml", ".json", ".edges"])
def test_a_deep_ladder_and_the_limits(suffix, tmp_path, monkeypatch):
    treeops.write(ladder := named_tree(100_000, shape="ladder"), path := tmp_path / f"t{suffix}.gz")
    assert treeops.read(path) == ladder
    monkeypatch.setattr(building, "MAX_NODES", 1000)
    with pytest.raises(TreeopsError, match="limit of 1,000 nodes"):
        treeops.read(path)
    if suffix != ".edges":
        monkeypatch.setattr(building, "MAX_DOCUMENT_CHARACTERS", 1 << 10)
        with pytest.raises(TreeopsError, match="limit of 0 MiB"):
            treeops.read(path)


def test_limits_on_a_tag_and_on_tnt(monkeypatch):
    with pytest.raises(TreeopsError, match="a tag passes the limit of 8 MiB"):
        read('<nexml><a b="' + "x" * (9 << 20))
    assert read(phyloxml("<clade/>" + " " * (9 << 20)))[0].n_leaves == 1
    monkeypatch.setattr(building, "MAX_NODES", 4)
    with pytest.raises(TreeopsError, match="line 1: the tree has more than the limit of 4"):
        read("tread (a b c d);")


def test_a_deep_ladder_in_a_trace():
    ladder = named_tree(70_000, shape="ladder")
    assert read(f"psi\tp\n{ladder.to_newick()}\t1\n") == [ladder]


bracketed = st.text('[]{}"\\é', max_size=4)
values = st.recursive(
    st.none() | bracketed, lambda v: st.lists(v) | st.dictionaries(bracketed, v), max_leaves=20
)


@given(values, st.integers(1, 3), st.integers(0, 200))
def test_json_in_pieces_is_json(value, depth, cut):
    def outcome(parse, text):
        try:
            return parse(text)
        except json.JSONDecodeError:
            return "broken"

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parsing, "_PIECE_DEPTH", depth)
        text = json.dumps([value], ensure_ascii=False)
        assert parsing._deep_values(text) == [[value]]
        damaged = text[: cut + 1] + text[cut + 2 :]
        whole = outcome(lambda text: parsing._values(text, json.JSONDecoder()), damaged)
        assert outcome(parsing._deep_values, damaged) == whole


SAMPLES = "auspice.json d3.json edges.csv place.jplace revbayes.trees sklearn3.csv tnt_tread.tre"


@pytest.mark.parametrize("name", [*SAMPLES.split(), "tree.nexml", "tree.phyloxml", "tree.qza"])
def test_damage_gives_trees_or_a_clear_error(name):
    whole, random = (CASES / "dialects" / name).read_bytes(), np.random.default_rng(0)
    for _ in range(300):
        start, other = random.integers(len(whole), size=2)
        size, added = random.integers(8, size=2)
        damaged = whole[:start] + whole[other : other + added] + whole[start + size :]
        with warnings.catch_warnings(action="ignore"):
            try:
                assert read(damaged)[0].n_leaves
            except TreeopsError as error:
                assert "the stream" in str(error)
