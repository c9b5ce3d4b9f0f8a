"""The manual's promises that can be checked. Examples that need a server are among its tests."""

import json
import re
import shlex
import tomllib

import msgspec
import numpy as np
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from monitor.cli import make_command
from monitor.config import load_config
from monitor.offline.plan import read_plan
from stream.alarms.policy import KINDS
from stream.commands import Command
from stream.events import Event
from stream.frames.codec import decode_frame
from stream.settings import Settings
from tests.support.manual import PAGES, ROOT, examples, read_page

NAMES = [page.name for page in PAGES]
SOURCES = [
    path
    for each in ("ergobeat", "models", "monitor", "simulators", "stream")
    for path in (ROOT / each).rglob("*.py")
]


def find_all(pattern):
    found = [(name, text) for name in NAMES for text in re.findall(pattern, read_page(name), re.MULTILINE)]
    assert found
    return found


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=NAMES)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read_page(page.name)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_every_page_is_in_the_menu():
    menu = read_page("README.md").partition("## Manual")[2]
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in menu] == []


def test_the_files_that_pages_and_messages_name_exist():
    named = find_all(
        r"`(?:python )?((?:benchmarks|deploy|models|monitor|simulators|stream|tests)/[a-z0-9_/.-]+)[` ]"
    )
    named += [
        (path, each) for path in SOURCES for each in re.findall(r"docs/[\w/-]+\.md", path.read_text("utf-8"))
    ]
    assert [(where, path) for where, path in named if not (ROOT / path).exists()] == []


def test_every_alarm_can_be_looked_up_by_the_title_on_the_page():
    pages = read_page("alarms.md") + read_page("events.md")
    assert [name for name, kind in KINDS.items() if f"{kind.title} (`{name}`)" not in pages] == []


def test_every_command_line_is_understood():
    ergobeat = make_command()
    for name, line in find_all(r"(?:^(?:    |\$ |\.venv\S+[/\\])?|`)ergobeat ([a-z](?:[^`\n\\]|\\\n)*)"):
        words = [word for word in shlex.split(line.replace("\\\n", ""), comments=True) if word != "&"]
        command = ergobeat
        while words and hasattr(command, "commands"):
            assert words[0] in command.commands, (name, line)
            command = command.commands[words.pop(0)]
        # This refuses an unknown flag and a missing value, and leaves placeholders alone.
        context = command.context_class(command)
        _, left_over, _ = command.make_parser(context).parse_args(words)
        assert not left_over, (name, line)


def test_every_configuration_loads(tmp_path):
    for name, text in find_all(r"(?s)```toml\n(.*?)```"):
        (tmp_path / "lab.toml").write_text(text, encoding="utf-8")
        if name == "recorded-tests.md":
            assert read_plan(Settings(), tmp_path / "lab.toml", {})[1].measurements
        else:
            assert load_config(tmp_path / "lab.toml").tables.keys() >= tomllib.loads(text).keys()


def test_the_messages_shown_are_valid():
    for _, text in find_all(r"""[`'](\{"command": .*?\})[`']"""):
        msgspec.json.decode(text, type=Command)
    assert decode_frame(examples("frames.md", "json")[0].encode()).samples.tolist() == [[-12, 4, 31]]
    for text in re.split(r"\n(?=\{)", examples("events.md", "json")[0]):
        assert msgspec.json.decode(text, type=Event).sensor == json.loads(text)["sensor"]


def test_the_example_of_the_stable_names_runs(capsys):
    exec(*examples("architecture.md"), {})
    assert " vt raised " in capsys.readouterr().out


def test_the_scripted_person_has_what_was_scripted():
    exec(*examples("simulator.md"), names := {})
    truth = names["truth"]
    v_beats_s = np.array(truth.beats_s)[np.array(list(truth.labels)) == "V"]
    assert (v_beats_s < 60).sum() == 2 and (v_beats_s > 69).sum() > 30


def test_install_lines_need_no_published_package_and_suit_every_shell():
    lines = find_all(r"pip install .*") + [
        (path, line) for path in SOURCES for line in re.findall(r"pip install .*", path.read_text("utf-8"))
    ]
    # The Windows command prompt does not take single quotes.
    assert [each for each in lines if re.search(r"pip install (?:(?:-\S+ )*\"?ergobeat|')", each[1])] == []


def test_the_tested_versions_are_within_the_stated_bounds():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [project["optional-dependencies"][name] for name in ("files", "lsl", "polar")]
    pins = re.findall(r"^([\w.-]+)==([\w.]+)", (ROOT / "constraints.txt").read_text("utf-8"), re.MULTILINE)
    needs = {
        canonicalize_name(each.name): each for each in map(Requirement, sum(extras, project["dependencies"]))
    }
    for name, need in needs.items():
        versions = [version for pinned, version in pins if canonicalize_name(pinned) == name]
        assert versions and all(version in need.specifier for version in versions), name
    # The first crashes on --help, and the second pins it.
    assert "0.16" not in needs["typer"].specifier and "0.11" not in needs["amqtt"].specifier
