"""Reading logs as people save them: text, workbooks, LabVIEW and MATLAB files."""

from engine.records.logs.columns import Column
from engine.records.logs.log import Log
from engine.records.logs.options import Ambiguous, ReadOptions
from engine.records.logs.reader import LOG_SUFFIXES, load_log, read_log

__all__ = ["LOG_SUFFIXES", "Ambiguous", "Column", "Log", "ReadOptions", "load_log", "read_log"]
