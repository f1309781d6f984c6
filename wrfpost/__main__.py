"""Lets ``python -m wrfpost`` stand for ``wrfpost``."""

from wrfpost.cli import main

if __name__ == "__main__":
    main()
