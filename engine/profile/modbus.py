"""The Modbus link and register map."""

from typing import Literal, Self

from pydantic import model_validator

from engine.profile.fields import Section, setting

DataType = Literal["uint16", "int16", "uint32", "int32", "float32"]
RAW_RANGES: dict[str, tuple[float, float]] = {
    "uint16": (0, 2**16 - 1),
    "int16": (-(2**15), 2**15 - 1),
    "uint32": (0, 2**32 - 1),
    "int32": (-(2**31), 2**31 - 1),
    "float32": (-3.4e38, 3.4e38),
}


class Signal(Section):
    """Where a channel lives, and its scaling: value = gain × raw + offset."""

    table: Literal["input", "holding"] = setting("input", "Table")
    address: int = setting(..., "Address", "", "Zero-based", ge=0, le=65535)
    type: DataType = setting("uint16", "Data type")
    gain: float = setting(0.01, "Gain", "", "Negative for a falling slope")
    offset: float = setting(0.0, "Offset")
    off_raw: float = setting(0.0, "Off value", "", "The raw value that stops a pump")
    readback: int | None = setting(
        None, "Read-back address", "", "Where a pump's value is read, if not at its address", ge=0, le=65535
    )

    @property
    def width(self) -> int:
        """How many registers it takes."""
        return 1 if self.type.endswith("16") else 2

    @property
    def read_address(self) -> int:
        return self.address if self.readback is None else self.readback

    @model_validator(mode="after")
    def _fits(self) -> Self:
        low, high = RAW_RANGES[self.type]
        if self.gain == 0:
            raise ValueError("gain must not be zero")
        if not low <= self.off_raw <= high or (self.type != "float32" and self.off_raw % 1):
            raise ValueError(f"off_raw {self.off_raw:g} does not fit {self.type}")
        if max(self.address, self.read_address) + self.width > 65536:
            raise ValueError("the value would run past register 65535")
        return self


class Watchdog(Section):
    """The device's watchdog, which stops the pumps if this program dies."""

    enabled: bool = setting(True, "Send a heartbeat")
    heartbeat: int = setting(
        2, "Heartbeat register", "", "A holding register, changed at every poll while driving", ge=0, le=65535
    )
    timeout: float = setting(
        2.0, "Watchdog time", "s", "The emulator obeys it; a device needs its time register", gt=0, le=60
    )
    timeout_register: int | None = setting(
        None, "Time register", "", "Receives the watchdog time when the pumps are enabled", ge=0, le=65535
    )
    timeout_unit: float = setting(0.1, "Time register's unit", "s", ge=0.001)


_DEFAULT_SIGNALS = {
    "q1": Signal.model_construct(table="holding", address=0),
    "q2": Signal.model_construct(table="holding", address=1),
    "h1": Signal.model_construct(address=0),
    "h2": Signal.model_construct(address=1),
    "h3": Signal.model_construct(address=2),
}


class Modbus(Section):
    """The link to the rig's PLC or I/O coupler."""

    host: str = setting("127.0.0.1", "Host", min_length=1)
    port: int = setting(502, "Port", ge=1, le=65535)
    serial: str = setting("", "Serial device", "", "Such as COM3 or /dev/ttyUSB0; if set, RTU replaces TCP")
    baudrate: int = setting(19200, "Baud rate", ge=300, le=4_000_000)
    parity: Literal["N", "E", "O"] = setting("N", "Parity")
    stopbits: Literal[1, 2] = setting(1, "Stop bits")
    unit: int = setting(1, "Unit", "", "The Modbus device id", ge=0, le=255)
    timeout: float = setting(0.5, "Time-out", "s", ge=0.02, le=5)
    word_order: Literal["big", "little"] = setting("big", "Word order", "", "big: the high word comes first")
    watchdog: Watchdog = Watchdog.model_construct()
    signals: dict[str, Signal] = _DEFAULT_SIGNALS

    @model_validator(mode="after")
    def _registers_are_not_shared(self) -> Self:
        spans = [(name, s.table, s.address, s.width) for name, s in self.signals.items()]
        if self.watchdog.enabled:
            spans.append(("the heartbeat", "holding", self.watchdog.heartbeat, 1))
        if self.watchdog.timeout_register is not None:
            spans.append(("the watchdog time", "holding", self.watchdog.timeout_register, 1))
        owners: dict[tuple[str, int], str] = {}
        for name, table, address, width in spans:
            for register in range(address, address + width):
                if (owner := owners.setdefault((table, register), name)) != name:
                    raise ValueError(f"{owner} and {name} share {table} register {register}")
        if self.serial and self.unit == 0:
            raise ValueError("unit 0 is the broadcast address on a serial line, and never answers")
        return self
