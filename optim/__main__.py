"""``python -m optim`` is the ``optim`` command."""

from .cli import main

if __name__ == "__main__":
    main()
