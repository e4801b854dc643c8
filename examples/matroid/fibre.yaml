# A county leases 40 links of dark fibre among 16 towns. Amounts are in thousands a year.
#
#   walras run examples/matroid/fibre.yaml --allow-code
#
# The towns lie in a square, and links join neighbours:
#
#   alder   ash     beech   birch
#   cedar   elm     fir     hazel
#   holly   larch   lime    maple
#   oak     pine    rowan   yew
goods:
  - {name: alder-ash, reserve: 20}
  - {name: alder-cedar, reserve: 20}
  - {name: alder-elm, reserve: 20}
  - {name: ash-beech, reserve: 20}
  - {name: ash-cedar, reserve: 20}
  - {name: ash-elm, reserve: 20}
  - {name: ash-fir, reserve: 20}
  - {name: beech-birch, reserve: 20}
  - {name: beech-elm, reserve: 20}
  - {name: beech-fir, reserve: 20}
  - {name: beech-hazel, reserve: 20}
  - {name: birch-fir, reserve: 20}
  - {name: birch-hazel, reserve: 20}
  - {name: cedar-elm, reserve: 20}
  - {name: cedar-holly, reserve: 20}
  - {name: cedar-larch, reserve: 20}
  - {name: elm-fir, reserve: 20}
  - {name: elm-holly, reserve: 20}
  - {name: elm-larch, reserve: 20}
  - {name: fir-hazel, reserve: 20}
  - {name: fir-lime, reserve: 20}
  - {name: fir-maple, reserve: 20}
  - {name: hazel-lime, reserve: 20}
  - {name: hazel-maple, reserve: 20}
  - {name: holly-larch, reserve: 20}
  - {name: holly-oak, reserve: 20}
  - {name: holly-pine, reserve: 20}
  - {name: larch-lime, reserve: 20}
  - {name: larch-oak, reserve: 20}
  - {name: larch-pine, reserve: 20}
  - {name: larch-rowan, reserve: 20}
  - {name: lime-maple, reserve: 20}
  - {name: lime-pine, reserve: 20}
  - {name: lime-rowan, reserve: 20}
  - {name: lime-yew, reserve: 20}
  - {name: maple-rowan, reserve: 20}
  - {name: maple-yew, reserve: 20}
  - {name: oak-pine, reserve: 20}
  - {name: pine-rowan, reserve: 20}
  - {name: rowan-yew, reserve: 20}
