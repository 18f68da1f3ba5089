"""The kit's user interface, written as pure functions that touch no device and no clock.

The daemon passes each event (`events`) to `machine.step`, which returns the new `State` and the effects (`effects`)
that the daemon must carry out. `present.view` turns the state into a view, which `screen.render` draws, and
`lights.lights` turns it into the LEDs and the backlight.

Times come from two clocks. `State.now_s` is the monotonic clock. "Stream time" is the position in the sampled sound, in
seconds, and `State.stream_s` is its present value.
"""
