"""The simulator behind a real Modbus server."""

import asyncio
import math
from collections.abc import Callable, Iterable
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from drivers.modbus.registers import decode, encode, pump_flow, pump_raw, stretches, unscaled
from engine.errors import InputError
from engine.live.clock import Pace, real_time
from engine.plant.faults import Fault
from engine.plant.simulation import Simulation
from engine.profile.schema import Profile
from engine.samples import FLOWS, LEVELS

HOST = "127.0.0.1"
_TICK = 0.05  # s


class Emulator:
    """It starts at rest with the pumps running. The first write arms its watchdog, on real time."""

    def __init__(
        self, profile: Profile, faults: Iterable[Fault], speed: float, tell: Callable[[str], None]
    ) -> None:
        self._settings = settings = profile.modbus
        if not profile.is_tank_rig or not {*FLOWS, *LEVELS} <= set(settings.signals):
            raise InputError(
                f"profile {profile.name} does not map the three-tank channels q1, q2, h1, h2 and h3"
            )
        self._rig, self._pace, self._tell = Simulation(profile, faults), Pace(0.0, speed), tell
        self._words: dict[str, dict[int, int]] = {"input": {}, "holding": {}}
        for register in (settings.watchdog.heartbeat, settings.watchdog.timeout_register):
            if register is not None:
                self._words["holding"][register] = 0
        self._fed_at = math.inf
        self._expired = False
        self._set_pumps(self._rig.flows)
        self._sense()

    async def serve(self, port: int, ready: Callable[[str], None], stop: Callable[[], bool]) -> None:
        """Serve until `stop()`. Port 0 takes a free one; `ready` is told the address."""
        settings, bits = self._settings, SimData(0, values=False, datatype=DataType.BITS)
        holding, inputs = (
            [
                SimData(s.start, count=len(s), datatype=DataType.REGISTERS)
                for s in stretches(self._words[table])
            ]
            or [SimData(0, datatype=DataType.INVALID)]
            for table in ("holding", "input")
        )
        device = SimDevice(settings.unit, simdata=([bits], [bits], holding, inputs), action=self._on_request)
        server: ModbusSerialServer | ModbusTcpServer
        if settings.serial:
            line = {"baudrate": settings.baudrate, "parity": settings.parity, "stopbits": settings.stopbits}
            server = ModbusSerialServer(device, port=settings.serial, **line)  # type: ignore[arg-type]
        else:
            server = ModbusTcpServer(device, address=(HOST, port))
        try:
            await server.serve_forever(background=True)
        except (RuntimeError, OSError):
            place = settings.serial or f"{HOST}:{port}"
            raise InputError(f"{place}: cannot serve there: it is in use, missing or not permitted") from None
        try:
            listener: Any = server.transport
            ready(settings.serial or f"{HOST}:{listener.sockets[0].getsockname()[1]}")
            self._pace.anchor(0.0, self._pace.speed)
            while not stop():
                self._advance()
                await asyncio.sleep(_TICK if math.isfinite(self._pace.speed) else 0)
        finally:
            await server.shutdown()

    async def _on_request(
        self, code: int, first: int, address: int, count: int, registers: list[int], written: Any
    ) -> ExcCodes | None:
        if code not in (3, 4, 6, 16, 23):
            return ExcCodes.ILLEGAL_FUNCTION
        self._advance()
        words = self._words["input" if code == 4 else "holding"]
        if written:
            self._take(dict(enumerate(written, address)))
        else:
            self._sense()
            registers[address - first : address - first + count] = [words[address + k] for k in range(count)]
        return None

    def _take(self, written: dict[int, int]) -> None:
        holding, heartbeat = self._words["holding"], self._settings.watchdog.heartbeat
        if self._fed_at == math.inf or written.get(heartbeat, holding[heartbeat]) != holding[heartbeat]:
            self._fed_at, self._expired = real_time(), False
        holding.update(written)
        flows = []
        for signal in (self._settings.signals[name] for name in FLOWS):
            words = [self._words[signal.table][signal.address + k] for k in range(signal.width)]
            flows.append(pump_flow(signal, decode(signal, words, self._settings.word_order)))
            self._words[signal.table].update(enumerate(words, signal.read_address))
        self._rig.command([flow if math.isfinite(flow) else 0.0 for flow in flows])

    def _advance(self) -> None:
        # At most ten minutes at once, so that it keeps answering at a speed that it cannot reach.
        self._rig.advance(
            min(self._pace.now() if math.isfinite(self._pace.speed) else math.inf, self._rig.time + 600)
        )
        watchdog = self._settings.watchdog
        if watchdog.enabled and real_time() - self._fed_at > watchdog.timeout:
            self._set_pumps((0.0, 0.0))
            if not self._expired:
                self._expired = True
                self._tell(f"No heartbeat for {watchdog.timeout:g} s: the watchdog has stopped the pumps")

    def _set_pumps(self, flows: tuple[float, float]) -> None:
        self._rig.command(flows)
        for name, flow in zip(FLOWS, flows, strict=True):
            self._store(name, pump_raw(self._settings.signals[name], flow))

    def _sense(self) -> None:
        for name, level in zip(LEVELS, self._rig.sample(self._rig.time), strict=True):
            self._store(name, unscaled(self._settings.signals[name], level))

    def _store(self, name: str, raw: float) -> None:
        signal = self._settings.signals[name]
        for address in (signal.address, signal.read_address):
            self._words[signal.table].update(
                enumerate(encode(signal, raw, self._settings.word_order), address)
            )
