"""``python -m censura`` runs the command line."""

from censura.cli import main

if __name__ == "__main__":
    main()
