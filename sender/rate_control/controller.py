"""Plans each frame from the state of the buffer."""

from dataclasses import replace

from codec_ext.coder import MIN_LIMIT_BYTES, Plan
from sender.rate_control.feedback import BufferFeedback
from sender.rate_control.frame_fit import FrameFitter
from sender.rate_control.hierarchy import Hierarchy


class RateController:
    """Call `plan` for each picture, and `record` for each that was coded."""

    def __init__(self, width: int, height: int, fps: float, max_delay_s: float) -> None:
        self._feedback = BufferFeedback(width, height, fps, max_delay_s)
        self._hierarchy = Hierarchy()
        self._fitter = FrameFitter()
        self._capacity_bytes = 0.0

    def plan(
        self,
        rate_bps: float,
        occupancy_bits: float,
        overhead_bytes: int = 0,
        idle: bool = False,
        reserve_bytes: int = 0,
    ) -> Plan | None:
        """Return the plan for the next frame, or None to skip it."""
        plan = self._feedback.plan(rate_bps, occupancy_bits, overhead_bytes, idle)
        if plan is None:
            return None
        modest_bytes = max(plan.limit_bytes - reserve_bytes, plan.share_bytes // 2, MIN_LIMIT_BYTES)
        plan = replace(plan, limit_bytes=min(plan.limit_bytes, modest_bytes))
        self._capacity_bytes = max(0.99 * self._capacity_bytes, plan.limit_bytes)
        waiting_bytes = self._capacity_bytes - plan.limit_bytes
        level, boost = self._hierarchy.next(
            self._capacity_bytes / plan.share_bytes, waiting_bytes < plan.share_bytes / 10
        )
        # A long buffer evens out the frames. In a short one each must keep the line busy itself.
        idle_bytes = plan.share_bytes - waiting_bytes if self._hierarchy.period == 2 else 0
        self._fitter.begin(plan, level, idle_bytes)
        return replace(plan, boost=boost, fit=self._fitter)

    def record(self, payload_bytes: int, coarsening: float) -> None:
        """Learn from the frame that was planned last: its size, and the coder's `coarsening`."""
        self._feedback.record(payload_bytes, coarsening)
