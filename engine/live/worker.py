"""The thread that owns the rig: it polls, controls, detects and records. Commands reach it by a queue."""

import logging
import math
import queue
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.design.build import Design
from engine.errors import InputError, RigError
from engine.live.alarms import AlarmBoard, Priority
from engine.live.clock import Pace, real_time
from engine.live.injection import Injection
from engine.live.interlocks import FAULT_STOP
from engine.live.outlet import Outlet
from engine.live.probing import AutomaticProbe, probe_for
from engine.live.pumps import Pumps
from engine.live.rig import Reading, Rig
from engine.live.schedule import Schedule
from engine.live.status import Refusal, Status
from engine.live.steering import Pair
from engine.live.watch import Watch
from engine.plant.faults import Fault
from engine.plant.programme import Programme
from engine.records.events import Event
from engine.records.recorder import Recorder
from engine.samples import Mode, Samples

_LONGEST_BATCH = 0.05  # s of real time for which samples may wait to be judged together


@dataclass(frozen=True)
class RunPlan:
    """How a run goes if nobody steps in."""

    mode: Mode = Mode.WATCHING
    speed: float = 1.0  # infinity is as fast as possible
    duration: float = math.inf
    setpoints: Sequence[tuple[float, float, float]] = ()  # time, h1, h2
    probe: bool = False


