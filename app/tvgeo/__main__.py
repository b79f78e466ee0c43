"""Lets `python -m tvgeo` stand for `tvgeo`."""

from tvgeo._cli.app import main

if __name__ == "__main__":
    main()
