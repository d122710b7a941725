"""Values follow their owners through edits, whatever the order of children or the root."""

import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import CASES, T, phylogenies, seeds
from treeops import TreeopsError, TreeopsWarning, edit, read
from treeops.tree.node import with_annotations

quiet = pytest.mark.filterwarnings("ignore::treeops.TreeopsWarning")
SITES = 4


def evolved(tree, seed):
    """With mutations at a few sites, so that they often meet."""
    own, sequences, nodes = random.Random(seed), ["A" * SITES], [tree.nodes[0]]
    for node, parent in zip(tree.nodes[1:], tree.parents[1:]):
        old = sequences[parent]
        sequences.append(new := "".join(own.choice([base, base, *"ACGT"]) for base in old))
        changes = [f"{a}{site + 1}{b}" for site, (a, b) in enumerate(zip(old, new)) if a != b]
        nodes.append(with_annotations(node, {"mutations": ",".join(changes)} if changes else {}))
    return tree.replace(nodes=nodes)


def changes_between(tree, a, b):
    """By walking from one leaf to the other. Each change must start where the last one ended."""
    up, down = ([tree.find(leaf), *tree.ancestors(leaf)] for leaf in (a, b))
    steps = [(n, -1) for n in up if n not in down] + [(n, 1) for n in down[::-1] if n not in up]
    found = {}
    for node, direction in steps:
        for change in re.findall(r"(\w)(\d+)(\w)", tree[node].annotations.get("mutations", "")):
            old, site, new = change[::direction]
            assert found.setdefault(site, [old, old])[1] == old
            found[site][1] = new
    return {site: ends for site, ends in found.items() if ends[0] != ends[1]}


EDITS = {
    "keep": lambda tree, names: tree.keep(names[:3]),
    "drop": lambda tree, names: tree.drop(names[:2]),
    "reroot": lambda tree, names: tree.reroot(names[:2]),
    "midpoint": lambda tree, names: tree.midpoint(),
    "unroot": lambda tree, names: tree.unroot(),
    "collapse": lambda tree, names: tree.collapse(length=4),
    "resolve": lambda tree, names: tree.resolve(tree.resolve().sort()),
    "extract": lambda tree, names: tree.extract(names[:2]),
    "graft": lambda tree, names: tree.graft(T("x;"), names[0]).drop("x"),
    "regraft": lambda tree, names: tree.regraft(names[0], names[1]),
    "regraft a clade": lambda tree, names: tree.regraft(names[:2], names[2]),
    "rotate": lambda tree, names: tree.rotate(names[:2]),
    "interchange": lambda tree, names: tree.interchange(names[:3]),
    "label": lambda tree, names: tree.label(names[:3], "x"),
}


@quiet
@pytest.mark.parametrize("name", EDITS)
@given(phylogenies(4, 7), seeds, st.booleans())
def test_the_differences_between_sequences_stay(name, tree, seed, unrooted):
    tree = evolved(tree.unroot() if unrooted else tree, seed)
    for names in (random.Random(seed + n).sample(tree.leaf_names, 4) for n in range(3)):
        try:
            edited = EDITS[name](tree, names)
        except TreeopsError:  # those leaves allow no such move
            assert name in ("regraft a clade", "rotate", "interchange")
            continue
        first, *others = edited.leaf_names
        for other in others:
            assert changes_between(edited, first, other) == changes_between(tree, first, other)


def branches(tree):
    """Each split's length, support and marks."""
    tree, found = tree.unroot(), {}
    for node, own in enumerate(tree.nodes[1:], 1):
        side = set(tree.leaves_under(node))
        side = set(tree.leaf_names) - side if min(tree.leaf_names) in side else side
        found[frozenset(side)] = own.length, own.support, own.branch_comments
    return found


@quiet
@pytest.mark.parametrize("name", ["keep", "drop", "reroot", "unroot", "extract"])
@given(phylogenies(6, 9), seeds)
def test_no_result_depends_on_the_order_or_on_where_an_unrooted_tree_is_written_from(
    name, tree, seed
):
    names = random.Random(seed).sample(tree.leaf_names, 5)
    tree = tree.unroot().label(names[:1], mark="1").label(names[3:], mark="1")
    other = tree.reroot(names[4]).ladderize(reverse=seed % 2).unroot()
    assert branches(other) == branches(tree)
    assert branches(EDITS[name](other, names)) == branches(EDITS[name](tree, names))


