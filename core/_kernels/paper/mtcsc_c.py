"""Algorithm 4 of the paper, MTCSC-C: repair a row that does not lead on to the largest cluster.

The paper does not say what happens with no cluster. The key row is then treated as by MTCSC-L.
"""

from mtcsc._kernels.geometry.track import KEPT, NO_ROW, REPAIRED, Integers, satisfy
from mtcsc._kernels.jit import inlined
from mtcsc._kernels.paper.build_cluster import largest_cluster_head
from mtcsc._kernels.paper.mtcsc_l import Verdict
from mtcsc._kernels.paper.window import Window


@inlined
def decide(window: Window, labels: Integers) -> Verdict:
    """Returns the verdict on the key row. Its target is the first row of the largest cluster."""
    track, key, limit = window.track, window.key, window.limit
    target = largest_cluster_head(window, labels)
    if satisfy(track, key - 1, key, limit) and (
        target == NO_ROW or satisfy(track, key, target, limit)
    ):
        return KEPT, NO_ROW
    return REPAIRED, target


@inlined
def reaches_every_cluster(window: Window) -> bool:
    """Whether the key reaches each row that could head a cluster, so that none need be built."""
    track, limit, key, edges = window.track, window.limit, window.key, window.edges
    has_head = edges[window.first_run + 1] > key + 1
    for run in range(window.first_run + 1, window.end_run):
        if satisfy(track, key, edges[run], limit):
            has_head = True
        # The first head may lie anywhere in a run; later ones start theirs.
        elif satisfy(track, key - 1, edges[run] if has_head else edges[run + 1] - 1, limit):
            return False
    return True
