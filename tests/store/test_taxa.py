"""Taxa, their values and events, and the questions that go by them."""

import datetime
import json
import warnings

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import treeops
from tests.helpers import DATA, T, named_tree
from tests.store.test_store import everything, sample
from treeops import Store, TreeopsError, TreeopsWarning
from treeops.store import database, packed, taxa


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "s") as opened:
        opened.add(T("((a:1,b[&host=bat,id=007]:2)90[&range={1.5,2}]:1,c:4);"), "tree")
        yield opened


def values(store, edges="VALUE"):
    query = f"MATCH (x:Taxon)-[v:{edges}]->(k:Key) RETURN x.name, k.name, v.text"
    return sorted(tuple(row.values()) for row in store.query(query))


def test_values_are_typed_in_the_graph(store):
    store.annotate({"a": {"day": "2020-02-XX", "n": "-1.5e3"}, "b": {"day": "2019", "n": "NA"}})
    rows = store.query(
        "MATCH (x)-[v:VALUE|ANNOTATED]->(:Key) "
        "RETURN v.text, v.number, v.date, v.last_date, v.numbers ORDER BY v.text"
    )
    day = datetime.date
    assert [tuple(row.values()) for row in rows] == [
        ("-1.5e3", -1500, None, None, None),
        ("007", None, None, None, None),
        ("2019", 2019, day(2019, 1, 1), day(2019, 12, 31), None),
        ("2020-02-XX", None, day(2020, 2, 1), day(2020, 2, 29), None),
        ("NA", None, None, None, None),
        ("bat", None, None, None, None),
        ("{1.5,2}", None, None, None, [1.5, 2]),
    ]
    times = store.query("MATCH (n:Node) RETURN n.depth, n.age ORDER BY n.pre", as_frame=True)
    assert times.to_numpy().tolist() == [[0, 4], [1, 3], [2, 2], [3, 1], [4, 0]]


def test_earlier_values_are_not_lost(store, tmp_path):
    before = everything(store.get("tree"))
    store.annotate({"a": {"place": "Peru"}, "b": {"place": "Chile"}, "c": {"place": "Fiji"}})
    event = store.annotate({"a": {"place": "Nepal"}, "b": {"place": ""}, "c": {"place": "Fiji"}})
    assert (event.number, event.changes) == (2, 2)
    store.export(tmp_path / "all.jsonl")
    with Store(tmp_path / "copy") as copy:
        copy.import_(tmp_path / "all.jsonl")
        store.compact()
        for own in (store, copy):
            assert values(own) == [("a", "place", "Nepal"), ("c", "place", "Fiji")]
            assert values(own, "FORMER") == [("a", "place", "Peru"), ("b", "place", "Chile")]
            assert [row["place"] for row in own.leaves().values()] == ["Nepal", "", "Fiji"]
            assert [*own.leaves(where="place=Chile", as_of=1)] == ["b"]
            assert everything(own.get("tree")) == before and own.check() == []
            assert own.events()[1] == event


texts = st.text(st.characters() | st.sampled_from("\"'\\,\r\n $}␛"), min_size=1, max_size=5)


@settings(max_examples=8)
@given(
    st.lists(texts, min_size=8, max_size=8, unique=True), st.lists(texts, min_size=3, max_size=3)
)
def test_names_keys_and_values_stay_text(tmp_path_factory, names, keys):
    tree = named_tree(8).rename({f"t{place}": name for place, name in enumerate(names)})
    table = {name: dict(zip(keys, (names * 2)[place:])) for place, name in enumerate(names)}
    with Store(tmp_path_factory.mktemp("text")) as store:
        store.add(tree, "tree")
        store.annotate(table)
        assert store.leaves() == table and store.check() == []


def test_leaves_are_chosen_as_from_a_table(tmp_path, monkeypatch):
    monkeypatch.setattr(taxa, "_MANY_VALUES", 2)
    monkeypatch.setattr(taxa, "_SHARE_LOOKED_UP", 0.3)
    tree, table = (
        treeops.read(DATA / "outbreak.nwk"),
        pd.read_csv(DATA / "outbreak.csv", index_col=0),
    )
    table["load"] = [place / 4 for place in range(len(table))]
    with Store(tmp_path) as store, warnings.catch_warnings(action="ignore"):
        store.add(tree, "tree")
        store.annotate(table)
        for where in (
            "country=Peru",
            "date<2022",
            ["load>=3", "country!=Fiji"],
            "load=2",
            "load<0",
        ):
            assert set(store.leaves(where=where)) == set(
                treeops.edit.select(tree, table=table, where=where, if_present=True)
            )
        frame = store.leaves(as_frame=True)
    assert frame["load"].sort_index().tolist() == table["load"].sort_index().tolist()


