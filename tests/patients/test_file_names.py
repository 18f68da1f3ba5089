import pytest

from appliance.patients.file_names import people_and_sites

FOUR = ["aortic", "pulmonary", "tricuspid", "mitral"]


@pytest.mark.parametrize(
    "names",
    [
        "50782_AV 50782_PV 50782_TV 50782_MV",
        "50782_AV_1 50782_PV_2 50782_TV 50782_MV",
        "Aortic PULMONIC tricuspid-2 apex",
        "1_aortic 2_pulmonary 3_tricuspid 4_mitral",
        "MD_001_sup_Aor MD_001_sit_Pul MD_001_sup_Tri MD_001_sit_Mit",
        "p01AV p01PV p01TV p01MV",
        "AnnaAortic AnnaPulmonary AnnaTricuspid AnnaMitral",
        "RUSB-anna LUSB-anna LLSB-anna Apex-anna",
        "José.aórtico José.pulmonar José.tricúspide José.mitral",
        "12_A 12_P 12_T 12_M",
        "2026-03-04_101512_av 2026-03-04_101540_pv 20260304T101601_tv 20260304_1017_mv",
    ],
)
def test_one_persons_four_sites_are_read_as_they_are_usually_named(names):
    people, sites = zip(*people_and_sites([f"folder/{name}.wav" for name in names.split()]), strict=True)
    assert len(set(people)) == 1
    assert list(sites) == FOUR


@pytest.mark.parametrize(
    ("names", "count"),
    [
        ("2530_AV 2530_PV 9979_AV 9979_MV 9983_TV 9983_Phc", 3),
        ("1001_AV 1002_PV 1003_TV 1004_MV", 4),
        ("1_AV 1_PV 2_AV 2_PV", 2),
        ("mitral_anna mitral_bo aortic_bo", 2),
        ("rec_AV_anna rec_PV_bo", 2),
        ("av_01 av_02 mv_01", 2),
        ("anna_AV anna_neck anna_MV", 1),
        ("0 1 2 3", 1),
        ("a b c d", 1),
    ],
)
def test_several_people_are_told_apart(names, count):
    assert len({person for person, _ in people_and_sites([f"{name}.wav" for name in names.split()])}) == count
