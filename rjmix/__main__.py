"""`python -m rjmix`."""

from rjmix.cli import main

if __name__ == "__main__":
    main()
