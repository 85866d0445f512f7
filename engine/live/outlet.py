"""Where everything that a run produces goes: to the session file, and to whoever watches."""

import logging
import queue
import threading
from pathlib import Path

from engine.live.status import ProgrammeEnd, Refusal
from engine.records.events import Event
from engine.records.recorder import Recorder
from engine.records.session_writer import Entry

News = Entry | Refusal | ProgrammeEnd


class Outlet:
    """Any thread may publish, and none has to wait."""

    def __init__(self) -> None:
        self._news: queue.SimpleQueue[News] = queue.SimpleQueue()
        self._recorder: Recorder | None = None
        self._retired: list[Recorder] = []
        self._closed = False
        self._lock = threading.Lock()
        self.unwritten = ""  # after closing: why the end of the session is not on the disk

    @property
    def path(self) -> Path | None:
        return recorder.path if (recorder := self._recorder) else None

    @property
    def problem(self) -> str:
        return recorder.failure if (recorder := self._recorder) else ""

    def publish(self, news: News) -> None:
        if isinstance(news, Event):
            logging.getLogger(__name__).info("%.1f s: %s", news.time, news.text)
        with self._lock:
            if self._recorder and isinstance(news, Entry):
                self._recorder.put(news)
            self._news.put(news)

    def drain(self) -> list[News]:
        """What was published since the last call."""
        return [self._news.get() for _ in range(self._news.qsize())]

    def record(self, recorder: Recorder | None) -> None:
        with self._lock:
            old, self._recorder = (recorder, None) if self._closed else (self._recorder, recorder)
        if old:
            old.finish()
            self._retired.append(old)

    def close(self) -> None:
        self._closed = True
        last, self._recorder = self._recorder, None
        for recorder in (*self._retired, *filter(None, [last])):
            recorder.finish()
            recorder.join()
            self.unwritten = recorder.failure or self.unwritten