class Worker(threading.Thread):
    """One run. Other threads call the public methods, read `status`, and drain `outlet.news`.

    However the run ends, the pumps are stopped first, if they were driven.
    """

    def __init__(
        self, design: Design, rig: Rig, plan: RunPlan, recorder: Callable[[], Recorder | None] | None = None
    ) -> None:
        """`recorder` is called once the rig has answered, so that a failed start leaves no file."""
        super().__init__(name="tankwatch-worker")
        self.rig, self._plan, self._open_recorder = rig, plan, recorder
        self.outlet = Outlet()
        self.alarms = AlarmBoard(self.outlet.publish)
        self.pumps = Pumps(design, rig, self.alarms, self.outlet.publish)
        self._schedule = Schedule(self.pumps, plan.setpoints, self.outlet.publish)
        self._watch = Watch(design, self.alarms, self.outlet.publish)
        self.status = Status(time=rig.start_time)
        self.failure: Exception | None = None
        self._commands: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._stopping = False
        self._time = self._next_sample = rig.start_time
        self._pace = Pace(self._time, plan.speed)
        self._next_design: Design | None = None
        self._reading: Reading | None = None
        self._batch: list[tuple[float, ...]] = []
        self._judged_at = 0.0
        self._injection = Injection(rig, self.outlet.publish)
        self._automatic_probe = AutomaticProbe()

    # Commands. Except for stopping the pumps they act from the next sample on, so that each row is true.

    def stop(self) -> None:
        """End the run. Safe in a signal handler."""
        self._stopping = True
        self._commands.put(lambda: None)

    def steer(self, mode: Mode, values: Pair | None = None) -> None:
        """Change the mode, its set-points or its flows. This also enables the pumps."""
        self._commands.put(partial(self._steer, mode, values))

    def pumps_off(self) -> None:
        self._commands.put(self._pumps_off)

    def reset_interlocks(self) -> None:
        self._commands.put(lambda: self.pumps.reset(self._time))

    def set_speed(self, speed: float) -> None:
        self._commands.put(lambda: self._pace.anchor(self._time, speed))

    def inject(self, fault: Fault) -> None:
        """Put a fault into the simulator. Its times count from now."""
        self._commands.put(lambda: self._injection.add(self._time, fault))

    def repair(self, fault: Fault | None = None) -> None:
        """Take one fault out of the simulator, or all."""
        self._commands.put(lambda: self._injection.repair(self._time, fault))

    def apply(self, design: Design) -> None:
        """The new design must have the channels of the old one."""
        self._commands.put(partial(setattr, self, "_next_design", design))

    def run_programme(self, programme: Programme) -> None:
        self._commands.put(partial(self._begin_programme, programme))

    def cancel_programme(self) -> None:
        self._commands.put(lambda: self._schedule.end(self._time, completed=False, go_back=True))

    def probe(self) -> None:
        """Run the set-point change that separates the faults of the present verdict."""
        self._commands.put(self._probe)

    def record(self, recorder: Recorder | None) -> None:
        """Record into another file from now on, or not at all."""
        self.outlet.record(recorder)

    # The thread.

    def run(self) -> None:
        try:
            self._start()
            self._loop()
        except Exception as error:
            self.failure = error
        finally:
            self._finish()

    def _start(self) -> None:
        first = self.rig.read(self._time, sampling=False)
        if self._plan.mode != Mode.WATCHING:
            self.pumps.steering.check(self._plan.mode, None)
            self.pumps.steering.follow(first.values[:2])
            self.rig.reserve()
        if self._open_recorder:
            self.outlet.record(self._open_recorder())
        self.outlet.publish(Event(self._time, "run", f"Started on {self.rig.name}"))
        self.pumps.link.read_at = real_time()
        if self._plan.mode != Mode.WATCHING:
            self.pumps.steer(self._time, self._plan.mode)
        self._pace.anchor(self._time, self._pace.speed)

    def _loop(self) -> None:
        origin, count, end = self._time, 0, self._time + self._plan.duration
        while self._next_sample <= end + 1e-9 * max(1.0, abs(end)) and self._wait(self._next_sample):
            if self._next_design:
                self._redesign(self._next_design)
                origin, count = self._time, 0
            self._sample()
            count += 1
            # Reckoned from the origin, and rounded, so that 3 × 0.1 s is recorded as 0.3 s.
            self._next_sample = round(origin + count * self._watch.design.profile.sample_time, 9)
            self._poll_between(self._time, self._next_sample, end)

    def _poll_between(self, start: float, stop: float, end: float) -> None:
        interval = self._watch.design.profile.safety.poll_interval
        # A fast simulator is polled at the real rate for the readouts, but on its own time near the limit.
        if not (self.rig.kind == "simulator" and self.pumps.checks.may_reach_limit(stop - start)):
            interval *= self._pace.speed
        polls = max(1, math.ceil((stop - start) / interval - 1e-6))
        for index in range(1, polls):
            time = start + (stop - start) * index / polls
            if time > end or not self._wait(time):
                return
            if (
                self.rig.kind == "simulator"
                or self._lateness(time) < (stop - start) / polls / self._pace.speed
            ):
                self._exchange(sampling=False)
                self._report()

    def _wait(self, time: float) -> bool:
        """Carry out commands until `time`. False if the run is to end."""
        while not self._stopping:
            delay = self._pace.until(time)
            if self._batch and (delay > 0.002 or real_time() - self._judged_at > _LONGEST_BATCH):
                self._judge()
                continue
            if delay <= 0 and self._commands.empty():
                if delay < -1 and self.rig.kind != "device":
                    self._pace.anchor(time, self._pace.speed)  # only a device's time cannot wait for us
                self._time = time
                return True
            try:
                # In short waits, since a slower speed leaves long stretches without a poll.
                command = self._commands.get(timeout=min(max(delay, 0.0), 0.5))
            except queue.Empty:
                self._report(alive=self.rig.kind != "device")
                continue
            self._time = min(max(self._pace.now(), self._time), time)
            try:
                command()
            except (InputError, RigError) as error:
                self.outlet.publish(Refusal(str(error)))
            self._report()
        return False

    def _lateness(self, time: float) -> float:
        return -self._pace.until(time)

    def _exchange(self, sampling: bool) -> Reading | None:
        reading = self.pumps.poll(self._time, sampling)
        self._reading = reading or self._reading
        return reading

    def _sample(self) -> None:
        time, profile, steering = self._time, self._watch.design.profile, self.pumps.steering
        if self._schedule.is_due(time):
            self._judge()
        self._schedule.advance(time)
        self._injection.announce(time)
        # A reading taken well after its time would be a wrong value. An emulator at speed gets some slack.
        speed = self._pace.speed
        missed = self.rig.kind == "device" and self._lateness(time) > max(
            profile.sample_time / speed, 0.5 * (speed > 1)
        )
        reading = None if missed else self._exchange(sampling=True)
        reading = reading or Reading([math.nan] * len(profile.units), steering.mode, steering.setpoints)
        self._batch.append((time, reading.mode, *reading.setpoints, *reading.values))
        if profile.safety.stop_on_fault or self._plan.probe:
            self._judge()  # what follows depends on the verdict

    def _judge(self) -> None:
        if self._batch:
            table, self._batch = np.array(self._batch), []
            profile = self._watch.design.profile
            samples = Samples(
                tuple(profile.units), table[:, 0], table[:, 4:], table[:, 2:4], table[:, 1].astype(np.int8)
            )
            self._schedule.gather(samples)
            self._watch.process(samples)
            self._react()
        self._judged_at = real_time()
        self._report()

    def _react(self) -> None:
        health, running = self._watch.health, self.pumps.steering.mode > Mode.OFF
        if running and health.in_alarm and self._watch.design.profile.safety.stop_on_fault:
            self.pumps.trip(self._time, FAULT_STOP, "The pumps were stopped on a fault alarm")
        elif (
            running
            and self._plan.probe
            and self._automatic_probe.is_due(self._time, health.verdicts.get("commissioned"))
        ):
            self.probe()

    def _report(self, alive: bool = False) -> None:
        link, steering = self.pumps.link, self.pumps.steering
        self.alarms.expire_shelving(self._time)
        if problem := self.outlet.problem:
            self.alarms.raise_alarm(self._time, "recording", Priority.MEDIUM, f"Not recording. {problem}")
        else:
            self.alarms.clear(self._time, "recording")
        values = list(self._reading.values) if self._reading else []
        if values and self.pumps.driving and not link.problem and not link.stop_unconfirmed:
            values[:2] = steering.flows
        shown = self._reading if self.rig.kind == "replay" and self._reading else steering
        self.status = Status(
            self._time,
            dict(zip(self._watch.design.profile.units, values, strict=False)),
            (real_time() if alive else link.read_at) if self._reading else -math.inf,
            link.problem,
            steering.mode,
            shown.setpoints,
            tuple(self.pumps.tripped.values()),
            *self._schedule.progress(self._time),
            tuple(self.rig.faults),
            self.outlet.path,
            problem,
            self._watch.health,
        )

    def _finish(self) -> None:
        log = logging.getLogger(__name__)
        try:
            try:
                self.pumps.shut_down(self._time)
            finally:
                self.rig.close()
            if self.failure is None:
                self._judge()
        except Exception as error:
            self.failure = self.failure or error
        finally:
            if self.failure is not None and not isinstance(self.failure, InputError | RigError):
                log.error("The worker failed", exc_info=self.failure)
                self.alarms.raise_alarm(
                    self._time, "error", Priority.CRITICAL, f"Stopped by an error: {self.failure!r}"
                )
            self._schedule.end(self._time, completed=False, go_back=False)
            confirmed = self.pumps.driving and not self.pumps.link.stop_unconfirmed
            self.outlet.publish(
                Event(self._time, "run", "Stopped; the pumps are off" if confirmed else "Stopped")
            )
            self.outlet.close()

    def _steer(self, mode: Mode, values: Pair | None) -> None:
        self.pumps.steer(self._time, mode, values)
        self._schedule.end(self._time, completed=False, go_back=False)

    def _pumps_off(self) -> None:
        if not self.pumps.driving:
            raise InputError(
                "TankWatch is only watching and writes nothing. Stop the pumps at the rig or its PLC."
            )
        self._steer(Mode.OFF, None)

    def _redesign(self, design: Design) -> None:
        self._judge()
        self._next_design = None
        self._schedule.end(self._time, completed=False, go_back=True)
        self.pumps.redesign(design)
        self._watch.redesign(self._time, design)

    def _begin_programme(self, programme: Programme) -> None:
        self._judge()
        self._schedule.begin(self._time, programme)

    def _probe(self) -> None:
        h1, h2 = self.pumps.steering.setpoints
        if math.isnan(h1) and self._reading:
            h1, h2 = self._reading.values[2:4]
        verdict = self._watch.health.verdicts.get("commissioned")
        self._begin_programme(probe_for(self._watch.design.profile, verdict, (h1, h2)))