@pytest.mark.parametrize(
    ("file", "change", "result"),
    [
        (
            "mutations.json",
            lambda t: t.keep(["L1", "L5"]),
            '(L1[&mutations.nuc="{G6A,C13G,A1T}"]:4.0,',
        ),
        (
            "mutations.json",
            lambda t: t.collapse(length=1),
            '{A13G,A1T}"]:2.0,L2[&mutations.nuc="{A13G}',
        ),
        (
            "mutations.json",
            lambda t: t.reroot("L1"),
            '{A6G,A13C,A9C}"]:3.0)I6[&mutations.nuc="{G13A}',
        ),
        ("mark_root.nwk", edit.unroot, "((a,b),c,(d,e) #1);"),
        ("mark_root.nwk", lambda t: t.twist(["a", "d"]).unroot(), "(d,e,((a,b),c) #1);"),
        (
            "mark_prune.nwk",
            lambda t: t.prune("x"),
            "(((a:1.0,b:1.0){FG}:2.0,c:1.0):1.0,d:1.0,e:1.0);",
        ),
        ("astral_root_length.nwk", lambda t: t.reroot(["S8", "S9"]), "(S2:0.4,S1:0.8)"),
        ("prune_support.nwk", lambda t: t.prune("x"), "(a:1.0,b:1.0)100:2.0"),
        (
            "extract_unrooted.nwk",
            lambda t: t.extract(list("ABC")),
            "(A:1.0,(B:1.0,C:1.0)91:1.0)92:1.0;",
        ),
        (
            "boot_gcf_scf.nwk",
            lambda t: t.collapse(support=70, support_field=1),
            "40.1:1.0,e:2.0,f:2.0)",
        ),
        (
            "alrt_ufboot.nwk",
            lambda t: t.collapse(support="80/95"),
            "c:3.0,d:3.0,(e:1.0,f:1.0)95/100",
        ),
        (
            "inner_names.nwk",
            lambda t: t.keep(["Gc", "a"]).simplify(),
            "(a:4.0,(c:1.0,d:1.0)Gc:3.0)Root;",
        ),
        ("midpoint_names.nwk", edit.unroot, "(a:1.0,b:1.0,(c:2.0,d:2.0)N2:3.0)N1;"),
    ],
)
@pytest.mark.filterwarnings("ignore:inner nodes went")
def test_cases(file, change, result):
    assert result in change(read(CASES / "misreadable" / file)).to_newick()


@pytest.mark.parametrize(
    ("text", "change", "note"),
    [
        (
            "(((a,b)UID3|0.52,c)UID4||0.93,d,e);",
            lambda t: t.reroot("a"),
            "'UID4..0.93'.* stay on their",
        ),
        ("(a,b,(c,d)100/35.5/40.1);", lambda t: t.collapse(support=70), "3 fields, and the last"),
        (
            "((a[&rate=1],b)[&rate=2],c);",
            lambda t: t.drop("b"),
            "values of 'rate' could not be carried",
        ),
        ("((a #1,b) #2,c);", lambda t: t.drop("b"), "'#2' could not be carried"),
        ("(((a,b)[&muts=ins5],c),d,e);", lambda t: t.reroot("a"), "'muts' could not be carried"),
        ("(((a,x),b),c);", lambda t: t.extract(["a", "b"]), "the clade also holds 'x'"),
        (
            "((a:1,b:2):1,c:2);",
            lambda t: t.set_lengths(ultrametric=True),
            "leaf 'a' went from 2 to 3",
        ),
    ],
)
def test_notes(text, change, note):
    with pytest.warns(TreeopsWarning, match=note):
        change(T(text))


@quiet
def test_repeated_names_block_only_an_edit_that_names_them():
    tree = read(CASES / "misreadable" / "multicopy.nwk")
    assert tree.reroot("xl").leaf_names[0] == "xl" and tree.drop("dr").n_leaves == 5
    with pytest.raises(TreeopsError, match="repeats the names 'hs'.*edit unique"):
        tree.drop("hs")
    assert tree.unique().leaf_names == ["hs_1", "mm_1", "hs_2", "mm_2", "dr", "xl"]
    assert T("((a,a_1),a);").unique().leaf_names == ["a_2", "a_1", "a_3"]
    assert T("((a:2,b:1):1,a:1);").unique(keep_one=True).to_newick() == "(b:2.0,a:1.0);"


def test_labelling_a_whole_clade_on_the_far_side():
    tree = T("(a,b,(c,(d,e)));").label(["a", "b"], values={"k": 1}, mark="#1", whole_clade=True)
    assert tree.to_newick() == "(c,(d,e),(a[&k=1] #1,b[&k=1] #1)[&k=1] #1);"


def test_mending_lengths():
    tree = T("((a:0.333,b:0.334):0.667,c:1.0);").set_lengths(ultrametric=True)
    assert tree.is_ultrametric(1e-15) and tree["b"].length == 0.334


def test_grafting_at_a_length_and_at_an_age():
    tree, clade = T("((a:1,b:1):3,c:4);"), T("(x:1,y:1);")
    assert (
        tree.graft(clade, ["a", "b"], age=2).to_newick()
        == "(((a:1.0,b:1.0):1.0,(x:1.0,y:1.0):1.0):2.0,c:4.0);"
    )
    assert tree.graft(clade, "c", length=1)["c"].length == 1
    with pytest.raises(TreeopsError, match="age 5 is not on the branch of leaf 'c'.* from 0 to 4"):
        tree.graft(clade, "c", age=5)
