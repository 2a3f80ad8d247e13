"""MTCSC-L, -C and -A, which decide a row at a time from a window of look-ahead."""
