"""One Modbus connection, on which every reply is checked and no late reply is believed."""

import os
import socket
import time
from collections.abc import Callable, Sequence
from typing import Any

from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusIOException

from engine.errors import RigError
from engine.profile.modbus import Modbus

_READ_CODES = {"holding": 3, "input": 4}
_WRITE_CODE = 16
_QUIET = 0.1  # s of silence on a serial line after a failure
_REFUSALS = {
    1: "it does not know the function",
    2: "it has no such register; check the map",
    3: "it does not take the value",
    4: "it reports a failure; its watchdog may have expired",
    6: "it is busy",
    10: "the gateway has no path to the unit",
    11: "the unit behind the gateway does not answer",
}


class _SerialClient(ModbusSerialClient):
    def recv(self, size: int | None) -> bytes:
        """pymodbus times this wait by the system clock, which may be set at any moment; pyserial does not."""
        assert self.socket is not None
        first = self.socket.read(1)
        return bytes(first + self.socket.read(self.socket.in_waiting))


class Connection:
    """Connects when it is used, and closes after any failure. Only one thread may use it."""

    def __init__(self, settings: Modbus) -> None:
        self._settings = s = settings
        self.name = s.serial or f"{s.host}:{s.port}"
        self._client: ModbusSerialClient | ModbusTcpClient
        # A retry would repeat a write, and hold up the interlocks.
        if s.serial:
            self._client = _SerialClient(
                s.serial,
                baudrate=s.baudrate,
                parity=s.parity,
                stopbits=s.stopbits,
                timeout=s.timeout,
                retries=0,
                trace_packet=self._trace,
            )
        else:
            self._client = ModbusTcpClient(
                s.host, port=s.port, timeout=s.timeout, retries=0, trace_packet=self._trace
            )
        self.replies_may_be_late = bool(s.serial)
        self._peer = ""
        self._reply_length = 0
        self.number = 1  # rises with each connection that is lost

    @property
    def identity(self) -> str:
        """The same for every spelling of one device's address."""
        s = self._settings
        unit = 1 if s.unit in (0, 255) else s.unit  # on TCP all three usually mean the device itself
        return f"rig {os.path.realpath(s.serial) if s.serial else self._peer or self.name} unit {unit}"

    def read(self, table: str, registers: range) -> list[int]:
        request = (
            self._client.read_input_registers if table == "input" else self._client.read_holding_registers
        )
        what = f"reading {table} register {registers.start}"
        reply = self._ask(what, _READ_CODES[table], request, registers.start, count=len(registers))
        if len(reply.registers) != len(registers):
            raise self._failure(f"{what}: {len(reply.registers)} registers came instead of {len(registers)}")
        if self._reply_length != 2 * len(registers) + (5 if self._settings.serial else 9):
            raise self._failure(f"{what}: the reply has stray bytes")
        return list(reply.registers)

    def write(self, address: int, values: Sequence[int]) -> None:
        what = f"writing holding register {address}"
        reply = self._ask(what, _WRITE_CODE, self._client.write_registers, address, list(values))
        if (reply.address, reply.count) != (address, len(values)):
            raise self._failure(f"{what}: the device confirmed another write")

    def close(self) -> None:
        self._client.close()

    def _trace(self, sending: bool, frame: bytes) -> bytes:
        self._reply_length = 0 if sending else len(frame)
        return frame

    def _ask(self, what: str, code: int, request: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
        try:
            if not self._client.connected:
                self._connect()
            reply = request(*args, device_id=self._settings.unit, **keywords)
        except RigError:
            raise
        except ModbusIOException:
            raise self._failure(f"{what}: no valid reply within {self._settings.timeout:g} s") from None
        except (ConnectionException, OSError):
            raise self._failure(f"{what}: the connection was broken") from None
        except Exception as error:  # garbage makes pymodbus's decoders raise all sorts
            raise self._failure(f"{what}: the reply makes no sense ({error!r})") from None
        if reply.isError():
            cause = _REFUSALS.get(reply.exception_code, "it refused")
            raise self._failure(f"{what}: the device answered with exception {reply.exception_code}: {cause}")
        if reply.function_code != code:
            raise self._failure(f"{what}: the reply has function code {reply.function_code}, not {code}")
        return reply

    def _connect(self) -> None:
        settings = self._settings
        if isinstance(self._client, ModbusTcpClient):
            try:  # done here because pymodbus does not tell why it could not
                self._client.socket = line = socket.create_connection(
                    (settings.host, settings.port), settings.timeout
                )
            except (OSError, UnicodeError) as error:
                raise self._failure(f"cannot connect: {getattr(error, 'strerror', None) or error}") from None
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._peer = "{}:{}".format(*line.getpeername())
            return
        if not self._client.connect() or (port := self._client.socket) is None:
            raise self._failure("cannot open the serial device: it is missing, in use or not permitted")
        give_up = time.monotonic() + 2 * settings.timeout
        while time.monotonic() < give_up:
            time.sleep(_QUIET)
            if not port.read(port.in_waiting):
                return
        raise self._failure("the serial line does not fall quiet")

    def _failure(self, cause: str) -> RigError:
        self.close()
        self.number += 1
        self.replies_may_be_late = bool(self._settings.serial)
        return RigError(f"{self.name}: {cause}")
