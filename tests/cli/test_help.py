"""`--help` groups the options, has examples that are right, and cuts nothing off."""

import re
import shlex

import pytest
import typer
from pseudo_terminal import Terminal

from ovsf_checks.cli import app
from ovsf_checks.cli.help_text import EXAMPLES
from support import ROOT, ovsf


@pytest.fixture(scope="module")
def commands():
    return typer.main.get_command(app.load([])).commands


def help_of(name, capsys):
    app.load([name])([name, "--help"], prog_name="ovsf", standalone_mode=False)
    return capsys.readouterr().out


def squeezed(text):
    return "".join(text.split())


@pytest.mark.parametrize("width", [40, 80])
@pytest.mark.parametrize("name", app.COMMANDS)
def test_every_option_is_there_whole_and_under_a_purpose(
    name, width, commands, capsys, monkeypatch
):
    monkeypatch.setenv("COLUMNS", str(width))
    text = help_of(name, capsys)
    assert max(map(len, text.splitlines())) <= width
    assert "\nOther:" not in text and "\nOutput:" in text and f"\n  ovsf {name}" in text
    for parameter in commands[name].params:
        assert squeezed(parameter.help or "") in squeezed(text)
        assert parameter.param_type_name == "argument" or parameter.opts[0] in text


@pytest.mark.parametrize("name", app.COMMANDS)
def test_the_examples_are_calls_that_the_command_takes(name, commands):
    for example in EXAMPLES[name].values():
        commands[name].make_context(name, shlex.split(re.split(" [<>] ", example)[0]))
        assert all((ROOT / path).exists() for path in re.findall(r"examples/[\w.-]+", example))


def test_the_list_of_commands_is_whole_on_a_terminal_and_in_a_pipe(commands):
    piped = ovsf("--help").stdout
    assert Terminal("--help").finish(status=0) == piped.splitlines()
    assert "\nOther:" not in piped and max(map(len, piped.splitlines())) <= 80
    for command in commands.values():
        assert squeezed(command.help.partition("\n\n")[0]) in squeezed(piped)
