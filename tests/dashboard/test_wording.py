import ast
import pickle
import re
from dataclasses import fields

import pytest

from mrf_core.cli.messages import with_flags
from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs import read_panel
from mrf_core.inputs.choices import Choices
from mrf_core.inputs.files import InputFile
from mrf_core.inputs.wording import WARNING, about
from mrf_core.model.settings import parse_settings
from mrf_core.workspace.presets import flattened
from mrf_core.workspace.wording import SETTING_NAMES, for_dashboard
from tests.dashboard.driving import ROOT


def refusal_of(call, *arguments, **options):
    with pytest.raises(InputError) as caught:
        call(*arguments, **options)
    return caught.value


def test_each_front_end_words_a_setting_in_its_own_way():
    refusal = refusal_of(parse_settings, lam=-1)
    assert str(refusal).startswith('lam is -1. Use "auto", a number from 0')
    assert with_flags(refusal, {"lam"}).startswith('--lam is -1. Use "auto", a number from 0')
    assert for_dashboard(refusal).startswith("λ is -1. Leave it empty, or give a number from 0")

    refusal = refusal_of(parse_settings, priors={"b2": 0.0})
    assert with_flags(refusal, {"lam"}).startswith("b2 is 0.0. Give")
    assert for_dashboard(refusal).startswith("Rate for ℓ is 0.0. Give")


def test_a_remedy_survives_the_files_name_and_another_process_and_the_users_words_stand():
    file = InputFile("set decimal.csv", b"id;year;region_id\na;2001;1,234\na;2002;2.345\n")
    refusal = pickle.loads(pickle.dumps(refusal_of(read_panel, file)))
    assert Option("decimal") in refusal.remedies[0].parts
    assert refusal.cause.startswith("set decimal.csv: In column 'region_id'")
    assert str(refusal) == f"{refusal.cause} Set decimal to '.' or ','."
    assert with_flags(refusal, {"decimal"}) == f"{refusal.cause} Set --decimal to '.' or ','."
    assert for_dashboard(refusal) == f"{refusal.cause} Set “Decimal mark” to '.' or ','."


def test_a_note_keeps_its_options_when_it_is_said_of_a_file():
    note = about("a.csv", Message(f"{WARNING}Set ", Option("neighbors", "knn"), "."))
    assert note == "Warning: a.csv: Set neighbors to 'knn'."
    assert for_dashboard(note.removeprefix(WARNING)) == "a.csv: Set the neighbours to “Nearest”."


def sentences(path):
    """The text of each string in a module, apart from docstrings and what only coders see."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    unseen = {node.value for node in nodes if isinstance(node, ast.Expr)}
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    unseen |= {call.args[0] for call in calls if getattr(call.func, "id", "") == "ForCode"}
    for node in nodes:
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if is_text and node not in unseen and node.value.count(" ") > 2:
            yield node.value


def test_no_message_spells_out_a_keyword_that_should_be_an_option():
    settings = flattened({})
    assert settings.keys() == SETTING_NAMES.keys()
    names = [*settings, *(field.name for field in fields(Choices))]
    code = "|".join(name for name in names if "_" in name)
    keyword = re.compile(rf"\b({code}|lam|neighbors)\b(?!\()")
    folders = ("inputs", "model", "sampler", "posterior")
    paths = [path for folder in folders for path in (ROOT / "mrf_core" / folder).rglob("*.py")]
    texts = [text for path in paths for text in sentences(path)]
    assert len(texts) > 100
    assert list(filter(keyword.search, texts)) == []