bidders:
  # The carrier wants a backbone. A link is worth nothing to it if others already join the same towns.
  - name: carrier
    valuation: {kind: python, function: "carrier:best_forest"}
  # Each town's own provider wants one link to a neighbour, and would pay less for a spare.
  - name: alder-net
    valuation:
      kind: bids
      bids:
        - values: {alder-ash: 60, alder-cedar: 70, alder-elm: 59}
        - values: {alder-ash: 48, alder-cedar: 47, alder-elm: 26}
  - name: ash-net
    valuation:
      kind: bids
      bids:
        - values: {alder-ash: 77, ash-beech: 72, ash-cedar: 78, ash-elm: 73, ash-fir: 63}
        - values: {alder-ash: 44, ash-beech: 62, ash-cedar: 47, ash-elm: 22, ash-fir: 25}
  - name: beech-net
    valuation:
      kind: bids
      bids:
        - values: {ash-beech: 76, beech-birch: 66, beech-elm: 43, beech-fir: 93, beech-hazel: 105}
        - values: {ash-beech: 65, beech-birch: 23, beech-elm: 34, beech-fir: 56, beech-hazel: 75}
  - name: birch-net
    valuation:
      kind: bids
      bids:
        - values: {beech-birch: 53, birch-fir: 68, birch-hazel: 73}
        - values: {beech-birch: 18, birch-fir: 52, birch-hazel: 33}
  - name: cedar-net
    valuation:
      kind: bids
      bids:
        - values: {alder-cedar: 68, ash-cedar: 74, cedar-elm: 62, cedar-holly: 85, cedar-larch: 93}
        - values: {alder-cedar: 59, ash-cedar: 45, cedar-elm: 34, cedar-holly: 61, cedar-larch: 44}
  - name: elm-net
    valuation:
      kind: bids
      bids:
        - values: {alder-elm: 71, ash-elm: 74, beech-elm: 52, cedar-elm: 63, elm-fir: 81}
        - values: {alder-elm: 19, ash-elm: 33, beech-elm: 17, cedar-elm: 37, elm-fir: 62}
  - name: fir-net
    valuation:
      kind: bids
      bids:
        - values: {ash-fir: 68, beech-fir: 70, elm-fir: 82, fir-hazel: 67, fir-lime: 60}
        - values: {ash-fir: 34, beech-fir: 36, elm-fir: 50, fir-hazel: 31, fir-lime: 44}
  - name: hazel-net
    valuation:
      kind: bids
      bids:
        - values: {beech-hazel: 99, birch-hazel: 56, fir-hazel: 66, hazel-lime: 47, hazel-maple: 71}
        - values: {beech-hazel: 51, birch-hazel: 20, fir-hazel: 30, hazel-lime: 24, hazel-maple: 41}
  - name: holly-net
    valuation:
      kind: bids
      bids:
        - values: {cedar-holly: 93, elm-holly: 85, holly-larch: 70, holly-oak: 78, holly-pine: 56}
        - values: {cedar-holly: 58, elm-holly: 33, holly-larch: 28, holly-oak: 23, holly-pine: 28}
  - name: larch-net
    valuation:
      kind: bids
      bids:
        - values: {cedar-larch: 87, elm-larch: 78, holly-larch: 65, larch-oak: 62, larch-pine: 90}
        - values: {cedar-larch: 45, elm-larch: 49, holly-larch: 56, larch-oak: 38, larch-pine: 68}
  - name: lime-net
    valuation:
      kind: bids
      bids:
        - values: {fir-lime: 68, hazel-lime: 43, lime-maple: 58, lime-pine: 84, lime-yew: 93}
        - values: {fir-lime: 53, hazel-lime: 29, lime-maple: 43, lime-pine: 78, lime-yew: 63}
  - name: maple-net
    valuation:
      kind: bids
      bids:
        - values: {fir-maple: 79, hazel-maple: 69, lime-maple: 61, maple-rowan: 78, maple-yew: 75}
        - values: {fir-maple: 48, hazel-maple: 47, lime-maple: 40, maple-rowan: 50, maple-yew: 35}
  - name: oak-net
    valuation:
      kind: bids
      bids:
        - values: {holly-oak: 79, larch-oak: 66, oak-pine: 81}
        - values: {holly-oak: 42, larch-oak: 49, oak-pine: 27}
  - name: pine-net
    valuation:
      kind: bids
      bids:
        - values: {holly-pine: 71, larch-pine: 107, lime-pine: 79, oak-pine: 78, pine-rowan: 60}
        - values: {holly-pine: 42, larch-pine: 70, lime-pine: 62, oak-pine: 39, pine-rowan: 40}
  - name: rowan-net
    valuation:
      kind: bids
      bids:
        - values: {larch-rowan: 92, lime-rowan: 66, maple-rowan: 72, pine-rowan: 74, rowan-yew: 98}
        - values: {larch-rowan: 41, lime-rowan: 34, maple-rowan: 54, pine-rowan: 50, rowan-yew: 64}
  - name: yew-net
    valuation:
      kind: bids
      bids:
        - values: {lime-yew: 92, maple-yew: 85, rowan-yew: 76}
        - values: {lime-yew: 39, maple-yew: 46, rowan-yew: 59}
  # Four institutions each need a single link, out of those that pass their sites.
  - name: hospital
    valuation: {kind: unit-demand, values: {fir-maple: 86, larch-rowan: 69, lime-rowan: 71, maple-rowan: 79}}
  - name: university
    valuation: {kind: unit-demand, values: {beech-birch: 65, lime-maple: 58, maple-rowan: 79, pine-rowan: 83}}
  - name: water-board
    valuation: {kind: unit-demand, values: {alder-ash: 82, ash-elm: 58, fir-hazel: 56, lime-rowan: 100}}
  - name: broadcaster
    valuation: {kind: unit-demand, values: {cedar-elm: 83, fir-hazel: 65, holly-larch: 93, larch-pine: 110}}
