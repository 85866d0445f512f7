"""Modbus, TCP and RTU: the driver, and the emulator that serves the simulator."""
