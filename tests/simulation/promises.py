"""What must hold in every run of the simulation. `run` raises AssertionError with what did not."""

import tempfile
from pathlib import Path

import numpy as np

from appliance.constants import SOUND_RATE_HZ
from appliance.recordings import catalog
from appliance.recordings.examination import FINISHED
from appliance.recordings.recording import folder_name, load
from appliance.recordings.stored import examinations
from appliance.ui.pages.result import ResultPage
from appliance.ui.screen.views import Choices, Message, NumberCard
from tests.simulation.world import NOBODY, STEP, World

ACTIONS = 20
_MEMORY = Path("/dev/shm")  # a disk would take most of the time


def run(seed):
    """Returns how many recordings it left."""
    with tempfile.TemporaryDirectory(dir=_MEMORY if _MEMORY.is_dir() else None) as folder:
        return run_in(Path(folder), seed)


def run_in(directory, seed):
    checked = set()
    with World(directory, seed, lambda world: _screen_is_true(world, checked)) as world:
        world.live(ACTIONS)
        world.settle()
        _every_take_is_accounted_for(world)
        entries = catalog.entries(directory)
        _nobody_is_mixed_up(world, entries)
        _notes_are_true(world, entries)
        assert world.taken_back_s < 2, f"a stop drops {world.taken_back_s} s of the heart that is being heard"
    return len(entries)


def _sound(folder):
    """For each pair of samples: whose it is, and its step."""
    samples = np.fromfile(folder / "sound.wav", "<i2", offset=44).astype(int)
    return samples[0 : len(samples) - 1 : 2], samples[1::2]


def _is_on_disk(world, take):
    wanted = world.wanted[take.serial]
    first, last = (round(at * STEP / 8) * 4 for at in (wanted.begin, wanted.stop))
    stored = [_sound(world.directory / folder_name(number))[1] for number in take.numbers]
    return bool(stored) and np.array_equal(np.concatenate(stored), np.arange(first, last) // (STEP // 2) + 1)


def _screen_is_true(world, checked):
    state, screen = world.state, world.screen
    for take in state.stopped:
        if take.saved and (world.booted, take.serial) not in checked:
            checked.add((world.booted, take.serial))
            assert _is_on_disk(world, take), f"take {take.serial} is called saved, and is not on the disk"
    if isinstance(state.page, ResultPage) and isinstance(screen.body, NumberCard) and "Saved" in screen.body.headline:
        assert state.stopped[-1].saved, "the result page calls an unsaved take saved"
    said = str((screen.banner, screen.body if isinstance(screen.body, NumberCard | Choices | Message) else ""))
    for problem in state.problems:
        if problem.lost and ("Not saved" in said or "Partly saved" in said):
            world.wanted[problem.lost.serial].loss_shown = True


def _every_take_is_accounted_for(world):
    for take in world.state.stopped:
        wanted = world.wanted[take.serial]
        if wanted.why != "site abandoned":
            assert take.analysed or (take.fault and not take.numbers), f"take {take.serial} is still awaited"
            assert wanted.loss_shown or _is_on_disk(world, take), f"the loss of take {take.serial} was never shown"


def _nobody_is_mixed_up(world, entries):
    heard = {}
    for entry in entries:
        assert entry.state == "complete", f"{entry.number} is left {entry.state}"
        heard[entry.number] = people = set(np.flatnonzero(np.bincount(_sound(entry.folder)[0])).tolist()) - {
            NOBODY,
            *world.unknowable,
        }
        assert len(people) <= 1, f"recording {entry.number} holds the patients {people}"
        if entry.recording.patient in world.left_before and not entry.recording.continues:
            early = {one for one in people if one < world.left_before[entry.recording.patient]}
            assert not early, f"recording {entry.number} has the label of a later patient"
    for number, examination in examinations(entries).items():
        group = [entry for entry in entries if entry.recording.exam == number]
        people = set().union(*(heard[entry.number] for entry in group))
        assert len(people) <= 1, f"examination {number} holds the patients {people}"
        for entry in group:
            if entry.recording.ended in FINISHED:
                counted = examination.takes[entry.recording.site].recording
                assert counted.ended in FINISHED, f"a take that broke off replaces the complete {entry.number}"


def _notes_are_true(world, entries):
    by_number = {entry.number: entry.recording for entry in entries}
    for entry in entries:
        recording, steps = load(entry.folder), _sound(entry.folder)[1]
        if entry.number - 1 in by_number and by_number[entry.number - 1].ended == "disk error":
            same_take = any({entry.number - 1, entry.number} <= set(one.numbers) for one in world.state.stopped)
            assert not same_take or recording.continues == entry.number - 1, f"{entry.number} names no part before it"
        if recording.gaps:  # whose filler tells no time
            continue
        begins_s = steps[0] * STEP / SOUND_RATE_HZ - (steps == steps[0]).sum() * 2 / SOUND_RATE_HZ
        for mark in (*recording.marks, *recording.lost_marks):
            made_s = world.marks[mark.note] * STEP / SOUND_RATE_HZ
            at_the_end = mark.at_s == recording.duration_s and made_s > begins_s + mark.at_s
            assert at_the_end or abs(begins_s + mark.at_s - made_s) < 0.01, f"a mark of {entry.number} has moved"
        if recording.lost_before_s and recording.continues and not by_number[recording.continues].gaps:
            before = _sound(world.directory / folder_name(recording.continues))[1]
            assert abs((steps[0] - before[-1]) * STEP / SOUND_RATE_HZ - recording.lost_before_s) <= 0.5, (
                "a loss has the wrong length"
            )
