"""What holds for every command. Each is run as its help's example has it, so a new one is too."""

import re
import shlex
import shutil
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from treeops.cli import EVERY_COMMAND, commands
from treeops.cli.options import Output

TREE = "((((a:1,b:1):1,c:2):1,(S20:1,moss:1):2):1,(liverwort:3,(outgroup_1:1,outgroup_2:1):2):1);\n"

OTHER = TREE.replace("b:", "B:").replace("c:", "b:").replace("B:", "c:")

NAMES = re.findall(r"(\w+):", TREE)

TABLE = "id,country,species,date\n" + "".join(
    f"{name},{'Peru' if row < 4 else 'Fiji'},s{row},200{row}.5\n" for row, name in enumerate(NAMES)
)

DATA = "id,x,y,species\n" + "".join(f"{n},{i * i},{i % 3},s{i // 4}\n" for i, n in enumerate(NAMES))

COMMANDS = [command for command in EVERY_COMMAND if not isinstance(command, click.Group)]

COMMANDS = [command for command in COMMANDS if command.name != "compile"]

every_command = pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)

# These state a fact about the input, or a budget. Where the guess was right or the budget is not
# used up, the same result is what the user asked for.
STATEMENTS = {
    *("regex", "decimals", "moves", "as_table", "metric"),
    *(
        "encoding",
        "index",
        "rooted",
        "flag",
        "kind",
        "header",
        "decimal",
        "key",
        "names",
        "missing",
    ),
    *("effort", "seed", "time_limit", "jobs", "exact", "client", "checkpoint", "start", "strategy"),
    *("plain", "limit", "count", "min_size", "min_share", "as_of", "name", "tip_names", "lengths"),
    *("support_field", "only_clades", "forget_taxa", "fraction", "resamples", "fallback"),
}

VALUES = {"digits": "1", "thin": "2", "burnin": "1", "where": "country=Peru", "size": "3x3"}


def call(words):
    return CliRunner().invoke(commands, words, catch_exceptions=False)


def example_of(command):
    return shlex.split(command.epilog.partition("Example: treeops ")[2])


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """A folder with every file that an example reads, each as plain as can be."""
    folder = tmp_path_factory.mktemp("inputs")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name in ("tree", "one", "species", "ward"):
            Path(f"{name}.nwk").write_text(TREE)
        for name in ("other.nwk", "average.nwk", "mcc.nex"):
            Path(name).write_text(OTHER)
        for name in ("genes.nwk", "trees.nex", "run1.trees", "run2.trees"):
            Path(name).write_text((TREE + OTHER + TREE) * 4)
        Path("clade.nwk").write_text("(x:1,y:1):1;")
        Path("data.csv").write_text(DATA)
        for name in ("samples.csv", "meta.csv"):
            Path(name).write_text(TABLE)
        for line in (
            "dist one.nwk other.nwk --moves moves.json --proof proof.json",
            "db add trees.db genes.nwk --burnin 1",
            "db add trees.db genes.nwk",
            "db annotate trees.db samples.csv",
            "db export trees.db -o trees.jsonl.gz",
        ):
            assert call(line).exit_code == 0
    return folder


@pytest.fixture
def outcome(inputs, tmp_path, monkeypatch):
    """Runs words among fresh inputs, and gives the result with what the folder then holds."""

    def run(words, **replaced):
        monkeypatch.chdir(tmp_path)
        shutil.rmtree("work", ignore_errors=True)
        skipped = shutil.ignore_patterns("*.db" * ("db" not in words))
        monkeypatch.chdir(shutil.copytree(inputs, "work", ignore=skipped))
        for name, text in replaced.items():
            Path(name).write_text(text)
        result = call(words)
        return result, {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}

    return run


def ways_to_give(option):
    if option.is_flag:
        return [[flag] for flag in (*option.opts[-1:], *option.secondary_opts)][
            option.default is True :
        ]
    if choices := getattr(option.type, "choices", None):
        usual = option.default if isinstance(option.default, list) else [option.default]
        return [[option.opts[-1], choice] for choice in choices if [choice] != usual][-1:]
    is_number = option.type is not click.STRING
    return [[option.opts[-1], *[VALUES.get(option.name, "3" if is_number else "a")] * option.nargs]]


