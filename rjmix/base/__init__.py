"""What every part uses, gathered here from a file for each job."""

from rjmix.base.arguments import finite_number, positive_number, whole_number
from rjmix.base.atomic_writes import check_writable, write_atomically
from rjmix.base.collector import collector_paused
from rjmix.base.docstrings import documented_by
from rjmix.base.errors import InputError, RjmixWarning, SamplerError
from rjmix.base.identity import THREAD_NAME, VERSION, __version__
from rjmix.base.strict_json import jsonable
from rjmix.base.types import FloatArray, IntArray, PathLike
from rjmix.base.words import counted, listed
