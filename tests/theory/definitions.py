"""The definitions, by enumeration."""

import itertools


def box(caps):
    return list(itertools.product(*(range(cap + 1) for cap in caps)))


def obeys_exchange_axiom(value, caps):
    """(M♮-EXC) for every two bundles, however far apart."""

    def traded(x, out, into):
        return tuple(units - (good == out) + (good == into) for good, units in enumerate(x))

    goods = range(len(caps))
    return all(
        any(
            value(x) + value(y) <= value(traded(x, i, k)) + value(traded(y, k, i))
            for k in [None, *(k for k in goods if x[k] < y[k])]
        )
        for x, y in itertools.product(box(caps), repeat=2)
        for i in goods
        if x[i] > y[i]
    )