@every_command
def test_each_option_changes_something_or_says_why_not(command, outcome):
    words = [word.replace(".pdf", ".svg") for word in example_of(command)]
    plain, written = outcome(words)
    assert plain.exit_code == 0, plain.output
    passed_over = []
    for option in command.params:
        is_free = isinstance(option, click.Option) and not set(option.opts) & set(words)
        if is_free and not (option.name in STATEMENTS or isinstance(option.type, Output)):
            for more in ways_to_give(option):
                result, files = outcome(words + more)
                passed_over += [more] * ((result.output, files) == (plain.output, written))
    assert not passed_over


@every_command
def test_no_output_replaces_an_input(command, outcome, inputs):
    words = example_of(command)
    outputs = [option for option in command.params if isinstance(option.type, Output)]
    given = [w for before, w in zip(words, words[1:]) if not any(before in o.opts for o in outputs)]
    for option in outputs:
        for name in (word for word in given if (inputs / word).is_file()):
            if not (option.type.may_be_trees and name.endswith((".nwk", ".nex", ".trees"))):
                result, files = outcome([*words, option.opts[-1], f"./{name}"])
                assert result.exit_code == 1 and files[Path(name)] == (inputs / name).read_bytes()


@pytest.mark.parametrize(
    "line",
    [
        "nearest t a -o t",
        "outliers a.nwk t -o t",
        "edit reroot t a --report t",
        "dist a.nwk t --proof t",
        "dist a.nwk b.nwk --moves x.json --proof x.json",
        "edit keep a.nwk --list t -o t",
        "nodes t -o link",
    ],
)
def test_a_file_without_a_suffix_is_guarded_too(run, line):
    shutil.copy("a.nwk", "t")
    Path("link").symlink_to("t")
    assert (
        "would" in run(line, status=1).stderr and Path("t").read_text() == Path("a.nwk").read_text()
    )


def test_a_tree_may_replace_itself_and_an_export_stays_out_of_its_store(run):
    run("edit prune a.nwk a -o a.nwk")
    assert "a:" not in Path("a.nwk").read_text()
    run("db add s.db a.nwk")
    assert "within the store" in run("db export s.db -o s.db/store.json", status=1).stderr
    assert "whole" in run("db check s.db").stdout


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--hpd", "--hpd changed nothing: there are no intervals"),
        ("--support-style dots --support-style numbers", "--support-style was given 2 times"),
        ("--dpi 300", "only a PNG"),
    ],
)
def test_what_the_notes_say(run, flags, said):
    assert said in run(f"draw a.nwk {flags} -o x.svg").stderr


AWKWARD = [
    TREE.replace("(a:1,b:1):1", "a:1,b:1"),
    re.sub(":[0-9]", "", TREE),
    TREE.replace("moss", "Moss"),
    TREE.replace("moss", "a"),
    TREE.replace("moss:1", "moss:-1"),
    "[&U] " + TREE.replace("a:1", "a:2"),
]


@every_command
def test_advice_works_when_it_is_followed(command, outcome):
    words = example_of(command)
    options = {
        flag: option for option in command.params for flag in option.opts + option.secondary_opts
    }
    for name in [word for word in words if word.endswith((".nwk", ".trees"))][:1]:
        for text in AWKWARD:
            result, _ = outcome(words, **{name: text * (4 if name.endswith(".trees") else 1)})
            error = result.stderr.partition("Error:")[2]
            for other, flags in re.findall(r"'treeops ((?:\w+ ?)+)(--[^']*)?'", error):
                elsewhere = call([*other.split(), name, *flags.split(), "-o", name])
                assert elsewhere.exit_code == 0 and error not in call(words).stderr, error
            for flag, word in re.findall(
                r"(--[a-z-]+) ?(\w*)", re.sub("'treeops [^']*'", "", error)
            ):
                assert flag in options, error
                more = [flag] + [word] * (word in getattr(options[flag].type, "choices", ()))
                if options[flag].is_flag or more[1:]:
                    assert error not in outcome(words + more, **{name: text})[0].stderr


@pytest.mark.parametrize(
    "line",
    [
        "convert absent.nwk -o t.xlsx",
        "convert absent.nwk -o t.nwk.zip",
        "matrix absent.nwk -o s.db::table",
        "matrix absent.nwk -o t.png",
        "cut absent.nwk -k 2 -o s.db::table",
        "dist absent.nwk b.nwk --moves s.db::path",
        "cluster absent.csv --trace t.ods",
    ],
)
@pytest.mark.usefixtures("dialects")
def test_an_output_that_promises_something_else_is_refused_first(run, line):
    assert "absent" not in run(line, status=1).stderr and not [*Path().glob("[st].*")]
