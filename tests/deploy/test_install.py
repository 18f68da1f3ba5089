"""The installer's dry run and boot files, on a scratch root. deploy/checks/container runs it for real."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import asdict
from typing import get_args

import pytest

from appliance.settings import config
from tests.deploy.scratch_root import CMDLINE, CONFIG_TXT, REPO, call, make_root


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def dry_run(root, *arguments, source=REPO):
    before = contents(root)
    done = subprocess.run(
        [source / "deploy/install", "--dry-run", *arguments],
        env={**os.environ, "STETHO_DRY_RUN_ROOT": str(root)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert contents(root) == before
    return done


def edit_boot(root, command):
    """Run a function of deploy/lib, and return the text of config.txt and of cmdline.txt afterwards."""
    assert call(root, command).returncode == 0
    return [(root / "boot/firmware" / name).read_bytes().decode() for name in ("config.txt", "cmdline.txt")]


@pytest.fixture
def root(tmp_path):
    return make_root(tmp_path / "root")


@pytest.fixture
def bundle(tmp_path):
    folder = tmp_path / "my bundle"
    for name in ("deploy", "systemd"):
        shutil.copytree(REPO / name, folder / name)
    wheels = folder / "bookworm-arm64/wheels"
    wheels.mkdir(parents=True)
    for name in ("pip-25.whl", "stetho-1.whl"):
        (wheels / name).write_text(name)
    subprocess.run(["bash", "-c", ". deploy/lib/common.sh; checksums >SHA256SUMS"], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize(("release", "alsa"), [("bookworm", "libasound2 "), ("trixie", "libasound2t64 ")])
def test_dry_run_shows_the_whole_plan_and_changes_nothing(tmp_path, release, alsa):
    done = dry_run(make_root(tmp_path, release))
    assert (done.returncode, done.stderr) == (0, "")
    for step in (alsa, "useradd", "90-stetho.rules", "enable stetho.service", "+ dtoverlay=spi0-1cs", "spidev.bufsiz"):
        assert step in done.stdout


def test_every_unit_is_installed(root):
    placed = re.findall(r"/etc/systemd/system/(stetho[^/\s]*)$", dry_run(root).stdout, re.M)
    assert sorted(placed) == sorted(unit.name for unit in (REPO / "systemd").iterdir())


def test_own_settings_on_the_boot_partition_are_not_replaced(root):
    assert "files/stetho.toml" in dry_run(root).stdout
    (root / "boot/firmware/stetho.toml").write_text("")
    assert "files/stetho.toml" not in dry_run(root).stdout


def test_uninstall_touches_neither_recordings_nor_settings(root):
    commands = [line for line in dry_run(root, "--uninstall").stdout.splitlines() if "would" in line]
    assert any("/opt/stetho" in line for line in commands)
    assert not any("/var/lib" in line or "stetho.toml" in line for line in commands)


@pytest.mark.parametrize("system", [("bullseye", "arm64"), ("bookworm", "armhf")])
def test_other_systems_are_refused_by_name(tmp_path, system):
    done = dry_run(make_root(tmp_path, *system))
    assert (done.returncode, done.stdout) == (1, "")
    assert "-".join(system) in done.stderr


def test_upgrade_is_refused_where_a_reboot_would_undo_it(root):
    (root / "proc").mkdir()
    (root / "proc/cmdline").write_text("root=/dev/mmcblk0p2 overlayroot=tmpfs:recurse=0\n")
    assert "--writable" in dry_run(root).stderr
    assert dry_run(root, "--writable").returncode == 0


@pytest.mark.parametrize("arguments", [["--force"], ["--read-only"], ["--uninstall", "--writable"]])
def test_wrong_usage_exits_2(root, arguments):
    done = dry_run(root, *arguments)
    assert (done.returncode, done.stderr[:6]) == (2, "Usage:")


def test_boot_settings_apply_to_every_model_and_free_the_serial_pins(root):
    config_txt, cmdline = edit_boot(root, "add_boot_settings")
    assert config_txt.startswith(CONFIG_TXT)
    assert config_txt.index("[cm4]") < config_txt.index("[all]") < config_txt.index("dtparam=spi=on")
    assert f"cs1_pin={config.BUS_PINS['dac_cs']}\n" in config_txt
    assert cmdline == "console=tty1 root=PARTUUID=4e639091-02 rootwait spidev.bufsiz=65536\n"


def test_install_by_hand_leaves_the_radios_and_the_screen_on(root):
    plan = dry_run(root).stdout
    assert "+ enable_uart=0" in plan
    assert not re.search(r"disable-wifi|disable-bt|hdmi|vc4|systemd\.unit", plan)


def test_uninstall_gives_a_card_image_its_radios_and_its_usual_start_back(root):
    edit_boot(root, "add_card_settings")
    plan = dry_run(root, "--uninstall").stdout
    for change in ("- dtoverlay=disable-wifi", "+ dtoverlay=vc4-kms-v3d", f"+ {CMDLINE}"):
        assert change in plan


def test_card_settings_outlast_an_upgrade_and_are_removed_without_trace(root):
    config_txt, cmdline = edit_boot(root, "add_boot_settings; add_card_settings; add_boot_settings")
    assert "dtoverlay=disable-wifi" in config_txt.splitlines()
    assert "systemd.unit=stetho-card.target" in cmdline.split()
    assert edit_boot(root, "remove_boot_settings; remove_card_settings") == [CONFIG_TXT, CMDLINE]


def test_boot_settings_are_added_once_and_removed_without_trace(root):
    assert edit_boot(root, "add_boot_settings") == edit_boot(root, "add_boot_settings")
    assert edit_boot(root, "remove_boot_settings") == [CONFIG_TXT, CMDLINE]
    assert edit_boot(root, "remove_boot_settings") == [CONFIG_TXT, CMDLINE]


def test_boot_files_saved_on_windows_keep_the_users_lines(root):
    config_txt, _ = edit_boot(root, "add_boot_settings")
    (root / "boot/firmware/config.txt").write_text(config_txt + "gpu_mem=16", newline="\r\n")
    (root / "boot/firmware/cmdline.txt").write_bytes(b"root=/dev/sda2  spidev.bufsiz=8192 quiet\r\n\r\n")
    config_txt, cmdline = edit_boot(root, "add_boot_settings")
    assert config_txt.count("spi0-1cs") == 1
    assert "gpu_mem=16" in config_txt.splitlines()
    assert cmdline == "root=/dev/sda2 quiet spidev.bufsiz=65536\n"
    _, cmdline = edit_boot(root, "remove_boot_settings")
    assert cmdline == "console=serial0,115200 spidev.bufsiz=8192 root=/dev/sda2 quiet\n"


def test_half_a_block_is_refused_before_it_can_swallow_the_users_lines(root):
    config_txt, _ = edit_boot(root, "add_boot_settings")
    (root / "boot/firmware/config.txt").write_text(config_txt.replace("# END stetho", "gpu_mem=16"))
    done = dry_run(root)
    assert (done.returncode, done.stdout) == (1, "")
    assert "only one end" in done.stderr


def choose_board(root, settings):
    """The board's lines for these settings, read by the real configuration loader with no other file."""
    (root / "stetho.toml").write_text(settings)
    only = "import pathlib, appliance.settings.config as c; c.DEFAULT_FILES = [pathlib.Path('stetho.toml')]"
    python = f"""python() {{ "{sys.executable}" -c "{only}; $3"; }}"""
    return call(root, f"{python}; set_board_lines python; board_lines").stdout.split()