def test_annotations_count_where_the_trees_agree(store):
    store.add(T("(b[&host=pig],d[&host=bat]);"), "other")
    assert [*store.leaves("tree", where="host=bat")] == ["b"]
    with pytest.warns(TreeopsWarning, match="disagree on 'host' for 1 leaf"):
        assert [*store.leaves(where="host=bat")] == ["d"]
    store.annotate({"b": {"host": "bat"}})
    assert [*store.leaves(where="host=bat")] == ["b", "d"]
    with pytest.raises(TreeopsError, match="no value or annotation 'hots'; did you mean 'host'"):
        store.leaves(where="hots=bat")


def test_rows_for_unknown_leaves(store):
    with pytest.raises(TreeopsError, match="a row for no stored leaf.*did you mean 'a'"):
        store.annotate({"A": {"x": 1}})
    with pytest.warns(TreeopsWarning, match="kept for later trees: 'later'"):
        store.annotate({"a": {"x": 1}, "later": {"x": 2}})
    store.add(T("(a,later);"), "next")
    assert store.leaves("next")["later"] == {"x": "2"}
    store.remove("next")
    store.compact(forget_taxa=True)
    assert values(store) == [("a", "x", "1")] and store.check() == []


@pytest.mark.parametrize("failing", ["COPY FORMER", "COMMIT"])
def test_a_failed_event_leaves_nothing(store, monkeypatch, failing):
    store.annotate({"a": {"x": 1}})
    execute = database.Database.execute
    with monkeypatch.context() as patch:
        patch.setattr(
            database.Database,
            "execute",
            lambda self, q, p: execute(self, "no" if q.startswith(failing) else q, p),
        )
        with pytest.raises(TreeopsError, match="the database failed"):
            store.annotate({"a": {"x": 2, "y": 3}})
    assert values(store, "VALUE|FORMER") == [("a", "x", "1")]
    assert store.annotate({"a": {"x": 4}}).number == 2 and store.check() == []


def test_a_changed_event_is_not_imported(store, tmp_path):
    store.annotate({"a": {"place": "Peru"}})
    store.export(path := tmp_path / "all.jsonl")
    path.write_text(path.read_text().replace("Peru", "Fiji"))
    with pytest.raises(TreeopsError, match="line 4: the event does not match its digest"):
        Store(tmp_path / "copy").import_(path)


def test_find_on_common_leaves_is_monophyly(store):
    trees = [tree.drop([f"t{i % 10}", f"t{i % 3}"]) for i, tree in enumerate(sample(30))]
    trees = [tree.unroot() if i % 2 else tree for i, tree in enumerate(trees)]
    store.add(trees, "genes")
    for group in (sorted(clade) for clade in sample(1)[0].clusters()):
        rows = treeops.monophyly(trees, group, each=True)
        found = store.find(group, "genes", common=True)
        assert [hit.position for hit in found] == [row.tree for row in rows if row.monophyletic]
        assert found.decisive == sum(row.decisive for row in rows)
    lacking = sum("t4" not in tree or "t5" not in tree for tree in trees)
    with pytest.warns(TreeopsWarning, match=f"{lacking} of 30 trees lack some.*--common"):
        store.find(["t4", "t5"], "genes")


def test_large_trees_come_from_their_packed_columns(store, monkeypatch):
    monkeypatch.setattr(packed, "LARGE_TREE", 3)
    monkeypatch.setattr(packed, "_ROW_CHARACTERS", 40)
    trees = [T("(a,b);"), T("[&R]((a:1,b[&x=1]:2[y])9/8:1,'c\td');"), T("(c,d);")]
    store.remove("tree")
    store.add(trees, "mixed")
    assert everything(store.get("mixed")) == everything(trees) and store.check() == []


