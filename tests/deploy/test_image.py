"""Which base images `make image` accepts, and what it turns off in them. deploy/checks/card builds and boots one."""

import lzma
import os
import subprocess

import pytest

from tests.deploy.scratch_root import CMDLINE, REPO, call, make_root

MIB = 2**20


@pytest.fixture
def root(tmp_path):
    put(make_root(tmp_path), "etc/shadow", "root:*:20000::::::\npi:!:20000::::::\nsystemd-network:!*:20000::::::\n")
    put(tmp_path, "boot/firmware/user-data", "#cloud-config\n#password: raspberry\n  # passwd: x\n")
    return tmp_path


def put(root, name, text):
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    (root / name).write_text(text)


def disk(*types):
    """A disk image with a 1 MiB partition of each of these MBR types."""
    entries = (bytes([0, 0, 0, 0, kind, 0, 0, 0, 0, 8 * n, 0, 0, 0, 8, 0, 0]) for n, kind in enumerate(types, 1))
    return (bytes(446) + b"".join(entries).ljust(64, b"\0") + b"\x55\xaa").ljust((len(types) + 1) * MIB, b"\0")


def copy_and_read_base(root, data):
    (root / "-my base").write_bytes(data)
    done = call(root, 'copy_base "./-my base" copy; read_partitions copy; echo $BOOT_START $ROOT_START')
    assert (root / "-my base").read_bytes() == data
    return done


@pytest.mark.parametrize("pack", [bytes, lambda data: lzma.compress(data, preset=0)], ids=["img", "xz"])
def test_base_is_known_by_its_bytes_whatever_its_name(root, pack):
    assert copy_and_read_base(root, pack(disk(0x0C, 0x83))).stdout.split() == [str(MIB), str(2 * MIB)]


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (b"", "not an .img"),
        (b"<html>404</html>", "not an .img"),
        (disk(0x0C), "not an .img"),
        (disk(0x0C, 0x83, 0x83), "not an .img"),
        (disk(0x0C, 0x83)[:-512], "cut short"),
        (lzma.compress(disk(0x0C, 0x83), preset=0)[:-40], "cut short"),
    ],
    ids=["empty", "page", "stick", "used card", "short", "short xz"],
)
def test_other_files_are_refused_with_the_cause(root, data, said):
    done = copy_and_read_base(root, data)
    assert done.returncode == 1
    assert said in done.stderr


def test_base_that_would_reach_into_the_recordings_is_refused_unread(root):
    (root / "desktop.img").touch()
    os.truncate(root / "desktop.img", 5 * 1024 * MIB + 512)
    assert "over 5 GiB" in call(root, "copy_base desktop.img copy").stderr
    assert not (root / "copy").exists()


def test_fresh_base_is_accepted(root):
    done = call(root, "check_base")
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("etc/shadow", "pi:$y$j9T$abc:20000::::::\n", "the password of pi"),
        ("etc/shadow", "pi:!$y$j9T$abc:20000::::::\n", "the password of pi"),
        ("etc/ssh/ssh_host_rsa_key", "key", "/etc/ssh/ssh_host_rsa_key"),
        ("home/pi/.ssh/authorized_keys", "key", "authorized_keys"),
        ("etc/NetworkManager/system-connections/home.nmconnection", "psk=x", "home.nmconnection"),
        ("boot/firmware/userconf.txt", "pi:x", "userconf.txt"),
        ("boot/firmware/user-data", "users:\n- name: pi\n  passwd: x\n", "user-data"),
        ("opt/stetho/current", "", "already contains stetho"),
        ("etc/os-release", "VERSION_CODENAME=bullseye\n", "bullseye"),
    ],
)
def test_used_or_customised_base_is_refused(root, name, text, said):
    put(root, name, text)
    done = call(root, "check_base")
    assert done.returncode == 1
    assert said in done.stderr


@pytest.mark.parametrize("word", ["init=/usr/lib/raspberrypi-sys-mods/firstboot", "resize"])
def test_root_is_kept_from_growing_over_the_recordings(root, word):
    put(root, "boot/firmware/cmdline.txt", f"{CMDLINE.strip()} {word}\n")
    (root / "etc/systemd/system").mkdir(parents=True)
    assert call(root, "quieten_base").returncode == 0
    assert (root / "boot/firmware/cmdline.txt").read_text() == CMDLINE


