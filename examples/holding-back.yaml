# Two landing slots. The airline values them at 10 and 9, and the charter wants one at 8.
#
# Bidding truthfully under uniform prices, the airline wins both at 8 and keeps 19 - 16 = 3. If it hides its wish for a
# second slot (delete the 9), both slots go for nothing and it keeps 10.
#
# With --payments vcg it pays 8 for the two and keeps 11, which no lie can better.
goods:
  - {name: slot, supply: 2}
bidders:
  - name: airline
    valuation: {kind: marginals, marginals: {slot: [10, 9]}}
  - name: charter
    valuation: {kind: unit-demand, values: {slot: 8}}
