"""Pausing the garbage collector leaves it as the user had it."""

import gc
import weakref

import pytest

from rjmix.base import collector_paused


class Ring:
    def __init__(self):
        self.next = self


@pytest.mark.parametrize("enabled", [True, False])
@pytest.mark.parametrize("frozen", [True, False])
def test_the_collector_is_left_as_it_was_and_still_frees(enabled, frozen, request):
    request.addfinalizer(lambda: (gc.unfreeze(), gc.enable()))
    (gc.enable if enabled else gc.disable)()
    (gc.freeze if frozen else gc.unfreeze)()
    with pytest.raises(ZeroDivisionError), collector_paused():
        assert not gc.isenabled()
        rings = [weakref.ref(Ring()) for _ in range(20_000)]
        raise ZeroDivisionError
    assert (gc.isenabled(), gc.get_freeze_count() > 0) == (enabled, frozen)
    gc.collect()
    assert not any(ring() for ring in rings)
