"""The lock that HiSLIP and VXI-11 offer their clients."""

import threading


class DeviceLock:
    """The exclusive lock with which one client keeps the others off an instrument."""

    def __init__(self) -> None:
        self._holder: object = None
        self._released = threading.Condition()

    @property
    def is_held(self) -> bool:
        """Whether any client holds it."""
        return self._holder is not None

    def admits(self, client: object, timeout: float = 0.0) -> bool:
        """Wait until no other client holds the lock.

        `timeout`: seconds to wait.
        Returns False if another client still holds it.
        """
        with self._released:
            return self._released.wait_for(lambda: self._holder in (None, client), timeout)

    def acquire(self, client: object, timeout: float) -> bool:
        """Wait as `admits` does, and take the lock if that succeeds."""
        with self._released:
            admitted = self.admits(client, timeout)
            if admitted:
                self._holder = client
            return admitted

    def release(self, client: object) -> bool:
        """Give the lock up, and say whether `client` held it."""
        with self._released:
            if self._holder is not client:
                return False
            self._holder = None
            self._released.notify_all()
            return True
