"""How the package names its release and its threads."""

VERSION = "1.4.0"
__version__ = VERSION
THREAD_NAME = "rjmix"  # of threads that compile or sample, and write nothing of the user's
