"""No message or template names a command or an option that does not exist."""

import argparse
import ast
import re

from recorder_sync.cli.grammar import build_parser
from test_support.manual import ROOT

PACKAGE = ROOT / "host/recorder_sync"


def texts():
    """Yields the strings of the host's source, less docstrings, and its other text files, each with its file's name."""
    for path in PACKAGE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
                yield path.name, node.value
    for path in (*PACKAGE.rglob("*.html"), *PACKAGE.rglob("*.toml")):
        yield path.name, re.sub(r"</?code>", "`", path.read_text("utf-8"))


def actions_of(parser):
    found = (each.choices for each in parser._actions if isinstance(each, argparse._SubParsersAction))
    return next(found, {})


def options_of(parser):
    return set(parser._option_string_actions).union(*map(options_of, actions_of(parser).values()))


def mistakes(text, parser, options):
    """Yields the options that no command has, and the quoted command lines that name a wrong action or option."""
    yield from set(re.findall(r"(?<![\w(-])--[a-z][a-z0-9-]*[a-z0-9]\b", text.replace('style="--', ""))) - options
    for quoted in re.findall(r"`([^`\n]+)`", text):
        is_named, words, command = quoted.startswith("recorder-sync "), quoted.split(), parser
        del words[:is_named]
        if is_named or words[0] in actions_of(parser):
            while words and (actions := actions_of(command)) and re.fullmatch("[a-z][a-z-]*", words[0]):
                if not (command := actions.get(words.pop(0))):
                    break
            if not command or {word for word in words if word.startswith("--")} - options_of(command):
                yield quoted


def test_every_command_and_option_that_is_named_exists():
    options = options_of(parser := build_parser())
    assert [(name, each) for name, text in texts() for each in mistakes(text, parser, options)] == []


def test_such_mistakes_are_found():
    options = options_of(parser := build_parser())
    wrong = "`instrument set` `recorder-sync mend` `events --apply` --no-such"
    right = "`instrument swap --gain` `publish --changed` `pull URL` --latest `network.toml`"
    assert len(list(mistakes(wrong, parser, options))) == 4
    assert list(mistakes(right, parser, options)) == []
