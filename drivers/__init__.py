"""Sources of samples, each serving the Rig protocol, and the Modbus emulator."""
