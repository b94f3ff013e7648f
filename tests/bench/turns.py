"""The two sides of a ratio take turns, because a shared machine's speed changes by more than they differ."""

from collections.abc import Callable, Collection
from typing import TypeVar

from bench.product import P

# Of a load in a turn, and of one that tries out a connection count.
TURN_SECONDS = TRIAL_SECONDS = 1

S = TypeVar("S")
T = TypeVar("T")


def take_turns(sides: Collection[S], turns: int, work: Callable[[S, int], T]) -> dict[S, list[T]]:
    """What each side's turns gave. `work` is told the turn's number, from 0."""
    results: dict[S, list[T]] = {side: [] for side in sides}
    for turn in range(turns):
        for side in sides:
            results[side].append(work(side, turn))
    return results


def take_turns_without_rest(products: Collection[P], turns: int, work: Callable[[P, int], T]) -> dict[P, list[T]]:
    """Each server is suspended outside its turns, so that it cannot put work off until they are over."""

    def awake(product: P, turn: int) -> T:
        product.cache_database()
        product.resume()
        result = work(product, turn)
        product.suspend()
        return result

    for product in products:
        product.suspend()
    try:
        return take_turns(products, turns, awake)
    finally:
        for product in products:
            product.resume()
