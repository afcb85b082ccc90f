"""`python -m oscnet` is the command `oscnet`."""

from oscnet._cli import main

if __name__ == "__main__":
    main()
