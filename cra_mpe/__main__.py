"""`python -m cra_mpe`, for machines where scripts are not on the path."""

from cra_mpe.cli import main

if __name__ == "__main__":
    main()
