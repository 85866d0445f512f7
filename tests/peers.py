"""Modbus devices on loopback and on pseudo-terminals, written from the protocol and not with pymodbus."""

import os
import select
import socket
import struct
import threading
import time
from contextlib import contextmanager, suppress

LEVELS = [3000, 2000, 2500]
FLOWS = [2229, 3714]
WRONG = 1111  # what a misbehaving reply carries; it must never be recorded


class Registers:
    """The default map. `trouble` names how every reply goes wrong while it is set."""

    def __init__(self):
        self.inputs, self.holding = list(LEVELS), [*FLOWS, 0]
        self.writes, self.requests, self.trouble = [], 0, None

    def answer(self, request):
        """The reply's PDU, or None for silence."""
        self.requests += 1
        code, address, count = struct.unpack(">BHH", request[:5])
        if self.trouble == "silence":
            return None
        if self.trouble == "exception" or (self.trouble, code) in (("no writes", 16), ("no read-back", 3)):
            return bytes([code | 0x80, 4])
        if code == 16:
            values = list(struct.unpack(f">{count}H", request[6:]))
            self.writes.append((address, values))
            if self.trouble != "stuck":
                self.holding[address : address + count] = values
            return request[:5]
        values = (self.inputs if code == 4 else self.holding)[address : address + count]
        if self.trouble == "short reply":
            values = [WRONG] * (count - 1)
        elif self.trouble == "wrong function":
            code, values = 7 - code, [WRONG] * count
        elif self.trouble == "stray byte":
            return struct.pack(f">BB{count}HB", code, 2 * count + 1, *[WRONG] * count, 0)
        return struct.pack(f">BB{len(values)}H", code, 2 * len(values), *values)


class TcpDevice(Registers):
    def __init__(self):
        super().__init__()
        self.port = 0
        self.start()

    def start(self):
        self._listener = socket.create_server(("127.0.0.1", self.port))
        self.port, self._serving = self._listener.getsockname()[1], True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def stop(self):
        self._serving = False
        self._thread.join()

    def _serve(self):
        lines = [self._listener]
        while self._serving:
            for line in select.select(lines, [], [], 0.01)[0]:
                if line is self._listener:
                    lines.append(line.accept()[0])
                elif not self._reply(line):
                    lines.remove(line)
                    line.close()
        for line in lines:
            line.close()

    def _reply(self, line):
        with suppress(OSError):
            if not (frame := line.recv(300)):
                return False
            if self.trouble == "reset":
                line.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                return False
            if self.trouble == "garbage":
                line.sendall(frame[:4] + b"\x00\x09\x01\x04\xf0" + bytes(range(40, 46)) + b"\xff" * 9)
            elif reply := self.answer(frame[7:]):
                line.sendall(frame[:4] + struct.pack(">H", len(reply) + 1) + frame[6:7] + reply)
            return True
        return False


def crc(frame):
    value = 0xFFFF
    for byte in frame:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 * (value & 1)
    return struct.pack("<H", value)


@contextmanager
def serving(step):
    """Call `step` over and over on a thread."""
    stop = threading.Event()

    def repeat():
        while not stop.is_set():
            step()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextmanager
def terminal():
    """A pseudo-terminal: its master's descriptor and its slave's name."""
    import tty

    master, slave = os.openpty()
    tty.setraw(slave)
    try:
        yield master, os.ttyname(slave)
    finally:
        os.close(master)
        os.close(slave)


@contextmanager
def null_modem():
    """The names of two serial devices that are joined."""
    with terminal() as (one, first_name), terminal() as (other, second_name):

        def carry():
            for source in select.select([one, other], [], [], 0.01)[0]:
                os.write(one + other - source, os.read(source, 300))

        with serving(carry):
            yield first_name, second_name


@contextmanager
def rtu_device():
    """Answers in order. Setting `delay` holds back its next reading of the levels, which is then WRONG."""
    device, received = Registers(), bytearray()
    device.delay = 0.0
    with terminal() as (master, device.path):

        def step():
            if select.select([master], [], [], 0.005)[0]:
                received.extend(os.read(master, 300))
            length = 9 + received[6] if len(received) > 6 and received[1] == 16 else 8
            if len(received) < length:
                return
            frame, received[:length] = bytes(received[:length]), b""
            reply = device.answer(frame[1:-2])
            if device.delay and frame[1] == 4 and frame[5] == 3:
                time.sleep(device.delay)
                reply, device.delay = struct.pack(">BB3H", 4, 6, *[WRONG] * 3), 0.0
            os.write(master, frame[:1] + reply + crc(frame[:1] + reply))
            time.sleep(0.004)  # the pause between two frames

        with serving(step):
            yield device


@contextmanager
def tcp_device():
    device = TcpDevice()
    try:
        yield device
    finally:
        device.stop()


def quick_profile(profile, **modbus):
    """For a rig that is sampled at 10 Hz, with one detector that warms up in half a second."""
    return profile.from_physics(
        sample_time=0.1,
        detection={"detectors": ["kernel"], "window": 5, "horizon": 3, "past_horizon": 3},
        tolerances={"samples": 0},
        classification={"classes": []},
        safety={"poll_interval": 0.05},
        modbus={"timeout": 0.2} | modbus,
    )
