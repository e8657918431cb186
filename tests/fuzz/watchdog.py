"""Ends a case that hangs, with a traceback."""

import faulthandler
import signal

_HANG_S = 60  # for one case, on a build that is many times slower than usual


def begin_case():
    """The limit is of CPU time, so that a busy machine does not pass for a hang."""
    faulthandler.register(signal.SIGPROF, chain=True)
    signal.setitimer(signal.ITIMER_PROF, _HANG_S)
    faulthandler.dump_traceback_later(10 * _HANG_S, exit=True)  # a deadlock uses none
