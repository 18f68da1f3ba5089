"""The public Python interface, and the pages of the manual that describe it."""

import inspect
import re
from dataclasses import fields
from pathlib import Path

import pytest

from appliance import api

DOCS = Path(__file__).resolve().parents[1] / "docs"
PYTHON_PAGE = (DOCS / "python.md").read_text(encoding="utf-8")
FINDINGS_PAGE = (DOCS / "findings.md").read_text(encoding="utf-8")


@pytest.mark.unix("the wording of an error")
def test_examples_in_the_manual_print_what_the_manual_says(tmp_path, monkeypatch, capsys):
    examples = re.findall(r"```python\n([^`]*)```\s*```text\n([^`]*)```", PYTHON_PAGE)
    assert examples
    assert len(examples) == PYTHON_PAGE.count("```python"), "Each example must be followed by its output."
    monkeypatch.chdir(tmp_path)
    variables = {}  # shared, because later examples build on earlier ones
    for code, printed in examples:
        exec(code, variables)
        assert capsys.readouterr().out == printed


def test_the_manual_has_a_section_for_every_public_name_and_no_other():
    assert sorted(re.findall(r"^## `(\w+)", PYTHON_PAGE, re.MULTILINE)) == sorted(api.__all__)


@pytest.mark.parametrize("name", [name for name in api.__all__ if inspect.isfunction(getattr(api, name))])
def test_the_manual_gives_each_functions_true_signature(name):
    documented = re.search(rf"```text\n{name}\(([^`]*)\)\n```", PYTHON_PAGE)[1]
    actual = inspect.signature(getattr(api, name))
    unannotated = [parameter.replace(annotation=parameter.empty) for parameter in actual.parameters.values()]
    assert inspect.signature(eval(f"lambda {' '.join(documented.split())}: None")) == inspect.Signature(unannotated)


@pytest.mark.parametrize("result", [api.Findings, api.ExamFindings])
def test_the_manual_lists_every_field_of_the_findings(result):
    undocumented = [field.name for field in fields(result) if f"`{field.name}`" not in FINDINGS_PAGE]
    assert undocumented == []


def test_examination_of_an_empty_folder_is_an_error(tmp_path):
    with pytest.raises(api.StethoError, match="no sound files"):
        api.analyze_exam(tmp_path)


def test_unknown_age_group_is_an_error(tmp_path):
    with pytest.raises(api.StethoError, match="no age group"):
        api.analyze_exam(tmp_path, age_group="baby")


def test_sample_rate_out_of_range_is_an_error(tmp_path):
    with pytest.raises(api.StethoError, match="from 100 to"):
        api.read_samples(tmp_path, sample_rate_hz=0)


def test_findings_take_their_fields_in_the_released_order():
    released = "heart_rate_bpm reason sounds murmur quality irregular beat_count beats ecg split_s2_s duration_s method"
    assert [field.name for field in fields(api.Findings)][:12] == released.split()
    assert api.Findings(72, None, (), None, 90).quality == 90
    assert api.Findings().method == "model"
