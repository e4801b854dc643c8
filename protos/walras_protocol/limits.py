"""The stated limits. Input past one of them is refused."""

MAX_GOODS = 100_000
MAX_BIDDERS = 200_000
MAX_AGENTS = 1_000
MAX_NAME_LENGTH = 200

MAX_SUPPLY_STEPS = 100_000
"""In the supply curve of one good."""

MAX_TICKS = 10**15
"""The highest price. No unit may be worth more. Differences of such amounts fit in 64 bits."""

MAX_QUANTITY = 10**15
MAX_DECIMAL_PLACES = 18

MAX_AMOUNT = 10**24
"""The largest amount in a file, whatever the tick."""

MAX_SUM_DIGITS = 40
"""The length of a utility or a payment on the wire."""

MAX_TABLE_BUNDLES = 2**17
"""The bundles, listed or not, that a `table` valuation spans. Each is checked against the exchange axiom."""

MAX_CORNERS = 2**14
"""The price vectors that the check of a list of negative bids may have to try for one pair of goods."""

MAX_MESSAGE_BYTES = 16 * 2**20
MAX_FILE_BYTES = 256 * 2**20