def test_only_the_printed_board_gives_pins_to_the_firmware(root):
    assert "include stetho-board.txt" in edit_boot(root, "add_boot_settings")[0].splitlines()
    pins = config.defaults("rev-a").gpio()
    printed = [
        "dtparam=act_led_trigger=mmc0",
        "dtparam=audio=on",
        f"dtoverlay=audremap,pins_{pins['audio_left']}_{pins['audio_right']}",
        f"dtoverlay=gpio-poweroff,gpiopin={pins['power_off']}",
    ]
    assert choose_board(root, '[kit]\nboard = "rev-a"') == printed
    assert choose_board(root, '[kit]\nboard = "rev-a"\n[audio]\nvolume = 99') == printed
    assert choose_board(root, '[adc]\nchip = "mcp3008"') == []


def test_every_board_has_its_lines():
    assert {file.stem for file in (REPO / "deploy/files/boards").iterdir()} == set(get_args(config.BoardName))


def test_read_only_root_is_refused_while_a_pi_5_would_start_without_it(root):
    (root / "boot/firmware/initramfs8").write_text("scripts/init-bottom/overlayroot")
    (root / "boot/firmware/initramfs_2712").write_text("scripts/init-bottom/udev")
    tools = 'install_packages() { :; }; lsinitramfs() { cat "$1"; }; update-initramfs() { %s; }; install_overlay'
    assert "initramfs_2712 lacks overlayroot" in call(root, tools % ":").stderr
    assert call(root, tools % 'cp "$BOOT"/initramfs{8,_2712}').returncode == 0


def test_last_journal_is_archived_so_that_a_read_only_root_does_not_copy_it_into_memory(root):
    journal = root / "var/log/journal/machine/system.journal"
    journal.parent.mkdir(parents=True)
    journal.write_text("yesterday")
    rotate = f'journalctl() {{ [[ $1 != --rotate ]] || cp "{journal}" "{journal.with_stem("system@1")}"; }}'
    assert call(root, f"booted() {{ :; }}; {rotate}; archive_journal").returncode == 0
    assert {file.name: file.read_text() for file in journal.parent.iterdir()} == {"system@1.journal": "yesterday"}


def test_intact_bundle_installs_without_a_network_or_a_compiler(root, bundle):
    done = dry_run(root, source=bundle)
    assert done.returncode == 0
    assert "--no-index" in done.stdout
    assert "gcc" not in done.stdout


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("bookworm-arm64/wheels/stetho-1.whl", "changed"),
        ("bookworm-arm64/wheels/pip-25.whl", None),
        ("bookworm-arm64/wheels/stetho-0.whl", "left from an older bundle"),
        ("systemd/stetho.service", ""),
        ("SHA256SUMS", None),
        ("SHA256SUMS", ""),
        ("deploy/lib/software.sh", None),
    ],
)
def test_damaged_bundle_is_refused_before_any_step(root, bundle, name, text):
    if text is None:
        (bundle / name).unlink()
    else:
        (bundle / name).write_text(text)
    done = dry_run(root, source=bundle)
    assert done.returncode == 1
    assert "would" not in done.stdout
    assert "again" in done.stderr


@pytest.mark.parametrize("system", [("trixie", "arm64"), ("bookworm", "amd64")])
def test_bundle_for_another_system_is_refused_before_any_step(tmp_path, bundle, system):
    done = dry_run(make_root(tmp_path / "root", *system), source=bundle)
    assert done.returncode == 1
    assert "would" not in done.stdout
    assert f"is {'-'.join(system)}, but the bundle is for bookworm-arm64" in done.stderr


def test_settings_template_shows_the_true_defaults(tmp_path):
    text, count = re.subn(r"^#(?=\w)", "", (REPO / "deploy/files/stetho.toml").read_text(), flags=re.M)
    (tmp_path / "stetho.toml").write_text(text)
    assert count > 0
    assert asdict(config.load(tmp_path / "stetho.toml")) == asdict(config.Config())
