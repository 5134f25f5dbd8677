"""The names of the methods that other steps single out."""

TRANSITIONAL = {"report": "transitional_state", "accident": "transitional_state_with_ibnr"}
SELECTED = "selected"


def chain_ladder_of(measure: str) -> str:
    return f"{measure}_chain_ladder"
