"""Workers on a simulated clock. Each is a thread, and only the one that is due next runs."""

import heapq
import itertools
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


class SimulatedClock:
    def __init__(self) -> None:
        self.now = 0.0
        self._asleep: list[tuple[float, int, threading.Event]] = []
        self._tickets = itertools.count()

    def sleep(self, seconds: float) -> None:
        """Let this much time pass for the calling worker."""
        alarm = self._alarm(self.now + seconds)
        self._wake_the_next()
        alarm.wait()

    def run(self, work: Callable[[], object], workers: int) -> None:
        """Call `work` once in each worker, and return when all are done."""

        def worker(alarm: threading.Event) -> None:
            alarm.wait()
            try:
                work()
            finally:
                self._wake_the_next()

        with ThreadPoolExecutor(workers) as pool:
            futures = [pool.submit(worker, self._alarm(self.now)) for _ in range(workers)]
            self._wake_the_next()
        for future in futures:
            future.result()

    def _alarm(self, time: float) -> threading.Event:
        alarm = threading.Event()
        heapq.heappush(self._asleep, (time, next(self._tickets), alarm))
        return alarm

    def _wake_the_next(self) -> None:
        if self._asleep:
            self.now, _, alarm = heapq.heappop(self._asleep)
            alarm.set()
