"""FLINT's working precision is one global setting. Every use of it goes through here."""

from threading import RLock

from flint import ctx

_lock = RLock()


class precision:
    """Inside the block FLINT works with `bits` bits, and other threads of this library wait."""

    __slots__ = ("bits", "saved")

    def __init__(self, bits: int) -> None:
        self.bits = bits

    def __enter__(self) -> None:
        _lock.acquire()
        self.saved, ctx.prec = ctx.prec, self.bits

    def __exit__(self, *_: object) -> None:
        ctx.prec = self.saved
        _lock.release()
