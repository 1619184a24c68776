"""``python -m synchrony`` is the ``synchrony`` command."""

from synchrony.cli import main

if __name__ == "__main__":
    main()