def test_the_difference_of_two_trees(store):
    store.add(T("((((a:1,b:1)90:1,c[&host=bat]:1):1,d:1):1,(e:1,gone:1):1);"), "v")
    store.add(T("((((a:1,b:2)70:1,d:1):1,c[&host=pig]:1):1,(e:1,new:1):1);"), "v")
    store.add(store.get("v")[0].reroot("a"), "v")
    found = store.diff("v@1", "v@2")
    assert (found.added, found.removed, found.distance) == (("new",), ("gone",), (1, 1))
    assert (found.lengths, found.supports, found.annotations) == (1, 1, {"host": 1})
    assert found.root is None and found.moved[0].moves == 1
    found = store.diff("v@2", "v@3")
    assert (found.root, found.unrooted_distance) == ((("e", "new"), ("a",)), (0, 0))
    assert (found.lengths, found.supports, found.moved) == (0, 0, [])
    assert str(store.diff("v", "v@3")) == "identical"
    assert json.loads(json.dumps(found.as_dict()))["distance"] == [3, 3]


def test_the_difference_of_two_sets(store):
    one, other, lacking = map(T, ["(((a,b),c),d);", "(((a,c),b),d);", "((a,c),d);"])
    store.add([one] * 3 + [other], "first")
    store.add([one, other], "second")
    store.add([one, other, lacking, lacking], "third")
    assert store.diff("first", "second").shares == [
        (("a", "b"), 0.75, 0.5),
        (("a", "c"), 0.25, 0.5),
    ]
    assert store.diff("second", "third").shares == [(("a", "c"), 0.5, 0.75)]


@pytest.mark.parametrize(
    ("first", "second", "line"),
    [
        ("(((a,b),c),(d,e));", "((a,b,c),(d,e));", "internal branches: 1 lost, 0 gained"),
        ("(a,b,c,d,e);", "(((a,b),c),(d,e));", "internal branches: 0 lost, 3 gained"),
        ("((a,b),c,d,e);", "(a,b,c,(d,e));", "internal branches: 1 lost, 1 gained"),
        ("((a,b)90/95,(c,d));", "((a,b)10/95,(c,d));", "supports: changed on 1 branch"),
        ("((a,b),(c,d));", "((a,b){FG},(c,d));", "annotation 'mark': changed on 1 node"),
        ("((a,b),c);", "((x,y),z);", "no leaf is in both, so nothing more can be compared"),
        ("((a,b),c); ((a,c),b);", "((a,y),z);", "shares: too few shared leaves"),
        ("((a,b),c);", "((a,y),z);", "leaves added (2): 'y', 'z'"),
    ],
)
def test_a_difference_shows_without_any_interchange(store, first, second, line):
    for texts in (first, second):
        store.add(map(T, texts.split()), "v")
    found = store.diff("v@1", "v@2")
    assert line in str(found).splitlines() and found.root is None


def test_a_dataframe_gives_its_key_its_times_and_its_gaps(store):
    days = pd.to_datetime(["2020-01-02 00:00", "2020-03-04 12:30", None])
    frame = pd.DataFrame({"id": [*"abc"], "day": days, "n": [1, pd.NA, 3], "other": 0})
    assert store.annotate(frame, key="id", columns="day,n").changes == 4
    with pytest.warns(TreeopsWarning, match="cannot be judged for 1 leaf"):
        assert [*store.leaves(where="day>2020-02")] == ["b"]
    assert store.annotate({"a": {"n": pd.NA}}).changes == 1
    assert {"day", "n"} <= set(store.leaves(where=["n=3", "host=bat"], as_frame=True))
    with pytest.raises(TreeopsError, match="be a DataFrame"):
        store.annotate(frame["n"])
    with pytest.raises(TreeopsError, match="no event '1'"):
        store.leaves(as_of="1")


def test_trees_that_repeat_a_name_are_not_passed_over_in_silence(store):
    with pytest.warns(TreeopsWarning, match="is repeated"):
        store.add(T("((a,b),(c,c));"), "copies")
    for question in (lambda: store.find(["a", "b"], "copies"), lambda: store.clades("copies")):
        with pytest.warns(TreeopsWarning, match="passed over 1 tree with repeated"):
            assert question() == []
    assert len(store.find(["a", "b"], "copies", common=True)) == 1
