"""The compiled algorithms. They see only usable points, in time order, one to a time.

May import `_options`. Among themselves: `loops`, `safeguards`, `paper`, `geometry`, in that order.
"""
