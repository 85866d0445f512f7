"""The session file, log readers and exporters."""
