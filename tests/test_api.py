import re
from dataclasses import fields
from pathlib import Path

import pytest

from appliance import api

DOCS = Path(__file__).resolve().parents[1] / "docs"


@pytest.mark.unix("the wording of an error")
def test_example_in_the_manual_prints_what_the_manual_says(tmp_path, monkeypatch, capsys):
    code, printed = re.findall(r"```\w+\n(.*?)```", (DOCS / "python.md").read_text(), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out == printed


def test_every_public_name_and_finding_is_in_the_manual():
    assert sorted(re.findall(r"^## `(\w+)", (DOCS / "python.md").read_text(), re.MULTILINE)) == sorted(api.__all__)
    assert [
        field.name for field in fields(api.Findings) if f"`{field.name}`" not in (DOCS / "findings.md").read_text()
    ] == []


def test_examination_that_has_nobody_in_it_is_an_error(tmp_path):
    for options, cause in (({}, "no sound files"), ({"age_group": "baby"}, "no age group")):
        with pytest.raises(api.StethoError, match=cause):
            api.analyze_exam(tmp_path, **options)
    with pytest.raises(api.StethoError, match="from 100 to"):
        api.read_samples(tmp_path, sample_rate_hz=0)


def test_findings_take_their_fields_in_the_released_order():
    released = "heart_rate_bpm reason sounds murmur quality irregular beat_count beats ecg split_s2_s duration_s method"
    assert [field.name for field in fields(api.Findings)][:12] == released.split()
    assert (api.Findings(72, None, (), None, 90).quality, api.Findings().method) == (90, "model")
