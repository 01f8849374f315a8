"""The collector network: an estimate for the search loop, and a final design with no crossings."""
