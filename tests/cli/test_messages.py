import json
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("dist a.nwk none.nwk", 1, "none.nwk: cannot read"),
        ("dist a.nwk set.nwk", 1, "--index"),
        ("dist a.nwk broken.nwk", 1, "broken.nwk, line 2, column 3"),
        ("dist a.nwk rows.csv", 1, "rows.csv"),
        ("dist a.nwk b.nwk --moves no/such.json", 1, "there is no folder no"),
        ("dist - -", 2, "only one"),
        ("replay a.nwk b.nwk", 1, "not a moves file"),
        ("cluster a.nwk", 1, "this is a tree file"),
        ("cluster rows.csv --start wart", 2, "ward"),
        ("score a.nwk rows.csv --labels kinds", 1, "did you mean 'kind'"),
        ("edit prune a.nwk A", 1, "did you mean 'a'"),
        ("convert set.nwk -o z.csv", 1, "--index"),
        ("cluster rows.csv -o rows.csv", 1, "would be lost"),
        ("matrix set.nwk -o m.xlsx", 1, "open a .csv"),
        ("score rows.csv a.nwk", 1, "is not a tree"),
        ("cut a.nwk", 2, "--count"),
        ("draw a.nwk -o t.jpg", 1, ".svg"),
        ("db list none.db", 1, "there is no store"),
        ("db add s.db broken.nwk", 1, "broken.nwk, line 2"),
    ],
)
def test_mistakes_are_named_and_leave_nothing_behind(run, line, status, message):
    Path("broken.nwk").write_text("((a,b),\nc));")
    before = set(Path().iterdir())
    result = run(line, status=status)
    assert message in result.stderr and not result.stdout
    assert set(Path().iterdir()) == before


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("convert nexus_inner.nex", "((ant:1.0,bee:1.0)Insecta:1.0,cow:2.0)Animalia;"),
        ("convert wrapped_matrix.nex", "((ant,bee),cow);"),
        ("consensus nexus_underscore.nex", "(('Aus bus','Aus cus')1,('Dus eus','Dus fus')1);"),
        ("edit keep hyphy.nwk a b c", "((a{FG}:1.0,b{FG}:1.0){FG}:1.0,c:2.0);"),
        ("convert paml.nwk", "((a #1,b #1) #1,(c,d));"),
        ("info paml.nwk --leaves", "a\nb\nc\nd"),
        ("convert one_label.graphml", "(ant,bee)root;"),
        ("info edge_labels.graphml --leaves", "ant\nbee"),
        ("convert linkage_pandas_noindex.csv", "((0:0.5,1:0.5):1.0,(2:0.7,3:0.7):0.8);"),
        ("convert gtdb.nwk", "(((a:1.0,b:1.0)'30.0:g__Alpha':1.0,c:1.0)'99.0:f__Beta':1.0,"),
        ("convert ncbi_brackets.nwk --keep-brackets", "(('[Clostridium]_alpha':1.0,"),
        ("convert taxids.nwk --inner-labels name", "(((9606:1.0,9598:1.0)'207598':1.0,"),
        ("dist mixed_a.nwk mixed_b.nwk --loose-names", "7 interchanges, exact"),
        ("dist hclust6.csv hclust6_ape.nwk --loose-names", "0 interchanges, exact"),
        ("dist mcmctree.nex mcmctree2.nex --rooted", "1 interchange, exact"),
    ],
)
@pytest.mark.usefixtures("dialects")
def test_right_results_need_no_note(run, line, expected):
    done = run(line)
    assert done.stdout.startswith(expected) and "--" not in done.stderr


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("edit reroot taxids.nwk 9606", 0, ["some pass 100", "--inner-labels name"]),
        ("dist mcmctree.nex mcmctree2.nex", 0, ["looks rooted", "--rooted"]),
        ("convert ncbi_brackets.nwk", 0, ["read as comments", "--keep-brackets"]),
        ("info network.enwk --leaves", 1, ["a network, not a tree"]),
        ("convert network_gamma.enwk", 1, ["a network, not a tree"]),
        ("convert lineage.txt", 1, ["line 1, column 10", "not trees"]),
        ("dist mixed_a.nwk mixed_b.nwk", 1, ["only in blanks and underscores", "--loose-names"]),
        ("dist mixed_a.nwk mixed_b.nwk --common", 0, ["pruned although", "--loose-names"]),
        ("dist hclust6.csv hclust6_ape.nwk", 1, ["from 0 and the second tree from 1", "--loose"]),
    ],
)
@pytest.mark.usefixtures("dialects")
def test_guesses_and_refusals_say_why(run, line, status, words):
    done = run(line, status=status)
    assert all(word in done.stderr for word in words) and "--common" not in done.stderr
    assert not (status and done.stdout)


@pytest.mark.usefixtures("dialects")
def test_no_hint_names_an_option_that_the_command_lacks(run):
    Path("m.csv").write_text("0,1,2\n0,0,3\n0,0,0\n".replace("0,1,2", "0,4,2"))
    assert "--kind" in run("cluster m.csv --kind distance").stderr
    noted = run("draw m.csv --heatmap -o m.svg").stderr
    assert "one triangle" in noted and "--kind" not in noted
    assert "triangle" not in run("cluster m.csv --kind features").stderr


@pytest.mark.parametrize(
    "line", ["dist p p --resolve", "matrix p --resolve", "consensus p", "info p", "edit prune p a"]
)
@pytest.mark.usefixtures("dialects")
def test_a_guess_at_the_root_gets_a_note_that_an_option_ends(run, line):
    Path("p").write_text("((a,b,c),d,e);")
    assert "taken as rooted; --rooted or --unrooted" in run(line).stderr
    assert "taken as" not in run(f"{line} --unrooted").stderr
    assert not json.loads(run("info p --unrooted --json").stdout)[0]["rooted"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("monophyly a.nwk --group x,y", "no tree has the leaf 'x'"),
        ("monophyly outbreak.nwk --by contry --table outbreak.csv", "did you mean 'country'"),
        ("nearest set.nwk a --index 0", "no branch length"),
        ("convergence a.nwk", "a.nwk"),
        ("convergence run1.trees genes.nwk", "tree 0 of genes.nwk"),
        ("consensus set.nwk --method mcc --heights median", "tree 0 of set.nwk"),
        ("support species.nwk genes.nwk --method transfer", "different leaves"),
    ],
)
@pytest.mark.usefixtures("example_data")
def test_errors_name_the_place(run, line, cause):
    assert cause in run(line, status=1).stderr