def test_sockets_with_a_port_are_masked_and_local_ones_are_not(root):
    addresses = {"ssh.socket": "22", "rpcbind.socket": "[::]:111", "local.socket": "/run/local"}
    for name, address in addresses.items():
        put(root, f"usr/lib/systemd/system/{name}", f"[Socket]\nListenStream={address}\n")
        put(root, f"etc/systemd/system/sockets.target.wants/{name}", "")
    call(root, "quieten_base")
    masked = [name for name in addresses if (root / "etc/systemd/system" / name).is_symlink()]
    assert masked == ["ssh.socket", "rpcbind.socket"]


def test_bluetooth_cannot_start_when_an_adapter_appears(root):
    (root / "etc/systemd/system").mkdir(parents=True)
    call(root, "quieten_base")
    units = ("bluetooth.service", "hciuart.service", "bthelper@hci0.service")
    done = subprocess.run(["systemctl", f"--root={root}", "is-enabled", *units], capture_output=True, check=False)
    assert done.stdout.split() == [b"masked"] * 3


def test_first_user_has_a_shell_under_any_name_but_no_prompt_yet(root):
    others = "sshd:x:100:1000::/run/sshd:/usr/sbin/nologin\n"
    put(root, "etc/passwd", f"{others}pi:x:1000:1000:,,,:/home/pi:/usr/sbin/nologin\n")
    put(root, "etc/systemd/system/getty.target.wants/getty@tty1.service", "")
    assert call(root, "prepare_login").returncode == 0
    assert (root / "etc/passwd").read_text() == f"{others}pi:x:1000:1000:,,,:/home/pi:/bin/bash\n"
    assert list(root.rglob("getty@*")) == []


def lines_for(model, config_txt):
    """The lines of config.txt that apply to this model of Pi."""
    obeyed, applies = [], True
    for line in config_txt.splitlines():
        if line.startswith("["):
            applies = line in ("[all]", f"[{model}]")
        elif applies and not line.startswith("#"):
            obeyed.append(line)
    return obeyed


@pytest.mark.parametrize(("model", "graphics_drivers"), [("pi02", 0), ("pi4", 1), ("pi5", 1)])
def test_radios_and_video_are_off_but_a_screen_still_works(root, model, graphics_drivers):
    assert call(root, "add_boot_settings; add_card_settings").returncode == 0
    lines = lines_for(model, (root / "boot/firmware/config.txt").read_text())
    assert {"dtoverlay=disable-wifi", "dtoverlay=disable-bt", "hdmi_ignore_composite=1"} <= set(lines)
    assert lines.count("dtoverlay=vc4-kms-v3d") == graphics_drivers
    assert "hdmi_ignore_hotplug=1" not in lines
    assert "enable_uart=0" in lines  # or disable-bt would give GPIO 14 and 15 to the serial port


def check_host(root, e2fsprogs="1.47.0", python="3.11.2", free_bytes=8 * 10**9, loop_status=0):
    tools = (
        f"e2fsck() {{ echo 'e2fsck {e2fsprogs} (5-Feb-2023)' >&2; }}; python3() {{ echo Python {python}; }};"
        f"df() {{ echo Avail; echo {free_bytes}; }}; losetup() {{ return {loop_status}; }};"
    )
    return call(root, f"{tools} check_host_for_image /var/tmp")


@pytest.mark.parametrize("host", [{}, {"e2fsprogs": "1.47.2", "python": "3.14.0"}], ids=["Debian 12", "newer"])
def test_computer_that_can_build_is_accepted(root, host):
    done = check_host(root, **host)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("host", "said"),
    [
        ({"e2fsprogs": "1.46.5", "python": "3.10.12"}, "e2fsprogs 1.46.5, and needs 1.47 or later. Build on Debian 12"),
        ({"python": "3.9.2"}, "Python 3.9.2, and needs 3.11"),
        ({"free_bytes": 8 * 10**9 - 1}, "7 GB free in /var/tmp"),
        ({"loop_status": 1}, "no loop device"),
    ],
    ids=["Ubuntu 22.04", "old Python", "full", "container"],
)
def test_computer_that_cannot_build_is_told_so_and_the_download_is_not_blamed(root, host, said):
    done = check_host(root, **host)
    assert done.returncode == 1
    assert said in done.stderr
    assert "download" not in done.stderr.lower()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "Usage: make image"),
        (["BASE=x", "BOARD=b"], "hand-wired rev-a"),
        (["BASE=no 'such"], "no 'such is not a file"),
    ],
)
def test_wrong_usage_is_explained(arguments, said):
    done = subprocess.run(["make", "-C", REPO, "image", *arguments], capture_output=True, text=True, check=False)
    assert done.returncode
    assert said in done.stderr
