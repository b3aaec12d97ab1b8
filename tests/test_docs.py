"""The examples in the README and the manual work as written, for a reader who starts in an empty folder."""

import json
import re
import tomllib
from pathlib import Path

import pytest

from tadvisor.cli import COMMANDS
from tests.manual import PAGES, README, anchors, blocks, prose
from tests.support import ROOT

# What a page says that its commands give: the stage, kind and train of the first notifications of each `replay`.
ORDER_CHANGE = [("prepare", "order_change", 1522), ("definite", "order_change", 1522)]
PROMISED = {
    "tutorial.md": [[("prepare", "connection", 725), ("definite", "connection", 725)]],
    "recordings.md": [ORDER_CHANGE] * 2,
    "adding-a-source.md": [[("definite", "connection", 15825)]],
}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def install_the_folder(monkeypatch):
    """What `pip install .` does, without the network that it needs for a build backend."""
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    info = Path(f"{project['name'].replace('-', '_')}-{project['version']}.dist-info")
    info.mkdir()
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    with (info / "entry_points.txt").open("w") as stream:
        for group, entries in project["entry-points"].items():
            print(f"[{group}]", *(f"{name} = {value}" for name, value in entries.items()), sep="\n", file=stream)
    monkeypatch.syspath_prepend(Path.cwd())


def is_for_a_clone(words):
    """Setting up, testing and measuring are not run from within the tests, but what they name must be there."""
    if words[0] == "make":
        return f"\n{words[1]}:" in (ROOT / "Makefile").read_text()
    if words[:2] == [".venv/bin/python", "-m"]:
        return any(ROOT.glob(words[2].replace(".", "/") + "*"))
    return words == [".", ".venv/bin/activate"] or (words[0] == ".venv/bin/python" and (ROOT / words[1]).exists())


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh", "python")], ids=lambda page: page.name)
def test_a_pages_examples_run_in_their_order(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    replayed = []
    for block in blocks(page):
        if block.name:
            Path(block.name).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            exec(block.text, {})
        for words in block.commands if block.language == "sh" else ():
            match words:
                case ["tadvisor", *arguments]:
                    result = cli(*arguments)
                    assert result.exit_code == 0, f"{words}: {result.stderr}"
                    if arguments[0] == "replay" and page.name in PROMISED:
                        told = map(json.loads, result.stdout.splitlines()[:2])
                        replayed.append([(each["stage"], each["kind"], each["train"]) for each in told])
                case ["mkdir", name]:
                    Path(name).mkdir()
                case ["pip", "install", "."]:
                    install_the_folder(monkeypatch)
                case _:
                    assert is_for_a_clone(words), words
    assert replayed == PROMISED.get(page.name, [])


def test_only_what_needs_a_server_or_a_second_terminal_is_not_run():
    not_run = {"all-year.md", "deployment.md", "editor.md", "hla.md", "monitoring.md", "page.md", "wire.md"}
    assert {page.name for page in PAGES if blocks(page, "console")} == not_run
    languages = {block.language for page in PAGES for block in blocks(page)}
    assert languages <= {"sh", "console", "python", "yaml", "toml", "csv", "json", "text", "diff", "ini"}


@each_page
def test_the_commands_that_are_not_run_name_real_flags(page, cli):
    mentioned = [text.split() for text in re.findall(r"`(tadvisor [a-z][^`]*)`", prose(page))]
    for words in mentioned + [words for block in blocks(page, "console") for words in block.commands]:
        if words[0] == "tadvisor":
            assert words[1] in COMMANDS
            shown = cli(*words[1 : 3 if words[1] == "crossing" else 2], "--help").stdout
            assert set(re.findall(r"--[\w-]+", " ".join(words))) <= set(re.findall(r"--[\w-]+", shown)), words


def test_the_manual_tells_of_every_command_and_the_readme_of_every_page():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in COMMANDS if f"tadvisor {name}" not in text] == []
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()}) |" not in prose(README)] == []


GUIDE = "own-area.md"  # its files name each other, and are checked as its commands run
YAML = [block.text for page in PAGES for block in blocks(page, "yaml") if page.name != GUIDE]


@pytest.mark.parametrize("text", YAML, ids=lambda text: text.splitlines()[1][:20])
def test_yaml(cli, write, text):
    assert cli("check", write("example.yaml", text)).output == "Checked 1 file: 0 errors, 0 warnings.\n"


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@each_page
def test_the_modules_that_a_page_names_exist(page):
    recipe, files = {"tadvisor/advisers/parking.py"}, [path.as_posix() for path in ROOT.glob("[!.]*/**/*.py")]
    own = {block.name for block in blocks(page)} | recipe
    named = set(re.findall(r"`([\w/]+\.py)`", prose(page))) - own
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []


def test_the_scenario_with_every_kind_of_disruption_runs_to_its_end(cli, write):
    (text,) = (text for text in YAML if "failed_switch" in text)
    result = cli("run", write("scenario.yaml", text), "--headless", "--apply")
    assert (result.exit_code, "464 finished" in result.stderr) == (0, True)
