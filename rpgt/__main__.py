"""`python -m rpgt`."""

from rpgt.cli import main

if __name__ == "__main__":
    main()
