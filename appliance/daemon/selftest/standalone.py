"""Runs the self-test when the daemon is not running."""

from collections.abc import Callable
from contextlib import ExitStack, closing

from appliance.daemon import selftest
from appliance.daemon.capture.receiver import Receiver
from appliance.daemon.peripherals.front import FrontControls
from appliance.daemon.selftest.board_under_test import BoardUnderTest
from appliance.daemon.workers.inbox import Inbox
from appliance.daemon.workers.launcher import Workers
from appliance.devices.board import Board
from appliance.devices.sound_cards import OutputCard
from appliance.devices.speaker import Speaker
from appliance.settings.config import Config
from appliance.text import screens as words
from appliance.ui.events import Check, SelfTestProgress
from appliance.ui.screen.views import Message, View


def run(
    config: Config,
    board: Board,
    on_progress: Callable[[SelfTestProgress], None] = lambda _: None,
    *,
    ask_for_press: Callable[[str], None] | None = None,
    has_disk: bool = True,
    workers: Workers | None = None,
) -> tuple[Check, ...]:
    """Opens the hardware, runs the checks with their progress on the LCD, and returns the results."""
    workers = workers or Workers()
    inbox, receiver = Inbox(), Receiver(config, board, workers)
    with ExitStack() as stack:
        receiver.start()
        stack.callback(receiver.stop)
        front = stack.enter_context(closing(FrontControls(config, board, inbox)))
        card = OutputCard(config, board.open_pcm, board.sound_cards)
        speaker = Speaker(card, board.clock.now, in_background=lambda job: job())
        stack.callback(speaker.close)
        if front.lamps:
            front.lamps.show(beat=True, status=True, backlight=1.0)

        def progress(step: SelfTestProgress) -> None:
            workers.check()
            front.draw(lambda: View(Message(words.SELF_TEST(), step.name, share=step.done / step.total)))
            on_progress(step)

        receiver.first_fault()
        checks = selftest.run(
            BoardUnderTest(config, board, receiver, front, speaker, inbox, workers, ask_for_press, has_disk), progress
        )
        failed = [check.name for check in checks if check.outcome == "failed"]
        summary = words.FAULTS(names=", ".join(failed)) if failed else words.NO_FAULT()
        front.draw(lambda: View(Message(words.SELF_TEST(), summary)))
    return checks
