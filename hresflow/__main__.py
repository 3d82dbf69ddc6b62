"""Lets `python -m hresflow` stand for the command."""

from hresflow.cli import main

if __name__ == "__main__":
    main()
