"""``python -m taxcore`` is the ``taxcore`` command."""

from taxcore.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
