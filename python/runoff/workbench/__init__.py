"""`runoff serve`: a local page for reviewing a valuation and recording judgement."""
