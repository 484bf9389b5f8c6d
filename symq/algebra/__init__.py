"""Mathematics without probability: sums, products, series, and the judge."""
