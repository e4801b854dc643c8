"""What fibre links are worth to a carrier that wants to join towns, and has no use for a loop.

The worth of a set of links is that of the best forest among them: the weighted rank function of a graphic matroid. No
table could list its 2⁴⁰ bundles, but it is substitutes, so the value of one bundle at a time is all the agent needs.
"""

# What each link would earn, in thousands a year.
EARNINGS = {
    "alder-ash": 62, "alder-cedar": 54, "alder-elm": 71, "ash-beech": 74, "ash-cedar": 60,
    "ash-elm": 57, "ash-fir": 71, "beech-birch": 79, "beech-elm": 50, "beech-fir": 87,
    "beech-hazel": 77, "birch-fir": 74, "birch-hazel": 60, "cedar-elm": 82, "cedar-holly": 81,
    "cedar-larch": 91, "elm-fir": 81, "elm-holly": 57, "elm-larch": 55, "fir-hazel": 55,
    "fir-lime": 62, "fir-maple": 45, "hazel-lime": 36, "hazel-maple": 48, "holly-larch": 76,
    "holly-oak": 82, "holly-pine": 57, "larch-lime": 82, "larch-oak": 82, "larch-pine": 111,
    "larch-rowan": 83, "lime-maple": 79, "lime-pine": 89, "lime-rowan": 60, "lime-yew": 97,
    "maple-rowan": 74, "maple-yew": 49, "oak-pine": 67, "pine-rowan": 57, "rowan-yew": 100,
}  # fmt: skip


def best_forest(links):
    """Kruskal's algorithm: take the best links first, and pass over any whose towns are already joined."""
    joined_to = {}

    def hub(town):
        while town in joined_to:
            town = joined_to[town]
        return town

    total = 0
    for link in sorted(links, key=EARNINGS.get, reverse=True):
        one, other = map(hub, link.split("-"))
        if one != other:
            joined_to[one] = other
            total += EARNINGS[link]
    return total
