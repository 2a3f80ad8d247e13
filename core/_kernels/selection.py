"""Order statistics in place. numba's own allocate, and take seconds to compile."""

from mtcsc._kernels.geometry.track import Floats
from mtcsc._kernels.jit import compiled


@compiled
def select(numbers: Floats, count: int, rank: int) -> float:
    """Returns element `rank` of the first `count` numbers if they were sorted. Reorders them."""
    low, high = 0, count - 1
    while low < high:
        pivot = numbers[rank]
        left, right = low, high
        while left <= right:
            while numbers[left] < pivot:
                left += 1
            while pivot < numbers[right]:
                right -= 1
            if left <= right:
                numbers[left], numbers[right] = numbers[right], numbers[left]
                left += 1
                right -= 1
        if right < rank:
            low = left
        if rank < left:
            high = right
    return float(numbers[rank])
