"""Running a design: the worker loop, interlocks, alarms and offline analysis."""
