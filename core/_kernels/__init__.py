"""The compiled algorithms. They see only usable points, in time order, one to a time."""
