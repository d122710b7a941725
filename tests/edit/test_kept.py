"""Every edit, summary and format keeps what it was not asked to change, or names what it drops."""

import random
import warnings
from itertools import combinations

import pytest
from hypothesis import given, settings

import treeops
from tests.helpers import T, seeds
from treeops import edit
from treeops.io.formats import WRITTEN
from treeops.tree.branches import marks_of
from treeops.tree.weights import weight_of

NAMES = "abcdefgh"


def loaded_tree(seed):
    """It carries everything at once, and each value is found at one place only."""
    chance = random.Random(seed)
    serial = iter(range(1, 100))

    def branch(text, comment=""):
        number, length = next(serial), chance.randint(1, 64) / 8
        entries = f"{comment}rate={number},length={length},loc={{{number},7}}"
        return f"{text}[&{entries}]:{length}" + f" #{number}" * (chance.random() < 0.2)

    parts = [branch(name, f'host="h{name}",id=00{ord(name)},') for name in chance.sample(NAMES, 8)]
    top = chance.choice([2, 3])
    while len(parts) > top:
        count = min(chance.choice([2, 2, 2, 3]), len(parts) - top + 1)
        below = ",".join(parts.pop(chance.randrange(len(parts))) for _ in range(count))
        support = 40 + next(serial)
        label = chance.choice(
            [
                f"{support}",
                f"'[q1=0.{support};q2=0.1]'",
                f"Node{support}/{support}",
                f"N{support}",
                f"9/{support}",
            ]
        )
        parts.append(branch(f"({below}){label}"))
    return T(f"{chance.choice(['[&W 1/4] ', ''])}({','.join(parts)});")


def values_by_split(tree, leaves, rooted):
    """For each split of `leaves`, the values of each branch that parts them so."""
    values = {}
    for row in tree.preorder()[1:]:
        node, side = tree[row], frozenset(tree.leaves_under(row)) & leaves
        entries = {key: text for key, text in node.annotations.items() if key in ("rate", "q1")}
        entries |= {"support": node.support} if node.support is not None else {}
        entries |= {mark: mark for mark in marks_of(node)}
        if side and side != leaves:
            values.setdefault(frozenset([side] if rooted else [side, leaves - side]), []).append(
                entries
            )
    return values


def clade_in(tree):
    return min(
        (tree.leaves_under(row) for row in tree.preorder()[1:] if not tree.is_leaf(row)), key=len
    )


def through(form):
    def convert(tree, folder):
        treeops.write(tree, path := folder / f"t{WRITTEN[form].suffixes.split()[0]}")
        return treeops.read(path)

    return convert


def stored(tree, folder):
    treeops.write(tree, place := f"{folder}/s.db::t")
    return treeops.read(place)


EDITS = {
    "annotate": lambda t: t.annotate({name: {"year": 1} for name in NAMES}),
    "collapse": lambda t: t.collapse(length=2),
    "collapse_clade": lambda t: t.collapse_clade(clade_in(t), "x"),
    "drop": lambda t: t.drop(["a", "b"]),
    "prune": lambda t: t.prune("c"),
    "keep": lambda t: t.keep(list("abcde")),
    "extract": lambda t: t.extract(["a", "b", "c"]),
    "graft": lambda t: t.graft(T("(x:1,y:1):1;"), "a"),
    "regraft": lambda t: t.regraft("a", "b"),
    "label": lambda t: t.label(clade_in(t), "x", values={"k": 1}),
    "ladderize": lambda t: t.ladderize(),
    "sort": lambda t: t.sort(),
    "twist": lambda t: t.twist(["a", "b"]),
    "lengths": lambda t: t.set_lengths(at_least=0),
    "midpoint": lambda t: t.midpoint(),
    "reroot": lambda t: t.reroot("a"),
    "root_on_best": lambda t: edit.root_on_best(t, ["z", ["b", "c"]]).tree,
    "root_by_dates": lambda t: edit.root_by_dates(t, "y", {n: {"y": ord(n)} for n in NAMES}),
    "unroot": lambda t: t.unroot(),
    "rename": lambda t: t.rename({"a": "x"}),
    "rename_by_pattern": lambda t: t.rename_by_pattern("^a", "x"),
    "resolve": lambda t: t.resolve(),
    "scale": lambda t: t.scale(2).scale(0.5),
    "simplify": lambda t: t.simplify(),
    "strip": lambda t: t.annotate({name: {"year": 1} for name in NAMES}).strip("year"),
    "unique": lambda t: t.unique(keep_one=True),
    "interchange": lambda t: (r := t.resolve()).interchange(treeops.random_walk(r, 1)[1][0]),
    "rotate": lambda t: (r := t.resolve(rooted=True)).rotate(clade_in(r)),
}
QUESTIONS = {"annotations", "consensus", "cut", "leaf_distances", "select"}
CHANGE_PATHS = {"collapse", "regraft", "interchange", "rotate"}
STEPS = {name: lambda tree, folder, change=change: change(tree) for name, change in EDITS.items()}
STEPS |= {form: through(form) for form in WRITTEN if form != "linkage"} | {"store": stored}


