import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from tests.helpers import CASES, DATA
from treeops.cli import commands


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.nwk").write_text("(((a:1,b:1)90:1,c:2)60:1,(d:1,e:1)99:2);\n")
    Path("b.nwk").write_text("(((a:1,c:1):1,d:2):1,(b:1,e:1):2);\n")
    Path("set.nwk").write_text("(((a,b),c),(d,e));\n(((a,c),b),(d,e));\n(((a,b),c),(e,d));\n")
    Path("rows.csv").write_text("name,x,y,kind\na,0,0,p\nb,0,1,p\nc,1,2,p\nd,7,7,q\ne,8,7,q\n")


@pytest.fixture
def run():
    """Runs a command line in this process, and holds it to its exit status."""

    def run(line, input=None, status=0):
        result = CliRunner().invoke(commands, line, input, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def dialects(files):
    shutil.copytree(CASES / "dialects", ".", dirs_exist_ok=True)


@pytest.fixture
def meaning_cases(files):
    shutil.copytree(CASES / "meaning", ".", dirs_exist_ok=True)


@pytest.fixture
def misreadable(files):
    shutil.copytree(CASES / "misreadable", ".", dirs_exist_ok=True)


@pytest.fixture
def example_data(files):
    shutil.copytree(DATA, ".", dirs_exist_ok=True)
