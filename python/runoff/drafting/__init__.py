"""`runoff map`: what an input's values prove about it, and a question for each thing that they do not prove.

Read draft (the mapping so far), then drafter, which fills in a draft. drafter calls layouts (one table from
several, with the SQL in queries) and profile (what each column of that table holds). For a triangle it then
calls triangle_terms. For claims it calls claim_roles, which goes through claim_keys, claim_amounts (which
rests on proofs) and claim_codes. draft_yaml writes the draft as YAML.
"""

from runoff.drafting.draft import Draft
from runoff.drafting.drafter import drafted, mapping_path, save
