"""`python -m mtcsc`, the same as the `mtcsc` command."""

if __name__ == "__main__":
    from mtcsc.pipelines._cli import main

    raise SystemExit(main())