def with_notes(step, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = step(*arguments)
    return result, " ".join(str(warning.message) for warning in caught)


def test_no_edit_is_left_out():
    assert set(edit.__all__) == EDITS.keys() | QUESTIONS


@pytest.mark.parametrize("name", STEPS)
@settings(max_examples=25)
@given(seed=seeds)
def test_kept(name, seed, tmp_path_factory):
    before = loaded_tree(seed)
    after, notes = with_notes(STEPS[name], before, tmp_path_factory.mktemp("kept"))
    after = T(after.to_newick())
    leaves = frozenset(before.leaf_names) & frozenset(after.leaf_names)
    assert weight_of(after) == weight_of(before)
    for a, b in combinations(leaves, 2) if name not in CHANGE_PATHS else ():
        assert after.distance(a, b) == pytest.approx(before.distance(a, b))
    for leaf in leaves:
        for key in ("host", "id", "loc"):
            assert after[leaf].annotations[key] == before[leaf].annotations[key]
    for node in after.nodes:
        assert float(node.annotations.get("length", node.length or 0)) == pytest.approx(
            node.length or 0
        )
    if name not in ("extract", "collapse_clade", "label", "simplify"):  # asked to take names away
        lost = {n for n in before.names if n and len(n) > 1} - set(after.names)
        lost = {inner for inner in lost if not leaves.isdisjoint(before.leaves_under(inner))}
        assert not lost or (
            "the names" in notes and (len(lost) > 4 or all(n in notes for n in lost))
        )
    rooted = name in CHANGE_PATHS and before.is_rooted  # these may take one half at the root
    old, new = (values_by_split(tree, leaves, rooted) for tree in (before, after))
    for split in old.keys() & new.keys() if name not in ("regraft", "collapse_clade") else ():
        is_inner = min(map(len, split)) > 1
        for key in {key for branch in old[split] for key in branch}:
            were, are = ({b[key] for b in side[split] if key in b} for side in (old, new))
            if key in ("support", "q1") and (len(old[split]) > 1 or not is_inner):
                # Of branches that became one split, one gives its verdict.
                assert are <= were
                assert (
                    not is_inner
                    or name in CHANGE_PATHS
                    or any(b.keys() & {"support", "q1"} for b in new[split])
                )
            else:
                assert were <= are or key in notes, (split, key)


@pytest.mark.parametrize("method", ["majority", "strict", "greedy", "mcc", "hipstr"])
@settings(max_examples=10)
@given(seed=seeds)
def test_a_summary_of_copies_keeps_paths_and_values(method, seed):
    before = loaded_tree(seed)
    after, notes = with_notes(treeops.consensus, [before] * 2, method)
    for a, b in combinations(NAMES, 2):
        assert after.distance(a, b) == pytest.approx(before.distance(a, b))
    kept = after["a"].annotations
    assert "annotations" in notes or (kept["host"], kept["id"], kept["loc2"]) == (
        "ha",
        "0097",
        "7.0",
    )


def test_a_linkage_names_what_it_cannot_hold(tmp_path):
    tree = T("[&W 2] ((a[&host=x]:1 #1,b:1)N[&support=9]:1,c:2);")
    _, notes = with_notes(treeops.write, tree, tmp_path / "z.csv")
    assert "supports, inner names, marks, weight, 'host'" in notes
