"""The lungs through the whole daemon and the real analysis, and on to the stick."""

from appliance.export.copying import export
from appliance.settings.config import AudioConfig
from tests.daemon.device import Device
from tests.export.sticks import table
from tests.recordings.stored import visits

LUNGS, COUNT_BREATHS = 3, 4  # rows of the menu


def test_a_wheeze_is_shown_live_and_stored_and_is_cleared_by_leaving_lung_mode(tmp_path):
    with Device(tmp_path, "wheeze", audio=AudioConfig(mode="lung")) as device:
        device.until(lambda: device.status.crackles == "absent", "a verdict", 9)
        status = device.ask("record")
        device.wait(2)
        device.ask("stop")
        (findings,) = device.until(device.findings, "the findings")
        after = device.ask("mode", "heart")
    assert status["wheeze"] == "present"
    assert status["heart_rate_bpm"] is None
    assert after["wheeze"] is None
    assert findings.lungs.present == ("wheeze",)
    assert findings.lungs.events


def test_a_lung_round_flags_the_patient_on_the_stick(tmp_path):
    with Device(tmp_path, "wheeze") as device:
        device.ask("age", "toddler")
        device.choose(LUNGS)
        device.tap("record")
        for _ in range(5):
            device.wait(1)
            device.tap("record")
        device.tap("band", "record")
        device.until(lambda: device.saved() == 2, "the count and the first site")
        device.tap(*["band"] * 5)
    export(tmp_path / "data", tmp_path / "stick")
    (row,) = table(tmp_path / "stick", "patients")
    assert row["flags"] == "wheeze, fast breathing"
    assert row["wheeze_sites"] == "upper left"
    assert row["breaths_per_min"] == "48"
    assert [recording["breaths_per_min"] for recording in table(tmp_path / "stick")] == ["48", ""]


def test_a_breath_count_in_heart_mode_gets_no_murmur_verdict(tmp_path):
    with Device(tmp_path, "aortic-stenosis") as device:
        device.choose(COUNT_BREATHS)
        device.tap("record")
        for _ in range(5):
            device.wait(2.75)
            device.tap("record")
        device.until(device.saved, "the count")
        assert device.status.mode == "heart"
    (visit,) = visits(tmp_path / "data")
    assert visit.assessment.breaths_per_min == 20
    assert visit.assessment.murmur.verdict == "unknown"
    assert 11.5 < visit.recordings[0].duration_s < 12.5
