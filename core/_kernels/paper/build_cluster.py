"""Algorithm 3 of the paper, BuildCluster: groups the rows of a window that satisfy the limit.

The pseudocode labels each row. All rows of a run get the same label, so this labels each run.
"""

from mtcsc._kernels.geometry.track import NO_ROW, Integers, satisfy
from mtcsc._kernels.jit import compiled
from mtcsc._kernels.paper.window import Window, first_satisfying


@compiled
def largest_cluster_head(window: Window, labels: Integers) -> int:
    """Returns the first row of the largest cluster (the earliest of equals), or NO_ROW."""
    track, limit, anchor, edges = window.track, window.limit, window.key - 1, window.edges
    founder, sizes = labels[0], labels[1]  # The paper's f: the run that began each cluster.
    first_row, first_run = first_satisfying(window, anchor)
    if first_row == NO_ROW:
        return NO_ROW
    founder[first_run], sizes[first_run] = first_run, edges[first_run + 1] - first_row
    largest = first_run
    for run in range(first_run + 1, window.end_run):
        row = edges[run]
        earlier = run - 1
        while True:
            if founder[earlier] == NO_ROW:
                joins = satisfy(track, edges[earlier], row, limit)
            else:
                joins = earlier < run - 1 and satisfy(track, edges[earlier + 1] - 1, row, limit)
            lone_head = founder[earlier] == earlier and edges[earlier + 1] - edges[earlier] == 1
            if joins or earlier == first_run or not (lone_head or founder[earlier] == NO_ROW):
                break
            earlier -= 1
        sizes[run] = 0
        if joins:
            founder[run] = founder[earlier]
        else:
            founder[run] = run if satisfy(track, anchor, row, limit) else NO_ROW
        cluster = founder[run]
        if cluster != NO_ROW:
            sizes[cluster] += edges[run + 1] - row
            if sizes[cluster] + (cluster < largest) > sizes[largest]:
                largest = cluster
    return first_row if largest == first_run else int(edges[largest])
