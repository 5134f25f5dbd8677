"""`runoff map`: what an input's values prove about it, and a question for each thing that they do not.

Read drafter, which fills in a draft. It calls layouts (one table from several) and then, on the
profile of that table's columns, either claim_keys, claim_amounts (which rests on proofs) and
claim_codes, or else triangle_terms. written gives the draft as YAML.
"""

from runoff.drafting.draft import Draft
from runoff.drafting.drafter import drafted, mapping_path, save
