"""The compiler: how kernels are compiled and cached, and the vectors that they work with."""

from rjmix.sampler.jit import lanes, special
from rjmix.sampler.jit.compiling import by_component, entry, inlined, kernel
from rjmix.sampler.jit.lanes import SINGLE_WIDTH, WIDTH, Lanes, load, load_four, load_narrow, store
