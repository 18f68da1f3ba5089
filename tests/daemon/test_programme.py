"""A class list, a referral and a recheck through the control socket, across a switch-off."""

import pytest

from appliance.errors import StethoError
from appliance.export.copying import export
from appliance.report import building
from tests.daemon.device import Device
from tests.export.sticks import patients

LIST = {"name": "north.csv", "text": "label,age\n" + "".join(f"Niño-{number},8\n" for number in range(1, 2001))}


def test_the_list_and_what_was_found_outlast_a_switch_off(tmp_path):
    with Device(tmp_path) as device:
        assert device.ask("status")["class_list"] is None
        assert device.ask("class-list", LIST)["class_list"] == {"total": 2000, "seen": 0, "next": "Niño-1"}
        with pytest.raises(StethoError, match="Row 3"):
            device.ask("class-list", {"name": "a.csv", "text": "label\nA\na"})
        assert [device.ask("patient")[name] for name in ("patient", "age_group")] == ["Niño-1", "school age"]
        device.wait(1)
        assert device.ask("refer")["class_list"] == {"total": 2000, "seen": 1, "next": "Niño-2"}
        device.ask("patient", "stranger")
        device.ask("record")
        device.wait(1)
        device.until(lambda: device.status.heart_rate_bpm, "the stranger's heart")
        device.ask("patient", "Niño-2")
        with pytest.raises(StethoError, match="not the current patient's"):
            device.ask("refer")
        device.ask("stop")
        device.until(lambda: all(recording.findings for recording in device.recordings()), "the findings")
    with Device(tmp_path) as device:
        assert device.ask("status")["class_list"]["seen"] == 1
        before = device.ask("patient", "niño-1")["seen_before"]
        assert before["patient_number"] == 1
        assert before["flags"] == ["examiner"]
        assert before["linked"] is True
        assert device.ask("patient", "stranger")["seen_before"]["linked"] is False
        device.ask("record")
        device.wait(1)
        device.ask("stop")
        device.ask("recheck")
        assert device.ask("refer")["referred"].startswith("3-")
        assert device.ask("class-list", "none")["class_list"] is None
    assert export(tmp_path / "data", tmp_path / "stick").failures == ()
    building.write(building.build(tmp_path / "data/000001"), tmp_path / "referral.pdf")
    assert "Referred by the examiner" in next((tmp_path / "stick").glob("*_000001_*/patient.html")).read_text()
    assert sorted(patients(tmp_path / "stick", "label", "visit", "flags")) == [
        ("Niño-1", "1", "examiner"),
        ("stranger", "1", ""),
        ("stranger", "2", "examiner"),
    ]
