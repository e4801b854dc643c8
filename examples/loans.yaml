# A central bank lends for six months, against strong or weak collateral. Each unit is a million, and prices are
# interest rates in basis points. A bid that names both kinds takes whichever suits it better at the final rates.
goods:
  - {name: strong, supply: 3000, reserve: 5}
  - {name: weak, supply: 1500, reserve: 15}
bidders:
  - name: clearing-bank
    valuation:
      kind: bids
      bids:
        - {quantity: 1000, values: {strong: 32}}
        - {quantity: 800, values: {strong: 21, weak: 48}}
        - {quantity: 600, values: {strong: 12}}
  - name: mortgage-lender
    valuation:
      kind: bids
      bids:
        - {quantity: 700, values: {weak: 75}}
        - {quantity: 500, values: {strong: 25, weak: 60}}
  - name: savings-bank
    valuation:
      kind: bids
      bids:
        - {quantity: 900, values: {strong: 28}}
        - {quantity: 400, values: {strong: 18, weak: 40}}
  - name: broker
    valuation:
      kind: bids
      bids:
        - {quantity: 600, values: {weak: 55}}
        - {quantity: 500, values: {strong: 15}}
