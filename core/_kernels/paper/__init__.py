"""The algorithms of the paper, a module each, with no safeguard. May import `geometry`.

Zhang, Wu, Gong, Yuan and Wang, "Multivariate Time Series Cleaning under Speed Constraints".
"""
